//! Strategies in processes of their own. `docs/processes.md` has the design.
//!
//! ```text
//! strategy's process                                  engine's process
//!   Router -- Link ==== a Pipe for each session ====  Gate -- private rings -- Session    (the session's thread)
//!          \- Line ---- state/attach.sock ----------  an attendant of the Porter's        (a cold thread)
//! ```
//!
//! Neither a router nor a session knows much of this: the link stands in for the sessions, and a gate for the router.
//! The gate and the attendant believe nothing that they read. The link and the line believe the engine.

mod attendant;
mod gate;
mod line;
mod link;
mod packing;
mod pipe;
mod porter;
mod protocol;
mod socket;
#[cfg(test)]
mod tests;
mod vetting;

pub(crate) use gate::Gate;
pub(crate) use line::Line;
pub(crate) use link::Link;
pub(crate) use porter::Porter;
pub(crate) use vetting::is_well_formed;
