//! The kinds of field, and the macro that makes a layout's reader, writer and size check from one declaration.

use std::fmt;

use boltline_base::{Password, printable};
use zeroize::Zeroize;

/// A password's field has 11 bytes, of which the last is NUL.
pub const MAX_PASSWORD_LEN: usize = 10;

/// IML is little-endian. NFCAST is big-endian.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    Little,
    Big,
}

pub trait Field: Sized {
    const LEN: usize;

    /// Takes the field from the front of `bytes`. `None` if they are too few.
    fn read(bytes: &mut &[u8], order: Order) -> Option<Self>;

    fn write(&self, out: &mut Vec<u8>, order: Order);
}

fn take<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
    bytes.split_off(..N)?.try_into().ok()
}

macro_rules! integers {
    ($($integer:ty),*) => {$(
        impl Field for $integer {
            const LEN: usize = size_of::<Self>();

            fn read(bytes: &mut &[u8], order: Order) -> Option<Self> {
                take(bytes).map(if order == Order::Big { Self::from_be_bytes } else { Self::from_le_bytes })
            }

            fn write(&self, out: &mut Vec<u8>, order: Order) {
                out.extend(if order == Order::Big { self.to_be_bytes() } else { self.to_le_bytes() });
            }
        }
    )*};
}

integers!(u8, i16, i32, u32, i64);

impl<T: Field, const N: usize> Field for [T; N] {
    const LEN: usize = N * T::LEN;

    fn read(bytes: &mut &[u8], order: Order) -> Option<Self> {
        (0..N).map(|_| T::read(bytes, order)).collect::<Option<Vec<T>>>()?.try_into().ok()
    }

    fn write(&self, out: &mut Vec<u8>, order: Order) {
        self.iter().for_each(|item| item.write(out, order));
    }
}

/// Text in `N` bytes, with only NUL after the first NUL. It is compared and displayed without the spaces round it.
#[derive(Clone, Copy, Eq)]
pub struct Text<const N: usize>([u8; N]);

impl<const N: usize> Text<N> {
    /// Cuts what leaves no room for the closing NUL.
    pub fn new(text: impl AsRef<[u8]>) -> Self {
        let mut bytes = [0; N];
        bytes[..N - 1].iter_mut().zip(text.as_ref()).for_each(|(place, byte)| *place = *byte);
        Self(bytes)
    }

    fn trimmed(&self) -> &[u8] {
        self.0.split(|&byte| byte == 0).next().unwrap_or_default().trim_ascii()
    }
}

impl<const N: usize> PartialEq for Text<N> {
    fn eq(&self, other: &Self) -> bool {
        self.trimmed() == other.trimmed()
    }
}

impl<const N: usize> Default for Text<N> {
    fn default() -> Self {
        Self([0; N])
    }
}

impl<const N: usize> Field for Text<N> {
    const LEN: usize = N;

    fn read(bytes: &mut &[u8], _: Order) -> Option<Self> {
        let mut text = take(bytes)?;
        text.iter_mut().skip_while(|byte| **byte != 0).for_each(|byte| *byte = 0);
        Some(Self(text))
    }

    fn write(&self, out: &mut Vec<u8>, _: Order) {
        out.extend(self.0);
    }
}

impl<const N: usize> fmt::Display for Text<N> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&printable(String::from_utf8_lossy(self.trimmed())))
    }
}

impl<const N: usize> fmt::Debug for Text<N> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "\"{self}\"")
    }
}

/// A password's field. It prints as `***`, and is wiped when dropped.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Secret(Text<{ MAX_PASSWORD_LEN + 1 }>);

impl Secret {
    pub fn new(text: &str) -> Self {
        Self(Text::new(text))
    }
}

impl From<&Password> for Secret {
    fn from(password: &Password) -> Self {
        Self(Text::new(password.as_bytes()))
    }
}

impl Field for Secret {
    const LEN: usize = MAX_PASSWORD_LEN + 1;

    fn read(bytes: &mut &[u8], order: Order) -> Option<Self> {
        Text::read(bytes, order).map(Self)
    }

    fn write(&self, out: &mut Vec<u8>, order: Order) {
        self.0.write(out, order);
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("***")
    }
}

impl Drop for Secret {
    fn drop(&mut self) {
        self.0.0.zeroize();
    }
}

/// Declares layouts as `Name[bytes] { field: Type, .. }`. `filler N` is so many bytes before the first field, or after
/// the field that it follows. Fillers are written as zeros and never looked at.
macro_rules! layouts {
    ($(
        $(#[$doc:meta])*
        $name:ident[$len:literal] $(filler $lead:literal)? { $($field:ident: $kind:ty $(=> filler $gap:literal)?),* $(,)? }
    )*) => {$(
        $(#[$doc])*
        #[derive(Clone, Debug, Default, PartialEq, Eq)]
        pub struct $name {
            $(pub $field: $kind),*
        }

        const _: () = assert!($len == $($lead +)? $(<$kind>::LEN $(+ $gap)? +)* 0);

        impl Field for $name {
            const LEN: usize = $len;

            fn read(bytes: &mut &[u8], order: Order) -> Option<Self> {
                $(bytes.split_off(..$lead)?;)?
                $(
                    let $field = <$kind as Field>::read(bytes, order)?;
                    $(bytes.split_off(..$gap)?;)?
                )*
                Some(Self { $($field),* })
            }

            fn write(&self, out: &mut Vec<u8>, order: Order) {
                $(out.extend([0; $lead]);)?
                $(
                    self.$field.write(out, order);
                    $(out.extend([0; $gap]);)?
                )*
            }
        }
    )*};
}

pub(super) use layouts;
