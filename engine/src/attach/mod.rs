//! Strategies in processes of their own. `docs/processes.md` has the design.
//!
//! ```text
//! strategy's process                                  engine's process
//!   Router -- Link ==== a Pipe for each session ====  Gate -- private rings -- Session    (the session's thread)
//!          \- Line ---- state/attach.sock ----------  a handler of the Acceptor's        (a cold thread)
//! ```
//!
//! Neither a router nor a session knows much of this: the link stands in for the sessions, and a gate for the router.
//! The gate and the handler believe nothing that they read. The link and the line believe the engine.

mod acceptor;
mod gate;
mod handler;
mod line;
mod link;
mod pipe;
mod protocol;
mod socket;
#[cfg(test)]
mod tests;

pub(crate) use acceptor::Acceptor;
pub(crate) use gate::Gate;
pub(crate) use line::Line;
pub(crate) use link::Link;
