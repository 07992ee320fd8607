//! A strategy's ends of its rings, which a router uses directly, or through a pipe from another process.

mod change;
mod event_reader;
mod homes;
mod queue;
mod routes;
mod routing;
mod status;

pub(crate) use change::Change;
pub(crate) use event_reader::EventReader;
pub(crate) use queue::Queue;
pub use queue::SendError;
pub(crate) use routing::Routing;
pub(crate) use status::{join_answers, make_room};

use crate::os::Parker;

/// What a strategy has of the engine, which outlives each of its routers. The lists are by session.
#[derive(Default)]
pub(crate) struct Ends {
    pub queues: Vec<Queue>,
    pub readers: Vec<EventReader>,
    /// With one session there is nothing to choose, and the session itself knows the ids.
    pub routing: Option<Routing>,
    /// When the engine started, which decides the day of its journals.
    pub started_ns: u64,
    pub parker: Option<Parker>,
}

impl Ends {
    pub fn new(started_ns: u64) -> Self {
        Self { started_ns, ..Self::default() }
    }
}
