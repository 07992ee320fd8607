//! The values of enumerated fields: a module of constants for each field, named after it.
//!
//! These are plain numbers rather than enums because the exchange adds values without notice, and an unknown one must be
//! passed on. Each list is the union over all templates, so a given template may allow fewer.
//!
//! ```
//! use boltline_wire::codes::session_reject_reason;
//!
//! assert_eq!(session_reject_reason::THROTTLE_LIMIT_EXCEEDED, 100);
//! assert_eq!(session_reject_reason::name(100), Some("throttle_limit_exceeded"));
//! assert_eq!(session_reject_reason::name(77_777), None);
//! assert_eq!(boltline_wire::codes::of_field("AccountType"), Some(&[(20, "OWN"), (30, "CLIENT")][..]));
//! ```

macro_rules! codes {
    ($($module:ident $field:literal: $int:ty { $($name:ident = $code:literal,)* })*) => {
        pub(super) const BY_FIELD: &[(&str, super::Codes)] = &[$(($field, &[$(($code as i64, stringify!($name))),*])),*];
        $(#[doc = concat!("The values of `", $field, "`.")]
        pub mod $module {
            $(
                #[doc = concat!("`", $field, "` ", stringify!($code), ".")]
                pub const $name: $int = $code;
            )*

            /// The name of the constant for `code` in lower case, if there is one.
            pub const fn name(code: $int) -> Option<&'static str> {
                match code {
                    $($name => Some(const {
                        const NAME: &str = stringify!($name);
                        $crate::codes::text(&const { $crate::codes::lower_case::<{ NAME.len() }>(NAME) })
                    }),)*
                    _ => None,
                }
            }
        })*
    };
}

mod attributes;
mod reasons;

pub use attributes::*;
pub use attributes::{appl_id as ref_appl_id, appl_usage_orders as appl_usage_quotes, side as order_side};
pub use reasons::*;

/// Values, each with the name of its constant.
pub type Codes = &'static [(i64, &'static str)];

/// The values of the field that has this name in the manual, if it is enumerated.
pub fn of_field(name: &str) -> Option<Codes> {
    let name = match name {
        "RefApplID" => "ApplID",
        "ApplUsageQuotes" => "ApplUsageOrders",
        "OrderSide" => "Side",
        other => other,
    };
    attributes::BY_FIELD.iter().chain(reasons::BY_FIELD).find(|(field, _)| *field == name).map(|&(_, codes)| codes)
}

const fn lower_case<const N: usize>(name: &str) -> [u8; N] {
    let mut bytes = [0; N];
    bytes.copy_from_slice(name.as_bytes());
    bytes.make_ascii_lowercase();
    bytes
}

const fn text(name: &[u8]) -> &str {
    match str::from_utf8(name) {
        Ok(name) => name,
        Err(_) => panic!("the name of a constant is ASCII"),
    }
}
