//! One struct for the fixed part of each template, and one for the entries of each repeating group.
//!
//! A layout that interface 2.4 changed has a second struct, whose name ends in `V24`. Manual V1.6.14 was not available:
//! its layouts follow the Open Markets Initiative's definitions, and which of its new fields are required is assumed.
//!
//! Build a message from its `EMPTY`, in which every field has its no-value:
//!
//! ```
//! use boltline_wire::msg::SessionLogout;
//!
//! let logout = SessionLogout { msg_seq_num: 9.into(), ..SessionLogout::EMPTY };
//! assert_eq!(logout.template_id.get(), Some(SessionLogout::ID));
//! assert_eq!(logout.sender_sub_id.get(), None);
//! ```

#[macro_use]
mod declare;

mod groups;
pub use groups::*;

macro_rules! subjects {
    ($($subject:ident),*) => {
        $(pub use $subject::*;)*

        /// The layouts that each file declares.
        pub(crate) const SUBJECTS: &[&[&crate::Layout]] = &[$($subject::LAYOUTS),*];
    };
}

mod broadcasts;
mod debt;
mod executions;
mod mass_cancellation;
mod multi_leg;
mod order_requests;
mod order_responses;
mod quotes;
mod recovery;
mod session;

subjects!(
    broadcasts,
    debt,
    executions,
    mass_cancellation,
    multi_leg,
    order_requests,
    order_responses,
    quotes,
    recovery,
    session
);
