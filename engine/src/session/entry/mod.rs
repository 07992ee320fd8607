//! The order path: whatever adds risk is checked, reserved and sent here.

mod checks;
mod draft;
mod multi_part;
mod rehearsal;
mod single;

pub(crate) use checks::{check_armed, locate};
pub(crate) use multi_part::MultiPart;
pub(crate) use single::{Single, refuse_waiting_replace};
