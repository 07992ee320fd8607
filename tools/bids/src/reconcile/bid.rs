//! What became of one bid.

use std::fmt;

use super::Mismatch;
use crate::{Amount, Field, Record};

/// The last thing known of a bid.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// It is in an entry file, and in none of NSE's.
    Unanswered,
    /// It is in an error file.
    Refused,
    /// NSE has it, and no status report says more.
    Accepted,
    /// The member deleted or withdrew it.
    Withdrawn,
    /// NSE awaits the funds or the allotment.
    Pending,
    /// A status report rejects it, as for a shortage of funds.
    Rejected,
    /// It was settled with nothing allotted.
    NotAllotted,
    /// It was settled with less than was bid for.
    PartlyAllotted,
    /// It was settled in full.
    Allotted,
}

impl Status {
    pub(super) const ALL: &[Self] = &[
        Self::Allotted,
        Self::PartlyAllotted,
        Self::NotAllotted,
        Self::Pending,
        Self::Accepted,
        Self::Rejected,
        Self::Withdrawn,
        Self::Refused,
        Self::Unanswered,
    ];

    /// Its name for programs, such as `partly_allotted`. `Display` has a space for the underscore.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Unanswered => "unanswered",
            Self::Refused => "refused",
            Self::Accepted => "accepted",
            Self::Withdrawn => "withdrawn",
            Self::Pending => "pending",
            Self::Rejected => "rejected",
            Self::NotAllotted => "not_allotted",
            Self::PartlyAllotted => "partly_allotted",
            Self::Allotted => "allotted",
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(&self.as_str().replace('_', " "))
    }
}

/// One bid, from its entry to its settlement. Escape its texts before printing them.
#[derive(Clone, Debug)]
pub struct Bid {
    pub(super) status: Status,
    /// The row that says best what was bid.
    pub(super) terms: Record,
    pub(super) report: Option<Record>,
    pub(super) due: Option<Amount>,
    pub(super) remarks: String,
    pub(super) mismatches: Vec<Mismatch>,
}

impl Bid {
    /// What became of it.
    pub fn status(&self) -> Status {
        self.status
    }

    /// A field as it was last accepted, or else as the status report has it. It is empty if neither has it.
    pub fn text(&self, field: Field) -> &str {
        let has_it = |record: &&Record| match field {
            Field::OrderNumber => !record.text(field).trim_start_matches('0').is_empty(),
            _ => !record.text(field).is_empty(),
        };
        [Some(&self.terms), self.report()].into_iter().flatten().find(has_it).map_or("", |record| record.text(field))
    }

    /// Its row in the latest status report.
    pub fn report(&self) -> Option<&Record> {
        self.report.as_ref()
    }

    /// The face value bid for, after any modification. `None`, here and below, if the files do not say.
    pub fn face_value(&self) -> Option<Amount> {
        self.terms.face_value()
    }

    /// What the member has to pay in for it. Nothing is due for a bid that was refused, or withdrawn in time.
    pub fn due(&self) -> Option<Amount> {
        self.due
    }

    /// The face value allotted.
    pub fn allotted(&self) -> Option<Amount> {
        self.report()?.amount(Field::AllotmentValue)
    }

    /// What the allotment costs, accrued interest included.
    pub fn cost(&self) -> Option<Amount> {
        self.report()?.amount(Field::TotalConsideration)
    }

    /// What NSE pays back.
    pub fn refund(&self) -> Option<Amount> {
        self.report()?.amount(Field::Refund)
    }

    /// Its modifications, NSE's reasons for any refusal, and the status report's remark.
    pub fn remarks(&self) -> &str {
        &self.remarks
    }

    /// Where the files disagree about it.
    pub fn mismatches(&self) -> &[Mismatch] {
        &self.mismatches
    }
}

/// Sums over some bids, each of the [`Bid`] method of the same name.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Totals {
    bids: usize,
    sums: [Amount; 5],
}

impl Totals {
    pub(super) fn of<'a>(bids: impl Iterator<Item = &'a Bid>) -> Option<Self> {
        let mut totals = Self::default();
        for bid in bids {
            totals.bids += 1;
            let figures = [bid.face_value(), bid.due(), bid.allotted(), bid.cost(), bid.refund()];
            for (sum, figure) in totals.sums.iter_mut().zip(figures) {
                *sum = Amount::from_paise(sum.paise().checked_add(figure.unwrap_or_default().paise())?);
            }
        }
        Some(totals)
    }

    /// How many bids there are.
    pub fn bids(&self) -> usize {
        self.bids
    }

    /// The face value bid for.
    pub fn face_value(&self) -> Amount {
        self.sums[0]
    }

    /// The money due.
    pub fn due(&self) -> Amount {
        self.sums[1]
    }

    /// The face value allotted.
    pub fn allotted(&self) -> Amount {
        self.sums[2]
    }

    /// What the allotments cost.
    pub fn cost(&self) -> Amount {
        self.sums[3]
    }

    /// The money refunded.
    pub fn refund(&self) -> Amount {
        self.sums[4]
    }
}
