//! The macros that turn one declaration into a struct, its `EMPTY` and its description.
//!
//! A field is our name, the exchange's name, a [`Kind`](boltline_wire::Kind) and the length in bytes. BodyLen, TemplateID
//! and MsgSeqNum start every template, so they are not written out.

macro_rules! entries {
    ($($name:ident, size $size:literal { $($field:ident $label:literal $kind:tt $len:tt,)* })*) => {$(
        boltline_wire::record! {
            #[doc = concat!("One entry of the repeating group ", stringify!($name), ".")]
            $name, $size { $($field $label $kind $len Optional,)* }
        }

        impl $name {
            /// The entry in which every field has its no-value.
            pub const EMPTY: Self = Self::BLANK;
        }
    )*};
}

#[rustfmt::skip]
macro_rules! group {
    ($name:ident) => { None };
    ($name:ident $group:ident $counter:ident) => {
        Some(super::Group {
            name: stringify!($group),
            counter: std::mem::offset_of!($name, $counter),
            size: size_of::<$group>(),
            fields: $group::DESCRIBED,
        })
    };
}

macro_rules! templates {
    ($(
        $(#[$doc:meta])*
        $name:ident = $id:literal, size $size:literal { $($field:ident $label:literal $kind:tt $len:tt,)* }
        $(then $group:ident counted by $counter:ident)?;
    )*) => {
        pub(super) const LAYOUTS: &[&super::Layout] = &[$(<$name as super::Message>::TEMPLATE),*];
        $(
            boltline_wire::record! {
                $(#[$doc])*
                $name, $size {
                    body_len "BodyLen" Unsigned 2 Required,
                    template_id "TemplateID" Unsigned 2 Required,
                    msg_seq_num "MsgSeqNum" Unsigned 4 Optional,
                    $($field $label $kind $len Optional,)*
                }
            }

            impl $name {
                /// The TemplateID.
                pub const ID: u16 = $id;

                /// The message with BodyLen and TemplateID set, counters at 0 and the no-value in every other field.
                pub const EMPTY: Self = Self {
                    body_len: boltline_wire::U16::new($size),
                    template_id: boltline_wire::U16::new($id),
                    ..Self::BLANK
                };
            }

            impl super::Message for $name {
                const TEMPLATE: &'static super::Layout = &super::Layout {
                    id: $id,
                    name: stringify!($name),
                    size: $size,
                    fields: Self::DESCRIBED,
                    group: group!($name $($group $counter)?),
                };
            }

            $(impl super::Has for $name {
                type Entry = $group;
            })?
        )*
    };
}
