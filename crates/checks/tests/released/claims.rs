//! Claims about types, each of which compiles only if it holds.

/// `implements!(Plan: Clone + Send)` claims that a type has these traits.
macro_rules! implements {
    ($type:ty: $($traits:tt)+) => {{
        fn holds<T: $($traits)+>() {}
        holds::<$type>();
    }};
}

/// `fields!(Point { x: f64, .. })` claims that a struct or a variant has fields of exactly these
/// types. With no `..` it has no others, so that a user can build one.
macro_rules! fields {
    ($($path:ident)::+ { $($field:ident: $type:ty,)+ .. }) => {
        #[allow(irrefutable_let_patterns, reason = "a struct always matches")]
        let _ = |value| {
            if let $($path)::+ { $($field,)+ .. } = value {
                // Inside an array, a value is not coerced to the type that is asked for.
                $(let $field = [$field];)+
                $(let _: [$type; 1] = $field;)+
            }
        };
    };
    ($($path:ident)::+ { $($field:ident: $type:ty),+ $(,)? }) => {
        fields!($($path)::+ { $($field: $type,)+ .. });
        let _ = |$($field: $type),+| $($path)::+ { $($field),+ };
    };
}

pub(crate) use {fields, implements};

/// `same::<A, B>()` claims that two names mean one type.
pub(crate) fn same<A: Is<B>, B>() {}

pub(crate) trait Is<T> {}

impl<T> Is<T> for T {}
