//! The bids that NSE has accepted, from which a modification or a deletion takes the cells that a clerk left out.

use std::collections::HashMap;
use std::io::Read;

use crate::checker::Purpose;
use crate::fault::{Faults, quoted};
use crate::field::Field::{self, *};
use crate::{Error, Options, Reader, Record};

const MAX_ORDERS: usize = 10_000_000;

#[derive(Clone, Debug, Default)]
pub struct Accepted {
    /// Each order's last row in the success files.
    orders: HashMap<i64, Record>,
    /// The PANs that have a live bid for each demat account.
    holders: HashMap<String, Vec<String>>,
}

impl Accepted {
    pub fn add(&mut self, source: impl Read, name: &str) -> Result<(), Error> {
        let refuse = |why: &dyn std::fmt::Display| Error::config(format_args!("{name}: {why}"));
        let reader = Reader::open(Box::new(source), name, Purpose::Reconcile, &Options::new())?;
        if !reader.format().is_success() {
            return Err(refuse(&format_args!("this is a {}, and a success file is needed", reader.format())));
        }
        for row in reader {
            let row = row?;
            if let Some(fault) = row.faults().iter().find(|fault| !fault.is_warning()) {
                return Err(refuse(fault));
            }
            let Some((order, record)) = row.record.and_then(|record| Some((record.order()?, record))) else { continue };
            // A bid comes before its changes, and nothing follows a deletion, whatever the order of the files.
            if self.orders.get(&order).is_none_or(|earlier| record.is_change() && !earlier.is_deletion()) {
                self.orders.insert(order, record);
            }
            if self.orders.len() > MAX_ORDERS {
                return Err(refuse(&format_args!("the limit is {MAX_ORDERS} orders in all success files together")));
            }
        }
        self.holders.clear();
        for bid in self.orders.values().filter(|bid| !bid.is_deletion()) {
            self.holders.entry(bid.account()).or_default().push(bid.text(Pan).to_owned());
        }
        Ok(())
    }

    /// A new bid or a modification may not use an account that another investor's bid has.
    pub fn check_holder(&self, record: &Record, faults: &mut Faults) {
        let account = record.account();
        let is_anothers = self.holders.get(&account).is_some_and(|pans| pans.iter().all(|pan| pan != record.text(Pan)));
        if is_anothers && !record.is_deletion() && faults.are_sound(&[Pan, DpId]) {
            let problem = format_args!("the success file has the account {account} under another PAN");
            faults.add(BeneficiaryId, problem, "An account has one first holder, so correct the account");
        }
    }

    /// The bid with the order number in a cell. If there is none, that is the row's only fault.
    pub fn find(&self, order: &str, faults: &mut Faults) -> Option<&Record> {
        // A number that is damaged is told of when its cell is read.
        match order.parse().map(|order| self.orders.get(&order)) {
            Ok(Some(bid)) if !bid.is_deletion() => return Some(bid),
            Ok(Some(_)) => faults.add(OrderNumber, "this bid has been deleted already", "Take the row out"),
            Ok(None) => {
                let problem = format_args!("{} is in none of the success files", quoted(order));
                faults.add(OrderNumber, problem, "Correct it, or name the success file that has it");
            }
            Err(_) => {}
        }
        let filled = [Symbol, Series, Depository, DpId, BeneficiaryId, FaceValue, Rate, Pan, ApplicationNumber];
        filled.into_iter().for_each(|field| faults.excuse(field));
        None
    }
}

/// What an empty cell takes from the accepted `bid`. NSE's own application number has no place in an upload.
pub fn cell(bid: &Record, field: Field) -> &str {
    match field {
        Symbol | Series | Rate | Pan | Reference | Category | ClientName | BankCode | LocationCode => bid.text(field),
        ApplicationNumber if bid.format().is_uniform() => bid.text(field),
        _ => "",
    }
}

/// A row that says more than its order number must be about that order, or the number may be mistyped.
pub fn check_same(record: &Record, bid: &Record, faults: &mut Faults) {
    let fact = |record: &Record, field| match field {
        BeneficiaryId => record.account(),
        FaceValue => record.face_value().unwrap_or_default().to_string(),
        _ => record.text(field).to_owned(),
    };
    let fields: &[Field] = if record.is_deletion() { &[Symbol, Pan, BeneficiaryId, FaceValue] } else { &[Symbol, Pan] };
    for &field in fields {
        let (given, accepted) = (fact(record, field), fact(bid, field));
        if given != accepted {
            let problem = format_args!("it is {}, but the success file has {accepted} for this order", quoted(&given));
            faults.add(field, problem, "Correct it, or the order number");
        }
    }
}
