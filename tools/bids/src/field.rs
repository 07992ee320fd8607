//! What a column can mean, whatever the format that it is in.

use boltline_market::sheet::{self, RUPEES, Unit};

const FACE_VALUE: Unit = Unit {
    name: "rupees, unless its column is called Units and counts units of Rs 100",
    notes: &["Rs", "face value", "FV", "face value Rs", "amount"],
};
const UNITS: Unit = Unit { name: "units of Rs 100", notes: &["units", "no", "nos", "units of Rs 100", "Rs 100 units"] };
const RATE: Unit = Unit {
    name: "rupees for Rs 100 of face value",
    notes: &["Rs", "per 100", "per Rs 100", "Rs per Rs 100", "per unit"],
};

/// What a cell may hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Letters and digits, which are compared in capitals.
    Word,
    /// A reference of the member's or NSE's choosing.
    Code,
    /// A person's or a firm's name.
    Name,
    /// NSE's own words. They may hold commas.
    Message,
    /// Digits that name something, and so are text.
    Digits,
    /// An amount, a price or a count.
    Number,
    Date,
    OneOf(&'static [&'static str]),
    Pan,
    /// A part of a demat account, whose shape depends on the depository.
    Account,
    Blank,
}

macro_rules! fields {
    ($($(#[$doc:meta])* $field:ident: $kind:expr, $names:expr;)*) => {
        /// The meaning of a column. Formats that give one thing different names share a field.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Field {
            $($(#[$doc])* $field,)*
        }

        impl Field {
            pub(crate) const ALL: &[Self] = &[$(Self::$field),*];

            pub(crate) fn kind(self) -> Kind {
                use Kind::*;
                match self {
                    $(Self::$field => $kind,)*
                }
            }

            /// Headings that people give this column, beside those of the layouts.
            pub(crate) fn headings(self) -> &'static [&'static str] {
                match self {
                    $(Self::$field => &$names,)*
                }
            }
        }
    };
}

fields! {
    /// The security.
    Symbol: Word, ["Symbol", "Security", "Security symbol", "Scrip symbol"];
    /// The security's series.
    Series: Word, ["Series"];
    /// `NSDL` or `CDSL`.
    Depository: OneOf(&["NSDL", "CDSL"]), ["Depository"];
    /// NSDL's id of the depository participant: `IN` and 6 digits.
    DpId: Account, ["DP ID", "DP ID no"];
    /// The investor's account: 8 digits at NSDL, 16 at CDSL.
    BeneficiaryId: Account, [
        "Beneficiary ID", "Client ID", "BO ID", "Demat", "Demat ID", "Demat no", "Demat account", "Demat account no",
        "Demat a/c", "Demat a/c no", "Beneficiary no", "Beneficiary account", "Beneficiary account no", "Beneficiary a/c",
        "Beneficiary a/c no", "BO account", "BO account no", "BO a/c no"
    ];
    /// The face value bid for, in rupees.
    FaceValue: Number, ["Face value", "FV", "Investment", "Investment amount", "Bid amount", "Bid value", "Amount", "Amt"];
    /// The face value bid for, in units of Rs 100.
    BidQty: Number, ["Bid Qty", "Units", "No of units"];
    /// What the exchange collects for each Rs 100 of face value.
    Rate: Number, ["Rate", "Price", "Bid rate", "Bid price"];
    /// The investor's Permanent Account Number.
    Pan: Pan, ["PAN", "Client PAN", "Investor PAN", "PAN card", "PAN card no"];
    /// The member's own reference.
    Reference: Code, ["Reference", "Ref", "Ref no"];
    /// NSE's number for the bid, also called the bid number. It is 0 or empty until the bid is accepted.
    OrderNumber: Digits, ["Order number", "Bid ID", "Order ID", "Exch order no", "Exchange order no", "NSE order no"];
    /// `N` for a new bid, `M` for a modification, `D` for a deletion.
    Activity: OneOf(&["N", "M", "D"]), ["Activity", "Action", "Txn type", "Transaction type"];
    /// The member gives it in the uniform files, and NSE in the bulk files.
    ApplicationNumber: Code, ["Application number"];
    /// What the bid costs until it is allotted, in rupees.
    AmountPayable: Number, ["Amount payable", "Payable", "Payable amount"];
    /// The login that made the upload.
    User: Message, ["User", "User ID"];
    /// Why NSE refused the row.
    ErrorMessage: Message, ["Error message", "Error"];
    /// The investor's category.
    Category: Code, ["Category"];
    /// The investor's name.
    ClientName: Name, ["Client name", "Name", "Investor name", "Name of client", "Name of investor"];
    /// Always `1`.
    CutOff: OneOf(&["1"]), ["Cut off"];
    /// `N` or empty.
    ChequeReceived: OneOf(&["N"]), ["Cheque received", "Chg_Recd_Flag"];
    /// Always empty.
    ChequeNumber: Blank, ["Cheque number"];
    /// The investor's bank.
    BankCode: Code, ["Bank code"];
    /// The bank's location.
    LocationCode: Code, ["Location code"];
    /// The row's number in a report.
    Serial: Number, ["Serial number", "S No"];
    /// The day on which the bid was entered.
    OrderDate: Date, ["Order date"];
    /// Always `M`.
    MemberType: OneOf(&["M"]), ["Member type"];
    /// The trading member.
    MemberCode: Word, ["Member code", "TM code"];
    /// The day of the auction.
    AuctionDate: Date, ["Auction date"];
    /// The day of settlement.
    SettlementDate: Date, ["Settlement date"];
    /// The cut-off price for Rs 100 of face value, without accrued interest.
    AllotmentPrice: Number, ["Allotment price"];
    /// The face value allotted, in rupees.
    AllotmentValue: Number, ["Allotment value"];
    /// Interest accrued on the allotment, in rupees.
    AccruedInterest: Number, ["Accrued interest"];
    /// What the allotment costs, in rupees.
    TotalConsideration: Number, ["Total consideration"];
    /// What NSE pays back, in rupees.
    Refund: Number, ["Refund"];
    /// The day of the refund.
    RefundDate: Date, ["Refund date"];
    /// The bid's status: `S` settled, `P` pending or `R` rejected, with NSE's words.
    Remarks: Message, ["Remarks"];
    /// `Client` or `Member`: whose account the securities went to.
    Payout: OneOf(&["Client", "Member"]), ["Securities payout"];
    /// The day on which the securities were paid out.
    PayoutDate: Date, ["Securities payout date"];
    /// Given only for a payout to the member.
    SettlementNumber: Digits, ["Settlement number"];
}

impl Field {
    /// What messages call it.
    pub(crate) fn name(self) -> &'static str {
        self.headings()[0]
    }

    /// How the reader of sheets is to treat its column.
    pub(crate) fn in_a_sheet(self) -> sheet::Field {
        let (name, headings) = (self.name(), self.headings());
        match self {
            Self::Pan | Self::BeneficiaryId | Self::OrderNumber | Self::Depository | Self::Activity => {
                sheet::Field::key(name, headings)
            }
            // A quantity could be rupees, or units that are a hundred times as much.
            Self::FaceValue => sheet::Field::amount(name, headings, FACE_VALUE).doubting(&["Quantity"]),
            Self::BidQty => sheet::Field::amount(name, headings, UNITS),
            Self::Rate => sheet::Field::rate(name, headings, RATE),
            Self::AmountPayable
            | Self::AllotmentValue
            | Self::AccruedInterest
            | Self::TotalConsideration
            | Self::Refund => sheet::Field::amount(name, headings, RUPEES),
            _ => sheet::Field::note(name, headings),
        }
    }
}
