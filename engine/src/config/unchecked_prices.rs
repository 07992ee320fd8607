//! The warning about a session whose prices nothing checks.

use boltline_market::{Instrument, Segment};

use super::{Config, SessionConfig};

const UNCHECKED_PRICES: &str =
    "have neither price bands nor a collar, so only the exchange would stop a mistyped price";

impl Config {
    /// Warns of each derivatives session that trades for real with no check on its prices. It takes back the warnings
    /// that were about earlier instruments.
    pub(super) fn warn_of_unchecked_prices(&mut self) {
        self.warnings.retain(|warning| !warning.contains(UNCHECKED_PRICES));
        for SessionConfig { name, segment, .. } in &self.sessions {
            if self.environment.is_live() && *segment != Segment::Equity && self.has_unchecked_prices(*segment) {
                let remedy = "add the day's band file to `instruments`, add a `[[feed]]`, or set `collar_percent` under `[risk]`";
                self.warnings.push(format!("session {name}: its instruments {UNCHECKED_PRICES}: {remedy}"));
            }
        }
    }

    fn has_unchecked_prices(&self, segment: Segment) -> bool {
        let collars: Vec<_> = self.limits.rows().into_iter().filter(|row| row.1 == "collar_percent").collect();
        let named = |kind| collars.iter().filter_map(move |(scope, ..)| scope.strip_prefix(kind));
        let has_collar = |kind, name: &str| named(kind).any(|it| it.eq_ignore_ascii_case(name));
        let mut collared = named("instrument ").filter_map(|id| self.instruments.get(id.parse().ok()?));
        let is_collared = has_collar("each client", "")
            || self.strategy_names().all(|name| has_collar("strategy ", name))
            || self.clients.iter().all(|code| has_collar("client ", code))
            || collared.any(|instrument| instrument.segment() == segment);
        let has_common_collar = self.limits.collar_test();
        let is_checked = |it: &Instrument| it.band().is_some() || self.is_fed(it) || has_common_collar(it);
        let tradable = || self.instruments.iter().filter(|it| it.segment() == segment && it.is_tradable());
        !is_collared && tradable().next().is_some() && !tradable().any(is_checked)
    }
}
