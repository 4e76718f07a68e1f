//! A clear error where a set's member has another type than `Members` declares.

use std::marker::PhantomData;

#[diagnostic::on_unimplemented(
    message = "this member is a `{Self}`, but the set's `Members` declares `{Declared}`",
    label = "a `{Self}`",
    note = "write `{Self}` in `type Members`"
)]
pub trait DeclaredAs<Declared> {
    fn declared(self) -> Declared;
}

#[diagnostic::do_not_recommend]
impl<T> DeclaredAs<T> for T {
    #[inline(always)]
    fn declared(self) -> T {
        self
    }
}

/// With a second `impl`, the compiler waits to learn the declared type, and does not guess it.
pub struct Undeclared<T>(PhantomData<T>);

#[diagnostic::do_not_recommend]
impl<T> DeclaredAs<Undeclared<T>> for T {
    fn declared(self) -> Undeclared<T> {
        Undeclared(PhantomData)
    }
}
