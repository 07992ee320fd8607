//! Boltline's C interface. `boltline-ffi` links this crate into the C libraries, and cbindgen makes `boltline.h` of it,
//! so its documentation is written for C. The header is a promise, and these Rust items are not.
//!
//! # Safety
//!
//! Every `unsafe` function here has the one contract that opens the header: a pointer is null, or points to a struct of
//! at least its `size` bytes, to as many of those as its count says, or to a string that ends in a zero byte. The same
//! goes for the pointers inside a struct.

#![expect(clippy::missing_safety_doc, reason = "the contract is stated once, above")]
#![expect(missing_docs, reason = "a field or a constant with no comment is the key or the word of `boltline run`")]

mod armed;
mod batch;
mod books;
mod cancels;
mod choices;
mod codes;
mod control;
mod engine;
mod event;
mod instruments;
mod names;
mod orders;
mod pointers;
mod quotes;
mod reading;
mod result;
mod router;
mod services;
mod status;
#[cfg(test)]
mod tests;
mod words;

pub use self::{
    armed::*, batch::*, books::*, cancels::*, choices::*, codes::*, control::*, engine::*, event::*, instruments::*,
    names::*, orders::*, quotes::*, reading::*, result::*, router::*, services::*, status::*, words::*,
};

/// The library's builders take one option a call. These make the call depend on a field.
trait Builder: Sized {
    #[inline]
    fn with<T>(self, option: Option<T>, set: impl FnOnce(Self, T) -> Self) -> Self {
        if let Some(value) = option { set(self, value) } else { self }
    }

    #[inline]
    fn when(self, is_wanted: bool, set: impl FnOnce(Self) -> Self) -> Self {
        if is_wanted { set(self) } else { self }
    }
}

impl<T> Builder for T {}

/// An optional number, which is 0 if it is left out.
fn given<T: Default + PartialEq>(number: T) -> Option<T> {
    (number != T::default()).then_some(number)
}
