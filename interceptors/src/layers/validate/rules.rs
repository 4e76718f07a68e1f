//! The rules of each version of the `validator` crate whose feature is on.

/// A field's path, and what is wrong with it.
pub(super) type FieldFault = (String, String);

/// A type that implements `Validate` of the version `V`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` does not implement `validator::Validate` of a version that is switched on",
    note = "derive `validator::Validate` for it",
    note = "validator 0.21 needs intercept's feature `validate`, and validator 0.20 needs `validator-0-20` in its place"
)]
pub trait Rules<V> {
    fn check(&self, faults: &mut Vec<FieldFault>);
}

/// The version that `Validate` alone uses. It cannot be inferred there, as it is for `.subject(…)`.
#[cfg(feature = "validate")]
pub(super) type Newest = v0_21::Version;
#[cfg(not(feature = "validate"))]
pub(super) type Newest = v0_20::Version;

macro_rules! version {
    ($version:ident, $validator:ident) => {
        mod $version {
            use $validator::{Validate, ValidationErrors, ValidationErrorsKind};

            use super::{FieldFault, Rules};

            pub enum Version {}

            #[diagnostic::do_not_recommend]
            impl<T: Validate + ?Sized> Rules<Version> for T {
                #[inline]
                fn check(&self, faults: &mut Vec<FieldFault>) {
                    if let Err(errors) = self.validate() {
                        flatten("", errors, faults);
                    }
                }
            }

            /// Leaves out validator's `params`, which hold the refused value: it may be a password.
            #[cold]
            fn flatten(parent: &str, errors: ValidationErrors, faults: &mut Vec<FieldFault>) {
                // An error that names no field must still refuse the call.
                if errors.is_empty() {
                    faults.push((parent.to_owned(), "invalid".to_owned()));
                }
                for (field, kind) in errors.into_errors() {
                    let path = match &*field {
                        // validator's names for a whole struct and for a whole collection.
                        "__all__" | "_tmp_validator" => parent.to_owned(),
                        field if parent.is_empty() => field.to_owned(),
                        field => format!("{parent}.{field}"),
                    };
                    match kind {
                        ValidationErrorsKind::Field(errors) => {
                            for error in errors {
                                faults.push((path.clone(), error.message.unwrap_or(error.code).into()));
                            }
                        }
                        ValidationErrorsKind::Struct(errors) => flatten(&path, *errors, faults),
                        ValidationErrorsKind::List(items) => {
                            for (index, errors) in items {
                                flatten(&format!("{path}[{index}]"), *errors, faults);
                            }
                        }
                    }
                }
            }
        }
    };
}

#[cfg(feature = "validator-0-20")]
version!(v0_20, validator_0_20);
#[cfg(feature = "validate")]
version!(v0_21, validator);
