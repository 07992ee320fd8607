//! What both runtimes are made of: a driver for each session, and the files and cold threads round them.

mod driver;
mod folder;
mod inline;
mod keeper;
mod resources;
#[cfg(test)]
mod tests;

pub(crate) use driver::Driver;
#[cfg(feature = "internal")]
pub(crate) use folder::Folder;
pub(crate) use inline::open_inline;
pub(crate) use resources::{Resources, Started};
