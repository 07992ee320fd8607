//! Strategies in processes of their own. `docs/processes.md` says how to use them.
//!
//! ```text
//! strategy's process                                  engine's process
//!   Router -- Link ==== a Pipe for each session ====  Gate -- private rings -- Session    (the session's thread)
//!          \- Line ---- state/attach.sock ----------  a handler of the Acceptor's        (a cold thread)
//! ```
//!
//! Neither a router nor a session knows much of this: the link stands in for the sessions, and a gate for the router.
//! The gate and the handler believe nothing that they read. The link and the line believe the engine.
//!
//! The session's own thread runs the gate, because a relay thread would cost a core and another hop between cores. The
//! gate copies each request, because a session that read shared memory in place could check an order and then send
//! what had since been written over it. Choosing a session and catching up from the journal are done in the strategy's
//! process. The session's loop is compiled with gates and without, so an engine with no attached strategy pays nothing.
//!
//! The memory is a `memfd` with a sealed length, which has no path and is passed only over the socket. Each slot has a
//! 32-bit checksum. The gate also writes each request afresh from the fields that it may have, and the result must
//! equal the slot. The engine keeps its ring positions and sizes in its own memory.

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
