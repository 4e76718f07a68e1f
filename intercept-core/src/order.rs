//! Rules on the order of interceptors, checked while compiling.

/// An interceptor that [`Order`] rules can name.
///
/// ```
/// # use intercept::{Call, Hooks, Log, Order, Role, hooks, intercept};
/// struct Redact;
///
/// impl Role for Redact {
///     const NAME: &'static str = "Redact";
/// }
///
/// #[hooks]
/// impl<C: Call> Hooks<C> for Redact {
///     const ORDER: Order = Order::of::<Self>().never_inside::<Log>("the log would show what it hides");
/// }
///
/// #[intercept(Redact, Log)] // `Log, Redact` does not compile.
/// fn sign_in() {}
/// ```
pub trait Role {
    /// The name in error messages. Interceptors with one name play one role.
    const NAME: &'static str;
}

/// An interceptor's role, and where it must not or should not stand. See [`Role`] for an example.
///
/// A list that breaks a `never` rule does not compile, and one that breaks a `rarely` rule logs a warning. Neither
/// happens if one of the two entries is wrapped in [`any_order`](crate::any_order).
#[derive(Clone, Copy, Debug)]
pub struct Order {
    role: Option<&'static str>,
    rules: [Option<Rule>; 8],
    only_innermost_warns: bool,
    members: Option<[&'static Order; 2]>,
    /// What is doubtful among the members.
    doubt: Option<Doubt>,
}

#[derive(Clone, Copy, Debug)]
struct Rule {
    other: &'static str,
    other_is_outside: bool,
    only_warns: bool,
    reason: &'static str,
}

/// Two interceptors in an order that a `rarely` rule advises against.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Doubt {
    pub(crate) outer: &'static str,
    pub(crate) inner: &'static str,
    pub(crate) reason: &'static str,
    /// Another `outer`, further in, settles the doubt.
    only_innermost: bool,
}

impl Order {
    /// No role and no rule.
    pub const ANY: Self =
        Self { role: None, rules: [None; 8], only_innermost_warns: false, members: None, doubt: None };

    /// The role `R`, with no rule yet.
    pub const fn of<R: Role>() -> Self {
        Self { role: Some(R::NAME), ..Self::ANY }
    }

    /// Refuses a list in which `R` comes before this interceptor.
    #[must_use]
    pub const fn never_inside<R: Role>(self, reason: &'static str) -> Self {
        self.with(Rule { other: R::NAME, other_is_outside: true, only_warns: false, reason })
    }

    /// Refuses a list in which `R` comes after this interceptor.
    #[must_use]
    pub const fn never_outside<R: Role>(self, reason: &'static str) -> Self {
        self.with(Rule { other: R::NAME, other_is_outside: false, only_warns: false, reason })
    }

    /// Logs a warning, once for each method, if `R` comes before this interceptor. To have the compiler warn as well,
    /// add a `warn_order!`.
    #[must_use]
    pub const fn rarely_inside<R: Role>(self, reason: &'static str) -> Self {
        self.with(Rule { other: R::NAME, other_is_outside: true, only_warns: true, reason })
    }

    /// As [`rarely_inside`](Self::rarely_inside), if `R` comes after this interceptor.
    #[must_use]
    pub const fn rarely_outside<R: Role>(self, reason: &'static str) -> Self {
        self.with(Rule { other: R::NAME, other_is_outside: false, only_warns: true, reason })
    }

    /// Of several entries of this role in a list, only the innermost is warned of for standing outside another. The
    /// compiler's warning does the same for an `OnlyInnermostWarns`.
    #[doc(hidden)]
    #[must_use]
    pub const fn __only_innermost_warns(self) -> Self {
        Self { only_innermost_warns: true, ..self }
    }

    const fn with(mut self, rule: Rule) -> Self {
        let mut free = 0;
        while self.rules[free].is_some() {
            free += 1;
            assert!(free < self.rules.len(), "an interceptor has at most 8 order rules");
        }
        self.rules[free] = Some(rule);
        self
    }

    /// The order of a set: `outer`, then `inner`.
    pub(crate) const fn both(outer: &'static Self, inner: &'static Self) -> Self {
        let doubt = either(inner.settle(either(outer.doubt, check(outer, inner))), inner.doubt);
        Self { members: Some([outer, inner]), doubt, ..Self::ANY }
    }

    /// Applies this interceptor's rules to the pair, in which it is the inner one if `other_is_outside`.
    const fn judge(&self, other: &Self, other_is_outside: bool) -> Option<Doubt> {
        let Some(role) = other.role else { return None };
        let (mut rules, mut doubt) = (self.rules.as_slice(), None);
        while let [Some(rule), rest @ ..] = rules {
            if rule.other_is_outside == other_is_outside && same(rule.other.as_bytes(), role.as_bytes()) {
                let (outer, inner) = if other_is_outside { (role, self.name()) } else { (self.name(), role) };
                if !rule.only_warns {
                    refuse(outer, inner, rule.reason);
                }
                let only_innermost = if other_is_outside { other } else { self }.only_innermost_warns;
                doubt = Some(Doubt { outer, inner, reason: rule.reason, only_innermost });
            }
            rules = rest;
        }
        doubt
    }

    /// What is left of a doubt about an entry outside this one.
    const fn settle(&self, doubt: Option<Doubt>) -> Option<Doubt> {
        match (doubt, self.members, self.role) {
            (_, Some([first, second]), _) => second.settle(first.settle(doubt)),
            (Some(Doubt { outer, only_innermost: true, .. }), _, Some(role))
                if same(outer.as_bytes(), role.as_bytes()) =>
            {
                None
            }
            _ => doubt,
        }
    }

    const fn name(&self) -> &'static str {
        match self.role {
            Some(name) => name,
            None => "this interceptor",
        }
    }
}

/// The orders of the interceptors in a call, outermost first. Making one checks it.
#[derive(Clone, Copy)]
pub struct Layers {
    first_and_rest: Option<(&'static Order, &'static Layers)>,
    pub(crate) doubt: Option<Doubt>,
}

impl Layers {
    pub(crate) const BODY: Self = Self { first_and_rest: None, doubt: None };

    pub(crate) const fn around(outer: &'static Order, inner: &'static Self) -> Self {
        let (mut rest, mut doubt) = (inner, outer.doubt);
        while let Some((order, next)) = rest.first_and_rest {
            doubt = order.settle(either(doubt, check(outer, order)));
            rest = next;
        }
        Self { first_and_rest: Some((outer, inner)), doubt: either(doubt, inner.doubt) }
    }
}

/// Panics if the pair breaks a `never` rule.
const fn check(outer: &Order, inner: &Order) -> Option<Doubt> {
    if let Some([first, second]) = outer.members {
        either(check(first, inner), check(second, inner))
    } else if let Some([first, second]) = inner.members {
        either(check(outer, first), check(outer, second))
    } else {
        either(inner.judge(outer, true), outer.judge(inner, false))
    }
}

const fn either(first: Option<Doubt>, second: Option<Doubt>) -> Option<Doubt> {
    if first.is_some() { first } else { second }
}

const fn same(left: &[u8], right: &[u8]) -> bool {
    match (left, right) {
        ([], []) => true,
        ([a, left @ ..], [b, right @ ..]) => *a == *b && same(left, right),
        _ => false,
    }
}

/// A `const fn` can panic with one `&str` but cannot format, so the message is copied together.
const fn refuse(outer: &str, inner: &str, reason: &str) {
    let remedy = ". Swap the two, or wrap one in `any_order(…)` if this order is meant";
    let mut parts: &[&str] = &["`", outer, "` is listed outside `", inner, "`: ", reason, remedy];
    let (mut buffer, mut length) = ([0; 1024], 0);
    while let [part, rest @ ..] = parts {
        if length + part.len() <= buffer.len() {
            buffer.split_at_mut(length).1.split_at_mut(part.len()).0.copy_from_slice(part.as_bytes());
            length += part.len();
        }
        parts = rest;
    }
    match str::from_utf8(buffer.split_at(length).0) {
        Ok(message) => panic!("{}", message),
        Err(_) => panic!("{}", reason),
    }
}
