//! Small changes to bytes that are nearly right, which reach far deeper than bytes made from nothing.

use arbitrary::Arbitrary;

use crate::pick;

/// Changes one number. Fields of messages and of records are aligned to their size, and so is this.
#[derive(Arbitrary, Clone, Copy, Debug)]
pub struct Edit {
    place: u16,
    width: u8,
    value: Value,
}

#[derive(Arbitrary, Clone, Copy, Debug)]
enum Value {
    Small(u8),
    Any(u64),
    Plus(i8),
    BelowAllOnes(bool),
    AboveLeast(bool),
    Greatest,
}

impl Edit {
    pub fn apply(self, bytes: &mut [u8]) {
        let width = 1 << (self.width % 4);
        let Some(place) = pick(self.place, bytes.len() / width) else { return };
        let field = &mut bytes[place * width..][..width];
        let old = field.iter().rev().fold(0_u64, |sum, &byte| sum << 8 | u64::from(byte));
        let sign = 1_u64 << (8 * width - 1);
        let new = match self.value {
            Value::Small(value) => value.into(),
            Value::Any(value) => value,
            Value::Plus(step) => old.wrapping_add_signed(step.into()),
            Value::BelowAllOnes(by) => u64::MAX - u64::from(by),
            Value::AboveLeast(by) => sign + u64::from(by),
            Value::Greatest => sign - 1,
        };
        field.copy_from_slice(&new.to_le_bytes()[..width]);
    }
}
