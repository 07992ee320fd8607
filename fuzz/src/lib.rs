//! What the fuzz targets share.

mod edit;
mod rig;
mod step;

pub use edit::Edit;
pub use rig::Rig;
pub use step::{Step, Steps};

/// An index into `len` things, from any number.
pub fn pick(number: impl Into<usize>, len: usize) -> Option<usize> {
    number.into().checked_rem(len)
}
