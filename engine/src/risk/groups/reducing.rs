//! The net delta of a strategy that may only reduce, as a running sum for each underlying.

use std::sync::Arc;

use boltline_market::Side;

use super::Groups;
use super::figures::Holding;
use crate::risk::account::Account;
use crate::risk::touched;

/// Each figure is a pair: how far the strategy's positions and open orders could take the delta up, and down.
pub(super) struct Reducing {
    pub strategy: u8,
    pub account: Arc<Account>,
    /// What each member last contributed.
    by_member: Box<[[i128; 2]]>,
    by_group: Box<[[i128; 2]]>,
}

impl Reducing {
    pub fn new(strategy: u8, account: Arc<Account>, groups: &Groups) -> Self {
        let zeros = |len| touched(len, Default::default);
        Self { strategy, account, by_member: zeros(groups.members.len()), by_group: zeros(groups.groups.len()) }
    }

    pub fn net_delta(&self, underlying: u32, way: usize) -> i128 {
        self.by_group[underlying as usize][way]
    }

    /// Follows a change in a member's weight, or in the strategy's position or open orders there.
    pub fn refresh(&mut self, place: usize, instrument: u32, holding: &Holding) {
        let now = self.contribution(instrument, holding);
        let before = std::mem::replace(&mut self.by_member[place], now);
        let sum = &mut self.by_group[holding.groups[0] as usize];
        *sum = [0, 1].map(|way| sum[way] + now[way] - before[way]);
    }

    pub fn contribution(&self, instrument: u32, holding: &Holding) -> [i128; 2] {
        let reach = self.account.reach(instrument);
        [0, 1].map(|way| holding.delta_reach(reach[way ^ holding.way(Side::Buy)]))
    }
}
