//! The nine layouts, each declared once. Reading, checking, writing and knowing a header all come from these tables.

use std::fmt;

use crate::field::{Field, Field::*, Kind};

/// One of NSE's files.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// Bids to upload, in 11 columns.
    BulkEntry,
    /// The rows of a bulk upload that NSE accepted.
    BulkSuccess,
    /// The rows of a bulk upload that NSE refused.
    BulkError,
    /// Bids to upload, in 19 columns.
    UniformEntry,
    /// The rows of a uniform upload that NSE accepted.
    UniformSuccess,
    /// The rows of a uniform upload that NSE refused.
    UniformError,
    /// What the member must pay, as of the evening before the auction.
    PayIn,
    /// Each bid's status on the evening of the auction.
    ProvisionalStatus,
    /// Each bid's status one or two days after the auction.
    FinalStatus,
}

#[derive(Clone, Copy)]
pub(crate) struct Column {
    pub field: Field,
    /// NSE's name for it.
    pub name: &'static str,
    pub kind: Option<Kind>,
    /// Characters, or for a number its digits, decimals included.
    pub width: usize,
    pub decimals: u32,
    pub is_mandatory: bool,
}

const fn must(field: Field, name: &'static str, width: usize) -> Column {
    Column { field, name, kind: None, width, decimals: 0, is_mandatory: true }
}

const fn may(field: Field, name: &'static str, width: usize) -> Column {
    Column { is_mandatory: false, ..must(field, name, width) }
}

impl Column {
    const fn decimals(self, decimals: u32) -> Self {
        Self { decimals, ..self }
    }

    const fn digits(self) -> Self {
        Self { kind: Some(Kind::Digits), ..self }
    }

    pub(crate) fn kind(&self) -> Kind {
        self.kind.unwrap_or_else(|| self.field.kind())
    }
}

const BULK: &[Column] = &[
    must(Symbol, "Symbol", 10),
    must(Series, "Series", 2),
    must(Depository, "DP Name", 4),
    may(DpId, "DP ID", 8),
    must(BeneficiaryId, "Ben ID", 16),
    must(FaceValue, "Investment Value", 15),
    must(Rate, "Rate / Price", 6).decimals(2),
    must(Pan, "PAN No", 10),
    may(Reference, "Reference Number", 16),
    may(OrderNumber, "Order Number", 16),
    must(Activity, "Activity Type", 1),
];

const BULK_ACCEPTED: &[Column] =
    &[must(ApplicationNumber, "Application Number", 16), must(AmountPayable, "Amount Payable", 15), USER];

const BULK_REFUSED: &[Column] =
    &[may(ApplicationNumber, "Application Number", 16), may(AmountPayable, "Amount Payable", 15), USER, MESSAGE];

const USER: Column = must(User, "User", 30);
const MESSAGE: Column = may(ErrorMessage, "Error message", 100);

const UNIFORM: &[Column] = &[
    must(Symbol, "Symbol", 10),
    must(ApplicationNumber, "Application No.", 16).digits(),
    may(Category, "Category", 6),
    may(ClientName, "Client Name", 50),
    must(Depository, "Depository Name", 4),
    // It is mandatory, but what to write depends on the depository, so the account's rule says when it is missing.
    may(DpId, "DP ID", 8),
    must(BeneficiaryId, "Client ID / Beneficiary ID", 16),
    must(BidQty, "Bid Qty", 15),
    must(CutOff, "Cut off Indicator", 1),
    must(Rate, "Rate / Price", 6).decimals(2),
    may(ChequeReceived, "Chq_Recd_Flag", 1),
    must(AmountPayable, "Total Amount", 15),
    may(ChequeNumber, "Cheque Number", 0),
    must(Pan, "PAN No.", 10),
    may(BankCode, "Bank Code", 6),
    may(LocationCode, "Location Code", 9),
    may(Reference, "Reference Number", 16),
    may(OrderNumber, "Order Number", 16),
    must(Activity, "Activity Type", 1),
];

const PAY_IN: &[Column] = &[
    must(Serial, "Sr. No", 7),
    must(OrderDate, "Date", 11),
    must(MemberType, "Member type", 1),
    must(MemberCode, "Member code", 5),
    must(Symbol, "Symbol", 10),
    must(Series, "Series", 2),
    must(OrderNumber, "Order Number", 16),
    must(FaceValue, "Investment in face value", 15).decimals(2),
    must(AmountPayable, "Amount to be Payable", 15).decimals(2),
];

const STATUS: &[Column] = &[
    must(Serial, "Serial Number", 7),
    must(MemberType, "Member type", 1),
    must(MemberCode, "Member code", 5),
    must(Symbol, "Symbol", 10),
    must(OrderNumber, "Bid Number", 16),
    must(FaceValue, "Face Value", 10),
    must(AmountPayable, "Amount Payable", 15).decimals(2),
    must(Depository, "Depository", 4),
    may(DpId, "DP ID", 8),
    must(BeneficiaryId, "Beneficiary ID", 16),
    may(ApplicationNumber, "Application Number", 16),
    may(AuctionDate, "Auction Date", 11),
    may(SettlementDate, "Settlement Date", 11),
    may(AllotmentPrice, "Allotment Price (Clean Price)", 7).decimals(4),
    may(AllotmentValue, "Allotment Value (Face Value)", 15).decimals(2),
    may(AccruedInterest, "Accrued Interest", 15).decimals(2),
    may(TotalConsideration, "Total consideration", 15).decimals(2),
    may(Refund, "Excess amount refund", 15).decimals(2),
    may(RefundDate, "Excess amount refund date", 11),
    must(Remarks, "Remarks", 100),
];

const PAYOUT: &[Column] = &[
    may(Payout, "Securities payout", 6),
    may(PayoutDate, "Securities payout date", 11),
    may(SettlementNumber, "Settlement No", 13),
];

pub(crate) const MAX_WIDTH: usize = STATUS.len() + PAYOUT.len();

impl Format {
    /// Every format, in the order of an auction's life.
    pub const ALL: &[Self] = &[
        Self::BulkEntry,
        Self::BulkSuccess,
        Self::BulkError,
        Self::UniformEntry,
        Self::UniformSuccess,
        Self::UniformError,
        Self::PayIn,
        Self::ProvisionalStatus,
        Self::FinalStatus,
    ];

    /// Its name for programs, its name for people, and its columns.
    fn layout(self) -> (&'static str, &'static str, [&'static [Column]; 2]) {
        match self {
            Self::BulkEntry => ("bulk_entry", "bulk entry file", [BULK, &[]]),
            Self::BulkSuccess => ("bulk_success", "bulk success file", [BULK, BULK_ACCEPTED]),
            Self::BulkError => ("bulk_error", "bulk error file", [BULK, BULK_REFUSED]),
            Self::UniformEntry => ("uniform_entry", "uniform entry file", [UNIFORM, &[]]),
            Self::UniformSuccess => ("uniform_success", "uniform success file", [UNIFORM, &[USER, MESSAGE]]),
            Self::UniformError => ("uniform_error", "uniform error file", [UNIFORM, &[USER, MESSAGE]]),
            Self::PayIn => ("pay_in", "pay-in report", [PAY_IN, &[]]),
            Self::ProvisionalStatus => ("provisional_status", "provisional status report", [STATUS, &[]]),
            Self::FinalStatus => ("final_status", "final status report", [STATUS, PAYOUT]),
        }
    }

    /// Its name for programs, such as `bulk_entry`. `Display` gives the name for people.
    pub fn as_str(self) -> &'static str {
        self.layout().0
    }

    /// Its columns in order, each with NSE's name for it.
    pub fn fields(self) -> impl Iterator<Item = (Field, &'static str)> {
        self.columns().map(|column| (column.field, column.name))
    }

    /// Whether the member writes it. NSE writes the others.
    pub fn is_entry(self) -> bool {
        matches!(self, Self::BulkEntry | Self::UniformEntry)
    }

    pub(crate) fn is_success(self) -> bool {
        matches!(self, Self::BulkSuccess | Self::UniformSuccess)
    }

    pub(crate) fn is_error(self) -> bool {
        matches!(self, Self::BulkError | Self::UniformError)
    }

    pub(crate) fn is_uniform(self) -> bool {
        matches!(self, Self::UniformEntry | Self::UniformSuccess | Self::UniformError)
    }

    pub(crate) fn is_status(self) -> bool {
        matches!(self, Self::ProvisionalStatus | Self::FinalStatus)
    }

    pub(crate) fn columns(self) -> impl Iterator<Item = &'static Column> {
        let [first, rest] = self.layout().2;
        first.iter().chain(rest)
    }

    pub(crate) fn width(self) -> usize {
        self.columns().count()
    }

    /// The field's place, counted from 0.
    pub(crate) fn place(self, field: Field) -> Option<usize> {
        self.columns().position(|column| column.field == field)
    }

    pub(crate) fn column(self, field: Field) -> Option<&'static Column> {
        self.columns().find(|column| column.field == field)
    }
}

impl fmt::Display for Format {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(self.layout().1)
    }
}
