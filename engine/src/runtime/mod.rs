//! What both runtimes are made of: a driver for each session, and the files and cold threads round them.

mod driver;
mod inline;
mod resources;
#[cfg(test)]
mod tests;

pub(crate) use driver::Driver;
pub(crate) use inline::open_inline;
pub(crate) use resources::{Resources, Started};
