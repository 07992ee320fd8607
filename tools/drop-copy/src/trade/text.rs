//! Short names that need no allocation.

use std::fmt;

use serde::{Serialize, Serializer};

/// At most `N` ASCII characters, padded with zeros.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Text<const N: usize>([u8; N]);

impl<const N: usize> Text<N> {
    /// Leaves out the blanks and zeros that end `bytes`. A byte that is not ASCII becomes `?`.
    pub fn new(mut bytes: [u8; N]) -> Self {
        bytes.iter_mut().rev().take_while(|byte| matches!(byte, 0 | b' ')).for_each(|byte| *byte = 0);
        Self(bytes.map(|byte| if byte.is_ascii() { byte } else { b'?' }))
    }

    pub fn as_str(&self) -> &str {
        str::from_utf8(&self.0).unwrap_or_default().trim_end_matches('\0')
    }
}

impl<const N: usize> fmt::Debug for Text<N> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_str().fmt(out)
    }
}

impl<const N: usize> Serialize for Text<N> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.serialize_str(self.as_str())
    }
}
