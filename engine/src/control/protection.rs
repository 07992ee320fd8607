//! An operator's re-arming of fill protection.

use boltline_base::Error;

use super::Control;
use crate::overview::Rearmed;
use crate::sync::lock;

impl Control {
    /// Re-arms the groups that have tripped, for one strategy or each, in one underlying or all.
    pub(crate) fn rearm(&self, strategy: Option<&str>, underlying: Option<&str>) -> Result<Vec<Rearmed>, Error> {
        strategy.map(|name| self.config().strategy_index(name)).transpose()?;
        // No reload can replace the rules meanwhile.
        let _state = lock(&self.0.state);
        let rules = self.shared().rules();
        let contracts = (0..).zip(rules.instruments().iter()).filter(|(_, it)| it.legs().is_empty());
        let contracts = contracts.filter_map(|(index, it)| Some((index, it.underlying()?)));
        let contracts = contracts.filter(|(_, its)| underlying.is_none_or(|name| name == *its));
        if let Some(name) = underlying.filter(|_| contracts.clone().next().is_none()) {
            return Err(Error::config(format_args!("no master file has an underlying named {name}")));
        }
        let mut rearmed = Vec::new();
        let strategies = (0..).zip(self.config().strategy_names());
        for (place, name) in strategies.filter(|(_, name)| strategy.is_none_or(|it| it == *name)) {
            for (index, underlying) in contracts.clone() {
                let Some(cause) = rules.trip_cause(place, index) else { continue };
                self.shared().rearm(&rules, place, index);
                self.note(format_args!("fill protection of strategy {name} in {underlying} re-armed"));
                rearmed.push(Rearmed {
                    strategy: name.into(),
                    underlying: underlying.into(),
                    cause: cause.to_string(),
                });
            }
        }
        Ok(rearmed)
    }
}
