//! The macros that turn one declaration into a struct, its `EMPTY`, its description and a check of its size.
//!
//! A field is a row of the manual's table: our name, the manual's name, a [`Kind`](crate::Kind), the length in bytes
//! and a [`Presence`](crate::Presence). Offsets follow from the order. BodyLen and TemplateID start every template, so
//! they are not written out.

/// The type that holds a field of this kind and length.
#[doc(hidden)]
#[macro_export]
#[rustfmt::skip]
macro_rules! field_type {
    (Unsigned 1) => { $crate::U8 };
    (Unsigned 2) => { $crate::U16 };
    (Unsigned 4) => { $crate::U32 };
    (Unsigned 8) => { $crate::U64 };
    (Signed 1) => { $crate::I8 };
    (Signed 4) => { $crate::I32 };
    (Signed 8) => { $crate::I64 };
    (Price 8) => { $crate::I64 };
    (Qty 4) => { $crate::I32 };
    (Qty 8) => { $crate::I64 };
    (Timestamp 8) => { $crate::U64 };
    (Date 4) => { $crate::U32 };
    (Counter 1) => { $crate::U8 };
    (Counter 2) => { $crate::U16 };
    (Char 1) => { $crate::Char };
    (Text $len:tt) => { $crate::Text<$len> };
    (Data $len:tt) => { $crate::Data<$len> };
    (Secret $len:tt) => { $crate::Secret<$len> };
    (Pad $len:tt) => { $crate::Data<$len> };
}

/// What a field holds until it is set.
#[doc(hidden)]
#[macro_export]
#[rustfmt::skip]
macro_rules! blank {
    (Counter $len:tt) => { <field_type!(Counter $len)>::new(0) };
    ($kind:tt $len:tt) => { <field_type!($kind $len)>::NONE };
}

#[rustfmt::skip]
macro_rules! optional {
    () => { None };
    ($value:expr) => { Some($value) };
}

macro_rules! counter {
    ($name:ident.$field:ident) => {
        $crate::Counter { offset: std::mem::offset_of!($name, $field), len: size_of_val(&$name::BLANK.$field) }
    };
}

/// What templates and group entries have in common. The feed's layouts are declared with it too.
#[doc(hidden)]
#[macro_export]
macro_rules! record {
    ($(#[$doc:meta])* $name:ident, $size:literal { $($field:ident $label:literal $kind:tt $len:tt $presence:ident,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy)]
        #[derive(zerocopy::FromBytes, zerocopy::IntoBytes, zerocopy::Immutable, zerocopy::KnownLayout, zerocopy::Unaligned)]
        #[repr(C)]
        pub struct $name {$(
            #[doc = concat!("`", $label, "`: ", stringify!($kind), ", ", stringify!($presence), ".")]
            pub $field: field_type!($kind $len),
        )*}

        const _: () = assert!(size_of::<$name>() == $size, "the fields do not add up to the manual's size");

        impl $name {
            const BLANK: Self = Self { $($field: blank!($kind $len),)* };

            const DESCRIBED: &[$crate::Field] = &[$($crate::Field {
                name: $label,
                offset: std::mem::offset_of!($name, $field),
                len: $len,
                kind: $crate::Kind::$kind,
                presence: $crate::Presence::$presence,
            },)*];
        }

        impl std::fmt::Debug for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                $crate::render::debug(f, stringify!($name), Self::DESCRIBED, zerocopy::IntoBytes::as_bytes(self))
            }
        }
    };
}

macro_rules! entries {
    ($($name:ident, size $size:literal $fields:tt)*) => {$(
        record! {
            #[doc = concat!("One entry of the repeating group ", stringify!($name), ".")]
            $name, $size $fields
        }

        impl $name {
            /// The entry in which every field has its no-value.
            pub const EMPTY: Self = Self::BLANK;
        }

        impl $crate::Entry for $name {
            const FIELDS: &'static [$crate::Field] = Self::DESCRIBED;
        }
    )*};
}

/// Implements `Has` for each of a template's groups, numbering them from `$index`.
macro_rules! has_groups {
    ($name:ident, $index:expr;) => {};
    ($name:ident, $index:expr; $group:ident $($later:ident)*) => {
        impl $crate::Has<super::$group> for $name {
            const INDEX: usize = $index;
        }
        has_groups!($name, $index + 1; $($later)*);
    };
}

/// A template's name in the manual, which does not say which interface version a layout belongs to.
pub(super) const fn manual_name(struct_name: &str) -> &str {
    match struct_name.as_bytes() {
        [name @ .., b'V', b'2', b'4'] => struct_name.split_at(name.len()).0,
        _ => struct_name,
    }
}

macro_rules! templates {
    ($(
        template $name:ident = $id:literal from $sender:ident in [$($interface:ident),+], size $size:literal
        $(, section $section:literal)? { $($fields:tt)* }
        $(then {
            $(group $group:ident counted by $counter:ident from $min:literal to $max:literal;)*
            $(text counted by $text_counter:ident up to $text_max:literal;)?
        })?
    )*) => {
        pub(super) const LAYOUTS: &[&$crate::Layout] = &[$(<$name as $crate::Message>::TEMPLATE),*];
        $(
            record! {
                #[doc = concat!("Template ", $id, $(" (manual ", $section, ")",)? ". Sender: ", stringify!($sender), ".")]
                $name, $size {
                    body_len "BodyLen" Unsigned 4 Required,
                    template_id "TemplateID" Unsigned 2 Required,
                    $($fields)*
                }
            }

            impl $name {
                /// The TemplateID.
                pub const ID: u16 = $id;

                /// The message with BodyLen and TemplateID set, counters at 0 and the no-value in every other field.
                pub const EMPTY: Self =
                    Self { body_len: $crate::U32::new($size), template_id: $crate::U16::new($id), ..Self::BLANK };
            }

            impl $crate::Message for $name {
                const TEMPLATE: &'static $crate::Layout = &$crate::Layout {
                    id: $id,
                    name: super::declare::manual_name(stringify!($name)),
                    section: optional!($($section)?),
                    sender: $crate::Sender::$sender,
                    interfaces: &[$($crate::Interface::$interface),+],
                    size: $size,
                    fields: Self::DESCRIBED,
                    groups: &[$($($crate::Group {
                        name: stringify!($group),
                        counter: counter!($name.$counter),
                        min: $min,
                        max: $max,
                        size: size_of::<super::$group>(),
                        fields: <super::$group as $crate::Entry>::FIELDS,
                    },)*)?],
                    var_text: optional!($($($crate::VarText { counter: counter!($name.$text_counter), max: $text_max })?)?),
                };
            }

            has_groups!($name, 0; $($($group)*)?);
        )*
    };
}
