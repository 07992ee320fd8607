//! Who is using a [`Control`](super::Control).

use crate::config::Config;

/// It decides what may be lifted, and whom the journal names.
#[derive(Clone, Copy)]
pub(crate) enum Actor {
    /// The engine by itself, as when it restores a mode.
    Engine,
    /// The program that started the engine.
    Host,
    /// A user id, on the control socket or on a kill file.
    Operator(u32),
    /// The fleet's agent, with its user id.
    Fleet(u32),
    /// A strategy's place in the configuration.
    Strategy(u8),
}

impl Actor {
    /// `None` may lift any mode.
    pub(super) fn strategy(self) -> Option<u8> {
        if let Self::Strategy(strategy) = self { Some(strategy) } else { None }
    }

    pub(super) fn name(self, config: &Config) -> String {
        match self {
            Self::Engine => "the engine".to_owned(),
            Self::Host => "the host program".to_owned(),
            Self::Operator(user) => format!("user {user}"),
            Self::Fleet(user) => format!("the fleet, as user {user}"),
            Self::Strategy(strategy) => format!("strategy {}", config.strategies[usize::from(strategy)].name),
        }
    }
}
