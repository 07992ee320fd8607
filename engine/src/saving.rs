//! Values laid end to end, as a checkpoint stores them.

use serde::Serialize;
use serde::de::DeserializeOwned;

#[derive(Default)]
pub(crate) struct Saver(pub Vec<u8>);

impl Saver {
    #[inline]
    pub fn put(&mut self, value: impl Serialize) {
        postcard::to_io(&value, &mut self.0).expect("a vector takes every write, and every length is known");
    }

    /// `values` must have `len` items.
    pub fn put_all(&mut self, len: usize, values: impl IntoIterator<Item = impl Serialize>) {
        self.put(len);
        values.into_iter().for_each(|value| self.put(value));
    }
}

/// Each method gives `None` if the bytes are not what was asked for.
pub(crate) struct Loader<'a>(pub &'a [u8]);

impl Loader<'_> {
    #[inline(always)]
    pub fn take<T: DeserializeOwned>(&mut self) -> Option<T> {
        let (value, rest) = postcard::take_from_bytes(self.0).ok()?;
        self.0 = rest;
        Some(value)
    }

    /// Takes a value, which must be this one.
    pub fn expect<T: DeserializeOwned + PartialEq>(&mut self, value: T) -> Option<()> {
        (self.take::<T>()? == value).then_some(())
    }

    /// How many values [`each`](Self::each) is about to give, as far as there are bytes for them.
    pub fn count(&self) -> usize {
        Loader(self.0).take().unwrap_or(0).min(self.0.len())
    }

    /// Gives `keep` what [`Saver::put_all`] was given, until it refuses one.
    #[inline]
    pub fn each<T: DeserializeOwned>(&mut self, mut keep: impl FnMut(T) -> Option<()>) -> Option<()> {
        (0..self.take::<usize>()?).try_for_each(|_| keep(self.take()?))
    }

    /// The same, where any value will do.
    #[inline]
    pub fn all<T: DeserializeOwned>(&mut self, mut keep: impl FnMut(T)) -> Option<()> {
        self.each(|value| {
            keep(value);
            Some(())
        })
    }
}

/// For `#[serde(with)]`: a value that has a layout of its own, as its bytes.
pub(crate) mod as_bytes {
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serializer};
    use zerocopy::{FromBytes, Immutable, IntoBytes};

    pub fn serialize<S: Serializer>(value: &(impl IntoBytes + Immutable), serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(value.as_bytes())
    }

    pub fn deserialize<'a, D: Deserializer<'a>, T: FromBytes>(deserializer: D) -> Result<T, D::Error> {
        T::read_from_bytes(<&[u8]>::deserialize(deserializer)?).map_err(|_| D::Error::custom("the wrong length"))
    }
}
