//! What a journal says beside its orders and executions, for the next run to begin with.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::record::{Multiplier, Pieces, SYSTEM};
use crate::risk::Valuation;

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Findings {
    /// Each strategy's last event.
    pub seqs: Vec<u32>,
    /// How many of each strategy's events have been recorded since the last fact.
    pub(super) recorded: Vec<u32>,
    /// A bit for each strategy that was halted, or could only reduce, where the last run ends. The system owner's bit is
    /// the firm's. The imposed modes come first, then those that strategies set.
    pub halted: [u64; 2],
    pub reducing: [u64; 2],
    /// The strategies that have sent requests today, and are not in the configuration.
    pub departed: BTreeSet<String>,
    /// The latest for each instrument.
    pub valuations: BTreeMap<(u8, u64), Valuation>,
    pub multipliers: BTreeMap<u64, Multiplier>,
    /// The copy of the opening positions.
    pub opening: Pieces,
}

impl Findings {
    pub(super) fn new(strategies: usize) -> Self {
        Self { seqs: vec![0; strategies], recorded: vec![0; strategies], ..Self::default() }
    }

    /// `name` is what the strategy was called when it sent the request.
    pub(super) fn note_request(&mut self, strategy: u8, name: Option<&str>) {
        if let Some(name) = name.filter(|&name| strategy == SYSTEM && !self.departed.contains(name)) {
            self.departed.insert(name.to_owned());
        }
    }

    pub(super) fn note_valuation(&mut self, valuation: Valuation) {
        self.valuations.entry(valuation.key()).or_insert(valuation).merge(&valuation);
    }

    pub(super) fn note_multiplier(&mut self, multiplier: Multiplier) {
        self.multipliers.insert(multiplier.instrument, multiplier);
    }
}
