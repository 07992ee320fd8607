//! Each group's figures, for people.

use boltline_market::Date;

use super::figures::{GROSS_DELTA, NET_DELTA, SHORT_LOTS, narrow};
use crate::risk::Rules;
use crate::sync::lock;

/// The figures count open orders as the limits do.
pub(crate) struct GroupReport<'a> {
    pub underlying: &'a str,
    pub expiry: Option<Date>,
    /// The least and the most that it could be.
    pub net_delta_raw: [i64; 2],
    pub gross_delta_raw: i64,
    pub short_lots: i64,
    /// A bit for each strategy whose fill protection has tripped.
    pub tripped: u64,
}

impl Rules {
    pub fn group_reports(&self) -> impl Iterator<Item = GroupReport<'_>> {
        (0..).zip(&self.groups.groups).map(|(number, group)| {
            let size = lock(&self.sums).figures(number).size.map(narrow);
            GroupReport {
                underlying: &group.name.0,
                expiry: group.name.1,
                net_delta_raw: [-size[NET_DELTA + 1], size[NET_DELTA]],
                gross_delta_raw: size[GROSS_DELTA],
                short_lots: size[SHORT_LOTS],
                tripped: (0..64).fold(0, |bits, strategy| bits | u64::from(group.is_tripped(strategy)) << strategy),
            }
        })
    }
}
