//! The macros that turn a servlet's declaration into a typed request.

/// The type that a method takes for a kind of parameter.
macro_rules! argument {
    (Text) => {
        &str
    };
    (Keys) => {
        &str
    };
    (Secret) => {
        &boltline_base::Password
    };
    ($kind:ident) => {
        $crate::field::types::$kind
    };
}

macro_rules! wire {
    (Text $value:ident) => {
        $value
    };
    (Keys $value:ident) => {
        $value
    };
    (Secret $value:ident) => {
        String::from_utf8_lossy($value.as_bytes())
    };
    ($kind:ident $value:ident) => {
        $crate::field::Value::$kind($value).wire()
    };
}

/// Declares a type for each group of parameters:
/// `Name(needed: Kind "Wire", ...) { optional: Kind "Wire" = "default", ... } "Plain=default Plain"`. A word in
/// brackets after the name is a field for rows.
macro_rules! groups {
    ($(
        $(#[$doc:meta])*
        $name:ident $([$rows:ident])? ($($needed:ident: $needed_kind:ident $needed_wire:literal),* $(,)?)
        { $($optional:ident: $kind:ident $wire:literal $(= $default:literal)?),* $(,)? }
        $plain:literal
    )*) => {$(
        $(#[$doc])*
        #[derive(Clone, Debug)]
        #[must_use]
        pub struct $name {
            pub(crate) values: $crate::form::Values,
            $($rows: Vec<$crate::form::Values>,)?
        }

        impl $name {
            const GROUP: &$crate::form::Group = &$crate::form::Group {
                typed: &[
                    $($crate::form::Parameter { name: $needed_wire, kind: $crate::field::Kind::$needed_kind,
                        is_needed: true, default: None },)*
                    $($crate::form::Parameter { name: $wire, kind: $crate::field::Kind::$kind, is_needed: false,
                        default: [$(Some($default),)? None][0] },)*
                ],
                plain: $plain,
            };

            /// With every optional parameter at its default.
            $(#[doc = concat!("- `", stringify!($needed), "` is `", $needed_wire, "`.")])*
            #[allow(clippy::new_without_default, clippy::too_many_arguments, unused_mut,
                reason = "it is the same for every servlet")]
            pub fn new($($needed: argument!($needed_kind)),*) -> Self {
                let mut values = $crate::form::Values::default();
                $(values.set($needed_wire, wire!($needed_kind $needed));)*
                Self { values, $($rows: Vec::new(),)? }
            }

            $(
                #[doc = concat!("Sets `", $wire, "`", $(", which is otherwise \"", $default, "\"",)? ".")]
                pub fn $optional(mut self, value: argument!($kind)) -> Self {
                    self.values.set($wire, wire!($kind value));
                    self
                }
            )*
        }
    )*};
}

/// As `groups!`, with `-> Reply;` after each, or `-> Reply, rows Row "count" from 0;`. The servlet's name is the
/// type's, unless `as "Name"` gives another. The module's servlets are listed in `ALL`.
macro_rules! servlets {
    ($(
        #[doc = $summary:literal]
        $(#[$doc:meta])*
        $name:ident $(as $path:literal)? ($($needed:tt)*) { $($optional:tt)* } $plain:literal
        -> $reply:ident $(, rows $row:ident $count:literal from $first:literal)?;
    )*) => {
        pub(super) const ALL: &[&$crate::form::Servlet] = &[$($name::SERVLET),*];
        $(
            groups! { #[doc = $summary] $(#[$doc])* $name [rows] ($($needed)*) { $($optional)* } $plain }

            impl $name {
                /// Its declaration.
                pub const SERVLET: &$crate::form::Servlet = &$crate::form::Servlet {
                    name: [$($path,)? stringify!($name)][0],
                    summary: $summary,
                    group: Self::GROUP,
                    rows: servlets!(@rows $($row $count $first)?),
                    parts: $crate::replies::$reply::PARTS,
                };

                $(
                    #[doc = concat!("Adds a row, which `", $count, "` counts.")]
                    pub fn row(mut self, row: $row) -> Self {
                        self.rows.push(row.values);
                        self
                    }
                )?
            }

            impl From<$name> for $crate::form::Form {
                fn from(request: $name) -> Self {
                    Self { servlet: $name::SERVLET, values: request.values, rows: request.rows }
                }
            }

            impl $crate::form::Sealed for $name {}

            impl $crate::form::Request for $name {
                type Reply = $crate::replies::$reply;
            }
        )*
    };
    (@rows) => { None };
    (@rows $row:ident $count:literal $first:literal) => {
        Some($crate::form::Rows { group: $row::GROUP, count: $count, first: $first })
    };
}
