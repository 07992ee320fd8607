//! The exchange's rules on what a session may send.

/// A rule that a request can break. The numbers are stored in the journal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum Rule {
    PersistentOnHf = 1,
}

impl Rule {
    pub(crate) const fn text(self) -> &'static str {
        match self {
            Self::PersistentOnHf => "a high-frequency session cannot send persistent orders",
        }
    }

    pub(crate) const fn from_u8(number: u8) -> Option<Self> {
        match number {
            1 => Some(Self::PersistentOnHf),
            _ => None,
        }
    }
}
