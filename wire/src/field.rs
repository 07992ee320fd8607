//! The types of fields (manual 7.2): little-endian, aligned to one byte, and each with a no-value.

use std::fmt;

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

macro_rules! scalars {
    ($($(#[$doc:meta])* $name:ident($int:ty), none $none:expr;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
        #[repr(transparent)]
        pub struct $name([u8; size_of::<$int>()]);

        impl $name {
            /// The no-value.
            pub const NONE: Self = Self::new($none);

            /// The field that holds `value`.
            #[inline]
            pub const fn new(value: $int) -> Self {
                Self(value.to_le_bytes())
            }

            /// The number as sent, even if it is the no-value.
            #[inline]
            pub const fn raw(self) -> $int {
                <$int>::from_le_bytes(self.0)
            }

            /// The number, unless it is the no-value.
            #[inline]
            pub const fn get(self) -> Option<$int> {
                if self.raw() == $none { None } else { Some(self.raw()) }
            }
        }

        impl From<$int> for $name {
            #[inline]
            fn from(value: $int) -> Self {
                Self::new(value)
            }
        }

        impl From<Option<$int>> for $name {
            #[inline]
            fn from(value: Option<$int>) -> Self {
                value.map_or(Self::NONE, Self::new)
            }
        }

        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.get().fmt(f)
            }
        }
    )*};
}

scalars! {
    /// An unsigned number of one byte.
    U8(u8), none u8::MAX;
    /// An unsigned number of two bytes.
    U16(u16), none u16::MAX;
    /// An unsigned number of four bytes, or a date as YYYYMMDD.
    U32(u32), none u32::MAX;
    /// An unsigned number of eight bytes, or a time in nanoseconds since 1970.
    U64(u64), none u64::MAX;
    /// A signed number of one byte.
    I8(i8), none i8::MIN;
    /// A signed number of four bytes, or a quantity.
    I32(i32), none i32::MIN;
    /// A signed number of eight bytes, an amount, or a price with eight decimals.
    I64(i64), none i64::MIN;
    /// One ASCII character.
    Char(u8), none 0;
}

/// Text of up to `N` bytes, ended by a NUL if it is shorter.
#[derive(Clone, Copy, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(transparent)]
pub struct Text<const N: usize>([u8; N]);

impl<const N: usize> Text<N> {
    /// The no-value, which is the empty text.
    pub const NONE: Self = Self([0; N]);

    /// The first `N` bytes of `text`, filled up with zeros.
    #[inline]
    pub const fn new(text: &[u8]) -> Self {
        let len = if text.len() < N { text.len() } else { N };
        let mut bytes = [0; N];
        bytes.split_at_mut(len).0.copy_from_slice(text.split_at(len).0);
        Self(bytes)
    }

    /// The text up to its first NUL.
    #[inline]
    pub fn as_bytes(&self) -> &[u8] {
        until_nul(&self.0)
    }
}

impl<const N: usize> fmt::Debug for Text<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\"{}\"", self.as_bytes().escape_ascii())
    }
}

/// A password, key or initialisation vector, which `Debug` does not show.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(transparent)]
pub struct Secret<const N: usize>(Text<N>);

impl<const N: usize> Secret<N> {
    /// The no-value.
    pub const NONE: Self = Self(Text::NONE);

    /// The first `N` bytes of `secret`, NULs included, filled up with zeros.
    pub const fn new(secret: &[u8]) -> Self {
        Self(Text::new(secret))
    }

    /// A password: the bytes up to the first NUL.
    pub fn as_bytes(&self) -> &[u8] {
        self.0.as_bytes()
    }

    /// A key or an initialisation vector: all the bytes.
    pub const fn raw(&self) -> &[u8; N] {
        &self.0.0
    }
}

impl<const N: usize> fmt::Debug for Secret<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(HIDDEN)
    }
}

/// `N` opaque bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(transparent)]
pub struct Data<const N: usize>([u8; N]);

impl<const N: usize> Data<N> {
    /// The no-value, which is all zeros.
    pub const NONE: Self = Self([0; N]);

    /// The field that holds `bytes`.
    #[inline]
    pub const fn new(bytes: [u8; N]) -> Self {
        Self(bytes)
    }

    /// The bytes as sent, even if they are the no-value.
    #[inline]
    pub const fn raw(&self) -> &[u8; N] {
        &self.0
    }

    /// The bytes, unless they are the no-value.
    #[inline]
    pub fn get(&self) -> Option<[u8; N]> {
        (*self != Self::NONE).then_some(self.0)
    }
}

/// What is shown in place of a secret.
pub(crate) const HIDDEN: &str = "***";

#[inline]
pub(crate) fn until_nul(text: &[u8]) -> &[u8] {
    &text[..text.iter().position(|&byte| byte == 0).unwrap_or(text.len())]
}
