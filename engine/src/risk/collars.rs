//! Which collar an instrument has, and how narrow any collar may be there.

use boltline_market::{Instrument, Price};

use super::table::{Percent, Table};
use crate::refusal::Scope;

/// The keys of one table.
#[derive(Clone, Copy, Default)]
pub(super) struct Collar {
    pub percent: Option<Percent>,
    min_ticks: Option<i64>,
    min_rupees: Option<Price>,
}

impl Collar {
    pub fn of(table: &Table) -> Self {
        Self { percent: table.collar_percent, min_ticks: table.collar_min_ticks, min_rupees: table.collar_min_rupees }
    }
}

#[derive(Default)]
pub(super) struct Collars {
    firm: Collar,
    of_options: Option<Percent>,
    by_underlying: Vec<(String, Collar)>,
}

impl Collars {
    pub fn new(firm: &Table) -> Self {
        let by_underlying = firm.underlying.iter().map(|(name, table)| (name.clone(), Collar::of(table))).collect();
        Self { firm: Collar::of(firm), of_options: firm.option_collar_percent, by_underlying }
    }

    /// From the narrowest scope to the widest. The first that has a key replaces the others.
    fn layers(&self, instrument: &Instrument, own: Option<Collar>) -> impl Iterator<Item = (Scope, Collar)> + Clone {
        let is_its = |name: &str| instrument.underlying().is_some_and(|its| its.eq_ignore_ascii_case(name));
        let underlying = self.by_underlying.iter().find(|(name, _)| is_its(name)).map(|it| (Scope::Underlying, it.1));
        let percent = self.of_options.filter(|_| instrument.option_type().is_some()).or(self.firm.percent);
        own.map(|own| (Scope::Instrument, own))
            .into_iter()
            .chain(underlying)
            .chain([(Scope::Firm, Collar { percent, ..self.firm })])
    }

    /// The collar that every owner's orders have in the instrument.
    pub fn common(&self, instrument: &Instrument, own: Option<Collar>) -> Option<(Scope, Percent)> {
        self.layers(instrument, own).find_map(|(scope, collar)| Some((scope, collar.percent?)))
    }

    /// The distance from the reference price that passes every collar.
    pub fn floor_raw(&self, instrument: &Instrument, own: Option<Collar>) -> i64 {
        let layers = self.layers(instrument, own).map(|(_, collar)| collar);
        let ticks = layers.clone().find_map(|it| it.min_ticks).unwrap_or(0).saturating_mul(instrument.tick().raw());
        ticks.max(layers.clone().find_map(|it| it.min_rupees).map_or(0, Price::raw))
    }
}
