//! Two downloads of one report, which must have the same bids.

use std::collections::{HashMap, HashSet};

use super::{File, Mismatch};
use crate::Format;

/// Reports are copies if they have one format, one date in their names, and a bid in common. Final reports come on two
/// days, so without a date they are never taken for copies.
pub fn missing_rows(files: &[File]) -> Vec<Mismatch> {
    let is_compared = |file: &&File| match file.format {
        Format::PayIn | Format::ProvisionalStatus => true,
        format => format == Format::FinalStatus && file.date.is_some(),
    };
    let (mut firsts, mut found) = (HashMap::new(), Vec::new());
    for file in files.iter().filter(is_compared) {
        let keys = orders(file).map(|order| (file.format, file.date, order));
        let holders: Vec<&File> = keys.map(|key| *firsts.entry(key).or_insert(file)).collect();
        if let Some(first) = holders.into_iter().find(|&first| !std::ptr::eq(first, file)) {
            found.extend(not_in(first, file).chain(not_in(file, first)));
        }
    }
    found
}

fn orders(file: &File) -> impl Iterator<Item = i64> {
    file.lines.iter().filter_map(|line| line.record.order())
}

fn not_in(file: &File, other: &File) -> impl Iterator<Item = Mismatch> {
    let held: HashSet<i64> = orders(other).collect();
    let missing = file.lines.iter().filter(move |line| line.record.order().is_some_and(|order| !held.contains(&order)));
    missing.map(|line| line.mismatch(format_args!("this bid is not in {}, a copy of the same report", other.name)))
}
