//! Appending a message to a buffer.

use std::marker::PhantomData;

use crate::frame::ALIGNMENT;
use crate::{Entry, Has, Message};

/// Appends the fixed part of a message to `out`, without allocating if `out` has room.
///
/// The writer sets BodyLen and every counter, whatever `fixed` holds in them.
#[inline]
pub fn write<'a, M: Message>(out: &'a mut Vec<u8>, fixed: &M) -> Writer<'a, M> {
    let start = out.len();
    out.extend_from_slice(fixed.as_bytes());
    for group in M::TEMPLATE.groups {
        group.counter.set(&mut out[start..], 0);
    }
    if let Some(text) = M::TEMPLATE.var_text {
        text.counter.set(&mut out[start..], 0);
    }
    Writer { out, start, template: PhantomData }
}

/// A message being written. Add its groups in layout order, or its text, then call [`finish`](Self::finish).
#[must_use = "the message is incomplete until `finish` is called"]
pub struct Writer<'a, M> {
    out: &'a mut Vec<u8>,
    start: usize,
    template: PhantomData<M>,
}

impl<M: Message> Writer<'_, M> {
    /// Adds one entry to its group.
    ///
    /// # Panics
    ///
    /// If the group already has [`Has::MAX`] entries, or a later group has any. A caller whose entries come from
    /// outside must bound them first: dropping one here would lose a quote or a fill in silence.
    #[inline]
    pub fn entry<G: Entry>(&mut self, entry: &G) -> &mut Self
    where
        M: Has<G>,
    {
        let message = &mut self.out[self.start..];
        let group = &M::TEMPLATE.groups[M::INDEX];
        let count = group.counter.get(message);
        assert!(count < group.max, "{} is full", group.name);
        assert!(M::TEMPLATE.end_of_groups(M::INDEX + 1, message) == message.len(), "{} is out of order", group.name);
        group.counter.set(message, count + 1);
        self.out.extend_from_slice(entry.as_bytes());
        self
    }

    /// Adds each of `entries`, as [`entry`](Self::entry) does.
    #[inline]
    pub fn entries<G: Entry>(&mut self, entries: impl IntoIterator<Item = G>) -> &mut Self
    where
        M: Has<G>,
    {
        for entry in entries {
            self.entry(&entry);
        }
        self
    }

    /// Adds to the variable text, cut to the most that the template allows. Compiles only for a template that has one.
    pub fn text(&mut self, text: &[u8]) -> &mut Self {
        let field = const { M::TEMPLATE.var_text.expect("the template has no VarText") };
        let message = &mut self.out[self.start..];
        let written = field.counter.get(message);
        let added = text.len().min(field.max - written);
        field.counter.set(message, written + added);
        self.out.extend_from_slice(&text[..added]);
        self
    }

    /// Completes the message and returns its length.
    #[inline]
    pub fn finish(&mut self) -> usize {
        // Fixed parts and entries are whole multiples already.
        if M::TEMPLATE.var_text.is_some() {
            let len = self.out.len() - self.start;
            self.out.resize(self.start + len.next_multiple_of(ALIGNMENT), 0);
        }
        let message = &mut self.out[self.start..];
        let body_len = (message.len() as u32).to_le_bytes();
        message[..body_len.len()].copy_from_slice(&body_len);
        message.len()
    }
}
