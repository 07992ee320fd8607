//! Reading a message in place.

use std::fmt;
use std::ops::Deref;

use zerocopy::FromBytes;

use crate::{Entry, Error, Has, Message};

/// Reads `message`, as cut out by [`frame`](crate::frame), with the layout of `M`.
///
/// The caller chooses `M` from [`template_id`](crate::template_id), which is not checked again. Bytes beyond the layout
/// are skipped, since a later version of the interface may add fields.
#[inline]
pub fn read<M: Message>(message: &[u8]) -> Result<View<'_, M>, Error> {
    M::TEMPLATE.check(message)?;
    let Ok((fixed, _)) = M::ref_from_prefix(message) else { unreachable!("the length was checked") };
    Ok(View { fixed, bytes: message })
}

/// A message whose length and counters have been checked. It dereferences to the fixed part.
#[derive(Clone, Copy)]
pub struct View<'a, M> {
    fixed: &'a M,
    bytes: &'a [u8],
}

impl<'a, M: Message> View<'a, M> {
    /// The fixed part.
    #[inline]
    pub fn fixed(&self) -> &'a M {
        self.fixed
    }

    /// The whole message as it was given.
    #[inline]
    pub fn bytes(&self) -> &'a [u8] {
        self.bytes
    }

    /// The entries of a repeating group.
    #[inline]
    pub fn group<G: Entry>(&self) -> &'a [G]
    where
        M: Has<G>,
    {
        let entries = &self.bytes[M::TEMPLATE.group_range(M::INDEX, self.bytes)];
        <[G]>::ref_from_bytes(entries).unwrap_or_else(|_| unreachable!("the range is a whole number of entries"))
    }

    /// The VarTextLen bytes of the variable text, or none if the template has no such field.
    #[inline]
    pub fn var_text(&self) -> &'a [u8] {
        &self.bytes[M::TEMPLATE.text_range(self.bytes)]
    }
}

impl<M> Deref for View<'_, M> {
    type Target = M;

    #[inline]
    fn deref(&self) -> &M {
        self.fixed
    }
}

// Not derived, because the raw bytes may hold a secret.
impl<M: fmt::Debug> fmt::Debug for View<'_, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.fixed.fmt(f)
    }
}
