//! What must hold between the rows of one file. Each row costs a few look-ups, so time is linear.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::hash::Hash;

use crate::fault::Faults;
use crate::field::Field::*;
use crate::{Fault, Price, Record};

/// A symbol or a PAN. Neither is longer, once it is sound.
type Short = [u8; 10];

/// Each map has the first row with that value.
#[derive(Default)]
pub struct Repeats {
    bidders: HashMap<(Short, Short), u32>,
    holders: HashMap<[u8; 16], (Short, u32)>,
    orders: HashMap<i64, u32>,
    applications: HashMap<i64, u32>,
    serials: HashMap<i64, u32>,
    rates: HashMap<Short, (Price, u32)>,
    /// The CDSL accounts that end in 0, and those that do not.
    round_accounts: u32,
    other_accounts: u32,
}

impl Repeats {
    pub fn check(&mut self, record: &Record, faults: &mut Faults) {
        let (format, row) = (record.format(), faults.row().unwrap_or_default() as u32);
        if format.is_error() {
            return;
        }
        // A success file may follow one order through its changes.
        let order = record.order().filter(|_| !(format.is_success() && record.is_change()));
        let same_order = order.and_then(|order| earlier(&mut self.orders, order, row));
        if let Some(first) = same_order {
            let problem = format_args!("duplicate: row {first} has the same order number");
            faults.add(OrderNumber, problem, "Keep one row for each order");
        }
        if let Some(first) = record.number(Serial).and_then(|serial| earlier(&mut self.serials, serial, row)) {
            faults.add(Serial, format_args!("duplicate: row {first} has the same number"), "Number each row once");
        }
        if format.is_entry() && same_order.is_none() && !record.is_deletion() {
            self.check_bid(record, row, faults);
        }
    }

    /// A spreadsheet that shows a 16-digit number in full has made its last digit 0. One account cannot show that, but
    /// three in a row end so by chance only once in a thousand files.
    pub fn rounded_accounts(&self) -> Option<Fault> {
        (self.round_accounts >= 3 && self.other_accounts == 0).then(|| {
            let problem = "every CDSL account ends in 0, as it would if a spreadsheet had kept only 15 of its digits";
            Fault::new(None, problem, "Check them against the clients' records").warning()
        })
    }

    fn check_bid(&mut self, record: &Record, row: u32, faults: &mut Faults) {
        if record.text(Depository) == "CDSL" && faults.are_sound(&[BeneficiaryId]) {
            let is_round = record.text(BeneficiaryId).ends_with('0');
            *if is_round { &mut self.round_accounts } else { &mut self.other_accounts } += 1;
        }
        if let Some(number) = record.number(ApplicationNumber)
            && let Some(first) = earlier(&mut self.applications, number, row)
        {
            let problem = format_args!("duplicate: row {first} has the same application number");
            faults.add(ApplicationNumber, problem, "Give each bid a number of its own");
        }
        if faults.are_sound(&[Pan, Depository, DpId, BeneficiaryId]) {
            let (account, pan) = (record.account(), short(record.text(Pan)));
            let &mut (holder, first) = self.holders.entry(short(&account)).or_insert((pan, row));
            if holder != pan {
                let problem = format_args!("row {first} has the account {account} too, under another PAN");
                faults.add(BeneficiaryId, problem, "An account has one first holder, so correct an account or a PAN");
            }
        }
        if !faults.are_sound(&[Symbol]) {
            return;
        }
        let (name, symbol) = (record.text(Symbol), short(record.text(Symbol)));
        if faults.are_sound(&[Pan])
            && let Some(first) = earlier(&mut self.bidders, (symbol, short(record.text(Pan))), row)
        {
            let problem = format_args!("duplicate: row {first} is also a bid by {} for {name}", record.text(Pan));
            faults.add(Pan, problem, "An investor may bid once for a security, so merge the rows or delete one");
        }
        if let Some(rate) = record.price(Rate).filter(|_| faults.are_sound(&[Rate])) {
            let &mut (usual, first) = self.rates.entry(symbol).or_insert((rate, row));
            if rate != usual {
                let problem = format_args!("{rate} is not the {usual} that row {first} has for {name}");
                faults.add(Rate, problem, "Write the price that NSE announced in both");
            }
        }
    }
}

fn short<const N: usize>(text: &str) -> [u8; N] {
    std::array::from_fn(|at| text.as_bytes().get(at).map_or(0, u8::to_ascii_uppercase))
}

fn earlier<K: Hash + Eq>(seen: &mut HashMap<K, u32>, key: K, row: u32) -> Option<u32> {
    match seen.entry(key) {
        Entry::Occupied(first) => Some(*first.get()),
        Entry::Vacant(free) => {
            free.insert(row);
            None
        }
    }
}
