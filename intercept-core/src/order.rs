//! Rules on the order of interceptors, checked while compiling.

/// An interceptor that [`Order`] rules can name.
pub trait Role {
    /// The name in error messages. Interceptors with one name play one role.
    const NAME: &'static str;
}

/// An interceptor's role, and where it must not stand. A list that breaks a rule does not compile, unless one of the
/// two entries is wrapped in [`any_order`](crate::any_order).
#[derive(Clone, Copy, Debug)]
pub struct Order {
    role: Option<&'static str>,
    rules: [Option<Rule>; 8],
    members: Option<[&'static Order; 2]>,
}

#[derive(Clone, Copy, Debug)]
struct Rule {
    other: &'static str,
    other_is_outside: bool,
    reason: &'static str,
}

impl Order {
    /// No role and no rule.
    pub const ANY: Self = Self { role: None, rules: [None; 8], members: None };

    /// The role `R`, with no rule yet.
    pub const fn of<R: Role>() -> Self {
        Self { role: Some(R::NAME), ..Self::ANY }
    }

    /// Refuses a list in which `R` comes before this interceptor.
    #[must_use]
    pub const fn never_inside<R: Role>(self, reason: &'static str) -> Self {
        self.with(Rule { other: R::NAME, other_is_outside: true, reason })
    }

    /// Refuses a list in which `R` comes after this interceptor.
    #[must_use]
    pub const fn never_outside<R: Role>(self, reason: &'static str) -> Self {
        self.with(Rule { other: R::NAME, other_is_outside: false, reason })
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
        check(outer, inner);
        Self { members: Some([outer, inner]), ..Self::ANY }
    }

    const fn reason_against(&self, other: &Self, other_is_outside: bool) -> Option<&'static str> {
        let Some(role) = other.role else { return None };
        let mut rules = self.rules.as_slice();
        while let [Some(rule), rest @ ..] = rules {
            if rule.other_is_outside == other_is_outside && same(rule.other.as_bytes(), role.as_bytes()) {
                return Some(rule.reason);
            }
            rules = rest;
        }
        None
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
pub struct Layers(Option<(&'static Order, &'static Layers)>);

impl Layers {
    pub(crate) const BODY: Self = Self(None);

    pub(crate) const fn around(outer: &'static Order, inner: &'static Self) -> Self {
        let mut rest = inner;
        while let Some((order, next)) = rest.0 {
            check(outer, order);
            rest = next;
        }
        Self(Some((outer, inner)))
    }
}

const fn check(outer: &Order, inner: &Order) {
    if let Some([first, second]) = outer.members {
        check(first, inner);
        check(second, inner);
    } else if let Some([first, second]) = inner.members {
        check(outer, first);
        check(outer, second);
    } else if let Some(reason) = inner.reason_against(outer, true) {
        refuse(outer, inner, reason);
    } else if let Some(reason) = outer.reason_against(inner, false) {
        refuse(outer, inner, reason);
    }
}

const fn same(left: &[u8], right: &[u8]) -> bool {
    match (left, right) {
        ([], []) => true,
        ([a, left @ ..], [b, right @ ..]) => *a == *b && same(left, right),
        _ => false,
    }
}

/// A `const fn` can panic with one `&str` but cannot format, so the message is copied together.
const fn refuse(outer: &Order, inner: &Order, reason: &str) {
    let remedy = ". Swap the two, or wrap one in `any_order(…)` if this order is meant";
    let mut parts: &[&str] = &["`", outer.name(), "` is listed outside `", inner.name(), "`: ", reason, remedy];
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
