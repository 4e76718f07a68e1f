//! Reads a table of options. Every error names its key, which serde's derive leaves to the format.

/// Implements `Deserialize` for `$Type`. Each key is read as `Some` of what its reader holds, or is `None`, and `$build`
/// makes of them a `Result<$Type, String>`.
macro_rules! table {
    ($Type:ty, $name:literal, { $($key:ident: $Reader:ty),* $(,)? } => $build:expr) => {
        #[doc = concat!("Needs the feature `serde`. A table with these keys:\n" $(, "\n- `", stringify!($key), "`")*)]
        impl<'de> serde::Deserialize<'de> for $Type {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                use serde::de::{Error, MapAccess, Visitor};

                const KEYS: &[&str] = &[$(stringify!($key)),*];
                struct TableVisitor;

                impl<'de> Visitor<'de> for TableVisitor {
                    type Value = $Type;

                    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                        f.write_str(concat!("a table of options for ", $name))
                    }

                    #[allow(clippy::never_loop, clippy::match_single_binding)]
                    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<$Type, A::Error> {
                        $(let mut $key = None;)*
                        while let Some(key) = map.next_key::<String>()? {
                            match key.as_str() {
                                $(stringify!($key) if $key.is_some() => {
                                    return Err(Error::duplicate_field(stringify!($key)));
                                }
                                stringify!($key) => match map.next_value::<Option<$Reader>>() {
                                    Ok(value) => $key = value.map(|value| value.0),
                                    Err(error) => {
                                        let problem = error.to_string();
                                        return Err(Error::custom(format!("`{key}` of {}: {}", $name, problem.trim())));
                                    }
                                },)*
                                _ => return Err(Error::unknown_field(&key, KEYS)),
                            }
                        }
                        let build = || -> Result<$Type, String> { $build };
                        build().map_err(|problem| Error::custom(format!("{}: {problem}", $name)))
                    }
                }

                deserializer.deserialize_map(TableVisitor)
            }
        }
    };
}

pub(super) trait SetOption: Sized {
    /// Applies `option` if it was given a value.
    fn set<V>(self, value: Option<V>, option: impl FnOnce(Self, V) -> Self) -> Self {
        match value {
            Some(value) => option(self, value),
            None => self,
        }
    }

    /// Applies an option that takes no value, if it was given as `true`.
    fn switch(self, is_on: Option<bool>, option: impl FnOnce(Self) -> Self) -> Self {
        if is_on == Some(true) { option(self) } else { self }
    }
}

impl<T> SetOption for T {}

pub(super) fn required<V>(value: Option<V>, key: &str) -> Result<V, String> {
    value.ok_or_else(|| format!("`{key}` is missing"))
}
