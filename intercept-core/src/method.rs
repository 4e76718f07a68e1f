//! The description of an intercepted method.

use std::any::Any;
use std::fmt;
use std::panic::RefUnwindSafe;
use std::sync::OnceLock;

use crate::type_path;

/// What is known of a method before any call: its name, its place and its parameters.
///
/// The macros make one `static` for each method, which all instances and type parameters share.
pub struct Method {
    name: &'static str,
    place: Place,
    params: &'static [Param],
    owner: Owner,
    slots: Slots,
}

/// The module, file and line of a method.
type Place = (&'static str, &'static str, u32);

enum Owner {
    /// Gives the `type_name` of an item declared inside the method. An attribute on a method sees no `impl` header.
    Marker(fn() -> &'static str),
    /// The trait's name, and a function that gives the path of the scope in which it is declared, or of an item in
    /// a `const _` there.
    Trait(&'static str, fn() -> &'static str),
}

impl Method {
    #[doc(hidden)]
    pub const fn __function(
        name: &'static str,
        place: Place,
        params: &'static [Param],
        marker: fn() -> &'static str,
    ) -> Self {
        Self { name, place, params, owner: Owner::Marker(marker), slots: Slots::new() }
    }

    #[doc(hidden)]
    pub const fn __of_trait(
        name: &'static str,
        place: Place,
        params: &'static [Param],
        owner: &'static str,
        scope: fn() -> &'static str,
    ) -> Self {
        Self { name, place, params, owner: Owner::Trait(owner, scope), slots: Slots::new() }
    }

    /// The method's own name, such as `balance`.
    #[inline]
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The module in which the method is written, as `module_path!` gives it.
    #[inline]
    pub fn module(&self) -> &'static str {
        self.place.0
    }

    /// The source file in which the method is written.
    pub fn file(&self) -> &'static str {
        self.place.1
    }

    /// The line of the method's attribute.
    pub fn line(&self) -> u32 {
        self.place.2
    }

    /// The parameters after the receiver, in order.
    #[inline]
    pub fn params(&self) -> &'static [Param] {
        self.params
    }

    /// The type that has the method, with no module and no type parameters: `Bank`.
    ///
    /// For a default method or a proxy's method this is the trait. A free function has none.
    pub fn type_name(&'static self) -> Option<&'static str> {
        self.names().owner.as_deref()
    }

    /// The full path with no type parameters: `app::Bank::balance`. A trait's method has the trait's path.
    pub fn path(&'static self) -> &'static str {
        &self.names().path
    }

    /// What [`path`](Self::path) gives for the method that `function` names, as in `Method::path_of(Bank::balance)`.
    pub fn path_of<F>(function: F) -> String {
        type_path::parse(std::any::type_name_of_val(&function)).path
    }

    /// The method's value of type `T`, made by `init` on first use and kept for the life of the process.
    ///
    /// This suits what depends on the method alone, such as a tracing callsite or a metric's labels. Use a private
    /// type for `T`, since the type is the slot's name. `init` may run more than once; one result is kept.
    #[inline]
    pub fn slot<T: Send + Sync + 'static>(&'static self, init: impl Fn() -> T) -> &'static T {
        let mut slots = &self.slots;
        loop {
            let slot = match slots.0.get() {
                Some(slot) => slot,
                // `init` runs outside the cell, so it may read the method's names, which are a slot too.
                None => slots.fill(Box::new(init())),
            };
            match slot.value.downcast_ref() {
                Some(value) => return value,
                None => slots = &slot.rest,
            }
        }
    }

    /// Which `impl` of a trait the method is in, with `_` for its type parameters.
    #[doc(hidden)]
    pub fn __implementation(&self) -> Option<String> {
        match self.owner {
            Owner::Marker(marker) => type_path::implementation(marker()),
            Owner::Trait(..) => None,
        }
    }

    fn names(&'static self) -> &'static type_path::Names {
        self.slot(|| match self.owner {
            Owner::Marker(marker) => type_path::around_marker(marker(), self.name),
            Owner::Trait(owner, scope) => type_path::of_trait(scope(), owner, self.name),
        })
    }
}

// A slot is filled whole or not at all. Without this, no intercepted future would be `UnwindSafe`.
impl RefUnwindSafe for Method {}

impl fmt::Debug for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Method")
            .field("name", &self.name)
            .field("module", &self.module())
            .field("params", &self.params)
            .finish_non_exhaustive()
    }
}

/// A parameter of a [`Method`].
#[derive(Debug)]
pub struct Param {
    name: &'static str,
    secret: bool,
}

impl Param {
    #[doc(hidden)]
    pub const fn __new(name: &'static str, secret: bool) -> Self {
        Self { name, secret }
    }

    /// The parameter's name. A pattern with one binding has that binding's name; any other is `arg0`, `arg1`, ….
    #[inline]
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Whether the parameter is marked `#[secret]`.
    #[inline]
    pub fn is_secret(&self) -> bool {
        self.secret
    }
}

/// A list that only grows, so that readers take no lock.
struct Slots(OnceLock<Box<Slot>>);

struct Slot {
    value: Box<dyn Any + Send + Sync>,
    rest: Slots,
}

impl Slots {
    const fn new() -> Self {
        Self(OnceLock::new())
    }

    #[cold]
    fn fill(&self, value: Box<dyn Any + Send + Sync>) -> &Slot {
        self.0.get_or_init(|| Box::new(Slot { value, rest: Slots::new() }))
    }
}
