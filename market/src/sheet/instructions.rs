//! Unused columns that say what to do with a row, or which side it is on. Passing over one could do the opposite.

use super::layout::{Layout, describe, unused_instruction};
use super::phrases::{
    CHANGES, HOLDS, OMISSIONS, SENDINGS, forbids_sending, has_word, is_no, is_nothing, side_in_words, side_of,
};
use super::scales::{is_scale, unapplied};
use super::vocabulary::{Words, is_among};
use crate::Side;
use crate::table::{Row, TableError};

/// What a column of actions may have beside [`CHANGES`].
const NEW: &str = "n new a add fresh";
const SHORT_CHANGES: &str = "m d c u x mod del update";
/// Back offices differ on which of these is long.
const ENTRIES: &str = "dr cr dr. cr. debit credit";
/// With one of these, a heading is about something else, as `Buy price` and `Modified on` are.
const OTHER_THINGS: &str = "name code price avg average rate value amount desc description date time on by at last \
                            corporate shortage shortfall buyer seller";
/// Their values are often single letters or abbreviations.
const CLASSES: &str = "group grp series category gender sex member segment grade class exch exchange option opt pro \
                       title salutation dept department mode payment balance ledger";
/// Their values may hold any word.
const NAMES: &str = "name address";
/// These add nothing to a heading such as `Upload?`.
const BESIDE_A_SWITCH: &str = "to be is for on this row bid offer flag status y n yes no nse bse";

/// What a sheet's rows are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject {
    /// Positions or limits. A position is long unless it says otherwise.
    Holdings,
    /// Orders to buy.
    Bids,
    /// Orders to sell.
    Offers,
}

impl Subject {
    fn side(self) -> Side {
        if self == Self::Offers { Side::Sell } else { Side::Buy }
    }
}

/// Whether a heading is an error whatever is below it.
pub(super) fn is_instruction(heading: &str) -> bool {
    let words = Words::of(heading);
    let plain = words.plain();
    let has_side = ["long", "short", "buy", "sell", "bought", "sold"].iter().any(|side| plain.contains(side));
    let is_named = is_among("drcr crdr debitcredit creditdebit", &plain) || plain.ends_with("side");
    let says_so = has_side || is_named || words.has_any("action activity side direction") || words.has_any(CHANGES);
    says_so && !words.has_any(OTHER_THINGS) && !is_of_sides(&words)
}

fn is_of_sides(heading: &Words) -> bool {
    let headings = "side orderside direction action bs buysell sellbuy ls longshort txntype trantype transtype \
                    transactiontype";
    is_among(headings, &heading.plain())
}

/// What a heading says of the cells below it.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    /// Each must be the usual side.
    Sides,
    /// A "no" rules its row out, and so does an empty cell if others are filled.
    Wanted,
    /// Anything but a "no" rules its row out.
    Unwanted,
    /// Only whole words count.
    Class,
    Unknown,
}

impl Role {
    fn of(heading: &str) -> Self {
        let words = Words::of(heading);
        let is_switch = |list| words.has_any(list) && words.are_all(&[list, BESIDE_A_SWITCH]);
        if is_of_sides(&words) {
            Self::Sides
        } else if is_switch(SENDINGS) || is_switch("ok approve approved confirm confirmed active valid ready") {
            Self::Wanted
        } else if is_switch(OMISSIONS) || is_switch(HOLDS) || forbids_sending(heading) {
            Self::Unwanted
        } else if words.has_any(CLASSES) {
            Self::Class
        } else {
            Self::Unknown
        }
    }
}

/// How a column's cells read as the letters of sides, or of actions.
#[derive(Clone, Copy, Default)]
struct Tally {
    usual: u64,
    contrary: u64,
    unknown: u64,
    first_contrary: Option<u64>,
}

impl Tally {
    fn count(&mut self, is_contrary: Option<bool>, line: u64) {
        match is_contrary {
            Some(true) => {
                self.contrary += 1;
                self.first_contrary.get_or_insert(line);
            }
            Some(false) => self.usual += 1,
            None => self.unknown += 1,
        }
    }

    /// The first contrary row, unless most cells hold something else.
    fn verdict(&self) -> Option<u64> {
        self.first_contrary.filter(|_| self.usual + self.contrary >= self.unknown)
    }
}

struct Watched {
    place: usize,
    column: String,
    role: Role,
    sides: Tally,
    actions: Tally,
    first_empty: Option<u64>,
    is_filled: bool,
}

impl Watched {
    fn see(&mut self, row: &Row, subject: Subject) -> Result<(), TableError> {
        let (cell, line, usual) = (row.cell(self.place), row.line(), subject.side());
        let is_ruled_out = match self.role {
            Role::Wanted => is_no(cell),
            Role::Unwanted => !is_no(cell) && !is_nothing(cell),
            Role::Sides | Role::Class | Role::Unknown => false,
        };
        let is_held = subject != Subject::Holdings && (has_word(HOLDS, cell) || is_among("held", cell));
        if is_ruled_out || is_held || has_word(OMISSIONS, cell) || forbids_sending(cell) {
            return Err(self.rules_out(line));
        }
        let is_other_side = match self.role {
            Role::Sides => side_of(cell) != Some(usual),
            _ => side_in_words(cell).is_some_and(|side| side != usual),
        };
        if is_other_side || has_word(CHANGES, cell) {
            return Err(unused_instruction(line, &self.column));
        }
        if is_scale(cell) {
            return Err(unapplied(line, format_args!("column {}", self.column)));
        }
        self.is_filled |= !cell.is_empty();
        self.first_empty = self.first_empty.or(cell.is_empty().then_some(line));
        if self.role == Role::Unknown && !is_nothing(cell) {
            let is_change = is_among(SHORT_CHANGES, cell);
            self.sides.count(side_of(cell).map(|side| side != usual).or(is_among(ENTRIES, cell).then_some(true)), line);
            self.actions.count((is_change || is_among(NEW, cell)).then_some(is_change), line);
        }
        Ok(())
    }

    fn conclude(&self) -> Result<(), TableError> {
        if let Some(line) = self.first_empty.filter(|_| self.role == Role::Wanted && self.is_filled) {
            return Err(self.rules_out(line));
        }
        // Beside other letters and without an N, a C is more likely a call or a client than a cancellation.
        let change = self.actions.verdict().filter(|_| self.actions.usual > 0 || self.actions.unknown == 0);
        self.sides.verdict().or(change).map_or(Ok(()), |line| Err(unused_instruction(line, &self.column)))
    }

    fn rules_out(&self, line: u64) -> TableError {
        let remedy = "delete the row, or correct the cell if the row is wanted";
        TableError::at(line, format_args!("column {} seems to rule this row out: {remedy}", self.column))
    }
}

/// Finds them by their values, under a heading that may say nothing, such as `Type`.
pub struct Instructions {
    subject: Subject,
    watched: Vec<Watched>,
}

impl Instructions {
    /// A column that says only the subject's own side, or "new", changes nothing and passes.
    pub fn new(header: &Row, layout: &Layout, subject: Subject) -> Self {
        let unused = layout.unused().filter(|&place| !Words::of(header.cell(place)).has_any(NAMES));
        let watch = |place| Watched {
            place,
            column: describe(header, place),
            role: Role::of(header.cell(place)),
            sides: Tally::default(),
            actions: Tally::default(),
            first_empty: None,
            is_filled: false,
        };
        Self { subject, watched: unused.map(watch).collect() }
    }

    /// Refuses a row that has a word such as "cancel", "short" or "lots" in an unused column.
    pub fn see(&mut self, row: &Row) -> Result<(), TableError> {
        self.watched.iter_mut().try_for_each(|watched| watched.see(row, self.subject))
    }

    /// After the last row, refuses a column that held mostly the letters of sides or of actions.
    pub fn conclude(&self) -> Result<(), TableError> {
        self.watched.iter().try_for_each(Watched::conclude)
    }
}
