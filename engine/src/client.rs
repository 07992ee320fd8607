//! A client's code, and the small number by which the engine's tables know it.

use std::fmt;
use std::str::FromStr;
use std::sync::{LazyLock, Mutex, OnceLock};

use boltline_base::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::sync::lock;
use crate::table::{Keyed, Table};

/// The code by which the exchange knows a client: 1 to 12 of `A-Z`, `0-9` and `*-./\`. `OWN` is the member itself.
///
/// ```
/// let client: boltline::ClientCode = "K7001".parse()?;
/// assert_eq!(client.as_str(), "K7001");
/// # Ok::<(), boltline::Error>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ClientCode([u8; 12]);

impl ClientCode {
    pub(crate) const OWN: Self = Self(*b"OWN\0\0\0\0\0\0\0\0\0");

    /// From its bytes, which may be followed by zeroes.
    pub(crate) fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let is_valid = |byte: &u8| matches!(byte, b'A'..=b'Z' | b'0'..=b'9' | b'*' | b'-' | b'.' | b'/' | b'\\');
        let (text, rest) = bytes.split_at(bytes.iter().take_while(|byte| is_valid(byte)).count());
        let mut code = [0; 12];
        code.get_mut(..text.len())?.copy_from_slice(text);
        (!text.is_empty() && rest.iter().all(|&byte| byte == 0)).then_some(Self(code))
    }

    /// The inverse of [`to_bytes`](Self::to_bytes). Nothing is a code unless it is safe to show.
    #[inline]
    pub(crate) fn from_stored(bytes: [u8; 12]) -> Option<Self> {
        let is_shown = |byte: u8| byte == 0 || byte.wrapping_sub(b'*') <= b'\\' - b'*';
        (bytes[0] != 0 && bytes.iter().fold(true, |all, &byte| all & is_shown(byte))).then_some(Self(bytes))
    }

    /// Padded with zeroes.
    #[inline]
    pub(crate) fn to_bytes(self) -> [u8; 12] {
        self.0
    }

    /// The code as text.
    pub fn as_str(&self) -> &str {
        str::from_utf8(&self.0).unwrap_or_default().trim_end_matches('\0')
    }

    /// The inverse of [`to_words`](Self::to_words).
    pub(crate) fn from_words(words: (u64, u32)) -> Option<Self> {
        let mut bytes = [0; 12];
        bytes[..8].copy_from_slice(&words.0.to_le_bytes());
        bytes[8..].copy_from_slice(&words.1.to_le_bytes());
        Self::from_bytes(&bytes)
    }

    #[inline]
    pub(crate) fn to_words(self) -> (u64, u32) {
        let [first @ .., a, b, c, d] = self.0;
        (u64::from_le_bytes(first), u32::from_le_bytes([a, b, c, d]))
    }
}

impl FromStr for ClientCode {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::from_bytes(text.as_bytes()).filter(|code| code.as_str() == text).ok_or_else(|| {
            let shown = &text[..text.floor_char_boundary(40)];
            Error::config(format_args!("{shown:?} is not a client code, which is 1 to 12 of A-Z, 0-9 and *-./\\"))
        })
    }
}

impl fmt::Display for ClientCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl fmt::Debug for ClientCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_str().fmt(f)
    }
}

impl Serialize for ClientCode {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.as_str())
    }
}

impl<'de> Deserialize<'de> for ClientCode {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(de::Error::custom)
    }
}

/// A client's number. It holds for the life of the process and no longer, so what is stored is always the code.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Client(u32);

const PAGE: usize = 256;
const PAGES: usize = 1024;

/// The codes by number, and the same for a thread that must not wait.
static NUMBERS: LazyLock<Mutex<Table<ClientCode>>> = LazyLock::new(|| {
    let mut numbers = Table::new(4096);
    for code in if cfg!(test) { &["C1", "C2"][..] } else { &[] } {
        ClientCode::from_bytes(code.as_bytes()).and_then(|code| Client::add(&mut numbers, code));
    }
    Mutex::new(numbers)
});
static CODES: ByClient<ClientCode> = ByClient::new();

impl Keyed for ClientCode {
    fn key(&self) -> (u64, u32) {
        self.to_words()
    }
}

impl Client {
    /// Of what is no known client's.
    pub const NOBODY: Self = Self((PAGE * PAGES) as u32);

    /// `None` if the process has met 262,144 other codes.
    pub fn of(code: ClientCode) -> Option<Self> {
        let mut numbers = lock(&NUMBERS);
        numbers.find(code.key()).map(|number| Self(number as u32)).or_else(|| Self::add(&mut numbers, code))
    }

    pub fn require(code: ClientCode) -> Result<Self, Error> {
        Self::of(code).ok_or_else(|| {
            Error::runtime(format_args!("there is no room for another client than the {} so far", PAGE * PAGES))
        })
    }

    /// Nobody, unless the text is a code.
    pub fn named(text: &str) -> Self {
        ClientCode::from_bytes(text.as_bytes()).and_then(Self::of).unwrap_or(Self::NOBODY)
    }

    fn add(numbers: &mut Table<ClientCode>, code: ClientCode) -> Option<Self> {
        let client = Self(numbers.len() as u32);
        CODES.get_or_make(client, || code)?;
        numbers.push(code);
        Some(client)
    }

    #[inline]
    pub fn code(self) -> Option<ClientCode> {
        CODES.get(self).copied()
    }

    /// It fits 24 bits.
    #[inline(always)]
    pub const fn number(self) -> u32 {
        self.0
    }

    #[inline(always)]
    pub const fn from_number(number: u32) -> Self {
        Self(number)
    }
}

impl fmt::Debug for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.code().as_ref().map_or("nobody", ClientCode::as_str))
    }
}

impl Serialize for Client {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.code().serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Client {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Option::<&str>::deserialize(deserializer)?.map_or(Self::NOBODY, Self::named))
    }
}

/// Something for each client that has needed it. Any thread may add to it, and reading takes no lock.
pub(crate) struct ByClient<T>([OnceLock<Box<[OnceLock<T>]>>; PAGES]);

impl<T> ByClient<T> {
    pub const fn new() -> Self {
        Self([const { OnceLock::new() }; PAGES])
    }

    #[inline]
    pub fn get(&self, Client(number): Client) -> Option<&T> {
        self.0.get(number as usize / PAGE)?.get()?.get(number as usize % PAGE)?.get()
    }

    /// `None` for nobody.
    #[inline]
    pub fn get_or_make(&self, Client(number): Client, make: impl FnOnce() -> T) -> Option<&T> {
        let page = self.0.get(number as usize / PAGE)?.get_or_init(|| (0..PAGE).map(|_| OnceLock::new()).collect());
        Some(page.get(number as usize % PAGE)?.get_or_init(make))
    }

    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.0.iter().filter_map(OnceLock::get).flatten().filter_map(OnceLock::get)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_code_is_what_the_manual_allows_and_nothing_else() {
        for good in ["A", "K7001", "ABCDEFGHIJKL", r"*-./\"] {
            let code: ClientCode = good.parse().unwrap();
            assert_eq!((code.as_str(), ClientCode::from_words(code.to_words())), (good, Some(code)));
            assert_eq!(Client::of(code).and_then(Client::code), Some(code));
        }
        for bad in ["", "k1", "K 1", "K1\0", "ABCDEFGHIJKLM", "Ké", "=1+1"] {
            assert!(bad.parse::<ClientCode>().unwrap_err().to_string().contains("is not a client code"), "{bad}");
        }
    }
}
