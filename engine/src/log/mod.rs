//! The engine's log. One cold thread gives each line to `tracing`, so a subscriber that blocks holds up nothing else.

#[cfg(feature = "log")]
mod subscriber;

use std::fmt::Display;

use boltline_base::printable;
#[cfg(feature = "log")]
pub(crate) use subscriber::log_to_stderr;
use tracing::Level;

use crate::event::{Alarm, DownReason, EventKind, Mode};

/// One line of the log.
pub(crate) struct Notice {
    level: Level,
    /// A word for programs to match. For a session's event it is that event's name.
    event: &'static str,
    session: Option<&'static str>,
    text: String,
}

impl Notice {
    pub fn info(event: &'static str, text: impl Display) -> Self {
        Self { level: Level::INFO, event, session: None, text: printable(text) }
    }

    pub fn warning(event: &'static str, text: impl Display) -> Self {
        Self { level: Level::WARN, ..Self::info(event, text) }
    }

    pub fn error(event: &'static str, text: impl Display) -> Self {
        Self { level: Level::ERROR, ..Self::info(event, text) }
    }

    /// `None` for what is only the strategy's business.
    pub fn of_event(event: &EventKind, session: &'static str, strategy: &str) -> Option<Self> {
        let account =
            |trader_id: &Option<u32>| trader_id.map_or_else(|| "the session".into(), |id| format!("trader {id}"));
        let (level, name, text) = match event {
            EventKind::Ready {} => (Level::INFO, "ready", "logged on and recovered".into()),
            EventKind::Down { reason: DownReason::LoggedOut, text, .. } => (Level::INFO, "down", text.to_string()),
            EventKind::Down { reason, text, retrying: true } => {
                (Level::WARN, "down", format!("{reason}, retrying: {text}"))
            }
            EventKind::Down { reason, text, .. } => (Level::ERROR, "down", format!("{reason}, not retrying: {text}")),
            EventKind::Mode { mode, cause } => {
                let level = if *mode == Mode::Active { Level::INFO } else { Level::WARN };
                let cause = cause.map_or_else(String::new, |cause| format!(": {cause}"));
                let text = format_args!("strategy {strategy} is {mode}{cause}");
                return Some(Self { level, ..Self::info("mode", text) });
            }
            EventKind::Alarm { alarm: alarm @ Alarm::JournalRestored, .. } => (Level::INFO, "alarm", alarm.to_string()),
            EventKind::Alarm { alarm, id, instrument, number } => {
                let details = [
                    id.map(|id| format!(", id {id} of {strategy}")),
                    instrument.map(|instrument| format!(", instrument {instrument}")),
                    number.map(|number| format!(", number {number}")),
                    remedy(*alarm).map(|remedy| format!(": {remedy}")),
                ];
                (Level::ERROR, "alarm", format!("{alarm}{}", details.into_iter().flatten().collect::<String>()))
            }
            EventKind::Rejected { id, cmd, code, text } => {
                (Level::WARN, "rejected", format!("{cmd} {id} of {strategy} was rejected with {code}: {text}"))
            }
            EventKind::ForeignFill { instrument, side, qty, price } => {
                (Level::WARN, "foreign_fill", format!("{side} {qty} of {instrument} at {price} matches no known order"))
            }
            EventKind::Warning { refusal, .. } => (Level::WARN, "warning", format!("strategy {strategy}: {refusal}")),
            EventKind::FillProtection { cause, .. } => {
                (Level::WARN, "fill_protection", format!("quotes of {strategy} were pulled: {cause}"))
            }
            EventKind::Partition { partition, open } => {
                let (level, state) = if *open { (Level::INFO, "open") } else { (Level::WARN, "closed") };
                (level, "partition", format!("partition {partition} is {state}"))
            }
            EventKind::Throttle { limit, window_ms } => {
                (Level::INFO, "throttle", format!("the throttle is now {limit} requests in {window_ms} ms"))
            }
            EventKind::PasswordExpiry { trader_id, days_left, expired } => {
                let when = if *expired { "has expired".into() } else { format!("has {days_left} days left") };
                (Level::WARN, "password_expiry", format!("the password of {} {when}", account(trader_id)))
            }
            EventKind::PasswordChanged { trader_id } => {
                (Level::INFO, "password_changed", format!("the password of {} has been changed", account(trader_id)))
            }
            EventKind::RiskNotification(it) => (Level::WARN, "risk_notification", serde_json::to_string(it).ok()?),
            EventKind::CollateralAlert(it) => (Level::WARN, "collateral_alert", serde_json::to_string(it).ok()?),
            _ => return None,
        };
        Some(Self { level, session: Some(session), ..Self::info(name, text) })
    }

    pub fn write(&self) {
        let Self { event, session, text, .. } = self;
        match self.level {
            Level::ERROR => tracing::error!(target: "boltline", event, session, "{text}"),
            Level::WARN => tracing::warn!(target: "boltline", event, session, "{text}"),
            _ => tracing::info!(target: "boltline", event, session, "{text}"),
        }
    }
}

/// What to do about an alarm that stops trading until somebody does it.
fn remedy(alarm: Alarm) -> Option<&'static str> {
    Some(match alarm {
        Alarm::JournalMissing => {
            "compare the positions with the back office's, have each strategy skip ahead in its ids, and resume"
        }
        Alarm::WrongDay => {
            "the exchange is on that trading day, and the journal is not; wait for the exchange, correct the host's clock, \
             or restart with `trading_day` set to the exchange's"
        }
        Alarm::HistoryDiffers => {
            "today's journal is not of this exchange's day, as after a rehearsal; stop, move it aside, start, and resume"
        }
        _ => return None,
    })
}
