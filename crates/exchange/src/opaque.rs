//! `Debug` that shows no content.

/// Implements `Debug` for types that hold keys, tokens or megabytes of weights. It shows their names alone.
#[doc(hidden)]
#[macro_export]
macro_rules! opaque_debug {
    ($($name:ident),*) => {$(
        impl std::fmt::Debug for $name {
            fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
                formatter.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    )*};
}
