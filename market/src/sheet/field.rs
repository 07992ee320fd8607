//! What a sheet's columns can mean.

/// What a column of figures counts.
#[derive(Clone, Copy, Debug)]
pub struct Unit {
    /// It follows "is read in".
    pub name: &'static str,
    /// What may follow a heading to say so. `INR`, `rupees` and `₹` are as good as `Rs`.
    pub notes: &'static [&'static str],
}

/// Sums of money.
pub const RUPEES: Unit = Unit { name: "rupees", notes: &["Rs"] };
/// Prices of one unit.
pub const PRICE: Unit =
    Unit { name: "rupees", notes: &["Rs", "per share", "per unit", "Rs per share", "Rs per unit", "Rs/share"] };
/// Quantities, which are never in lots.
pub const SHARES: Unit = Unit { name: "single units", notes: &["units", "shares", "no", "nos", "no of shares"] };

#[derive(Clone, Copy, Debug)]
pub(super) enum Kind {
    Key,
    Note,
    Amount(Unit),
    Rate(Unit),
}

/// One meaning of a column. Its name is a heading too.
#[derive(Clone, Copy, Debug)]
pub struct Field {
    pub(super) name: &'static str,
    pub(super) headings: &'static [&'static str],
    pub(super) doubtful: &'static [&'static str],
    pub(super) stand_ins: &'static [&'static str],
    pub(super) kind: Kind,
}

impl Field {
    /// Text that says whose row it is, or what it is about. A total row has none.
    pub const fn key(name: &'static str, headings: &'static [&'static str]) -> Self {
        Self { name, headings, doubtful: &[], stand_ins: &[], kind: Kind::Key }
    }

    /// Any other text.
    pub const fn note(name: &'static str, headings: &'static [&'static str]) -> Self {
        Self { kind: Kind::Note, ..Self::key(name, headings) }
    }

    /// Figures that a total row adds up.
    pub const fn amount(name: &'static str, headings: &'static [&'static str], unit: Unit) -> Self {
        Self { kind: Kind::Amount(unit), ..Self::key(name, headings) }
    }

    /// Figures that have no total, such as prices.
    pub const fn rate(name: &'static str, headings: &'static [&'static str], unit: Unit) -> Self {
        Self { kind: Kind::Rate(unit), ..Self::key(name, headings) }
    }

    /// With headings that could mean this field or something else, and so are errors.
    #[must_use]
    pub const fn doubting(self, doubtful: &'static [&'static str]) -> Self {
        Self { doubtful, ..self }
    }

    /// With headings that could mean this field, and so are errors only in a sheet that lacks it.
    #[must_use]
    pub const fn or_perhaps(self, stand_ins: &'static [&'static str]) -> Self {
        Self { stand_ins, ..self }
    }

    /// What messages call it.
    pub const fn name(self) -> &'static str {
        self.name
    }

    pub(super) fn unit(self) -> Option<Unit> {
        match self.kind {
            Kind::Amount(unit) | Kind::Rate(unit) => Some(unit),
            Kind::Key | Kind::Note => None,
        }
    }
}
