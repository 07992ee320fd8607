//! Exchanges, markets, products, and the key that names an instrument (1.1.206).

use std::fmt;
use std::str::FromStr;

use boltline_base::Error;
use serde::{Serialize, Serializer};

/// Declares an enum whose values BOW writes sometimes as a number and sometimes as a name.
macro_rules! numbered {
    ($(#[$doc:meta])* $name:ident { $($variant:ident = $id:literal $word:literal $($alias:literal)*,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum $name {
            $(#[doc = concat!("`", $word, "`, which is ", $id, " on the wire.")] $variant = $id,)*
        }

        impl $name {
            /// Its number on the wire.
            pub fn id(self) -> i64 {
                self as i64
            }

            pub(crate) fn read(text: &str) -> Option<$name> {
                let is_among = |names: &[&str]| names.iter().any(|name| name.eq_ignore_ascii_case(text));
                $(if is_among(&[stringify!($id), $word, $($alias),*]) {
                    return Some($name::$variant);
                })*
                None
            }
        }

        impl FromStr for $name {
            type Err = Error;

            fn from_str(text: &str) -> Result<$name, Error> {
                let unknown = || Error::config(format_args!("\"{text:.40}\" is not one of {}",
                    [$($word),*].join(", ")));
                $name::read(text).ok_or_else(unknown)
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
                out.pad(match self { $($name::$variant => $word,)* })
            }
        }

        impl Serialize for $name {
            fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
                out.collect_str(self)
            }
        }
    };
}

numbered! {
    /// An exchange that BOW reaches.
    Exchange {
        Bse = 1 "bse",
        Nse = 2 "nse",
        Ncdex = 3 "ncdex",
        Mcx = 5 "mcx",
    }
}

numbered! {
    /// One of an exchange's markets.
    Market {
        Equity = 1 "equity",
        Derivative = 2 "derivative" "derivatives",
        Commodity = 3 "commodity" "commodities",
        Currency = 4 "currency",
        MutualFund = 5 "mutual_fund" "mutualfund" "mutual fund",
        Slb = 6 "slb",
        Ofs = 7 "ofs",
        Debt = 8 "debt",
        Repo = 9 "repo",
        Itp = 10 "itp",
    }
}

numbered! {
    /// Whether a position is to be closed the same day, or carried ("CNC").
    Product {
        Intraday = 1 "intraday" "intra" "n",
        Delivery = 2 "delivery" "cnc" "y",
    }
}

impl Product {
    pub(crate) fn flag(self) -> &'static str {
        match self {
            Product::Intraday => "N",
            Product::Delivery => "Y",
        }
    }
}

impl Market {
    /// What a price is multiplied by where it is written as an integer (1.1.23).
    pub(crate) fn scale(self) -> i64 {
        if self == Market::Currency { 10_000 } else { 100 }
    }

    /// What a strike is multiplied by. A repo has its tenure there.
    pub(crate) fn strike_scale(self) -> i64 {
        if self == Market::Repo { 1 } else { self.scale() }
    }
}

/// An instrument: BOW's own token, which is unique only within its exchange and market. As text it is
/// `token^exchange^market`, such as `244^1^1`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Key {
    pub(crate) exchange: Exchange,
    pub(crate) market: Market,
    pub(crate) token: i64,
}

impl Key {
    /// From its three parts.
    pub const fn new(token: i64, exchange: Exchange, market: Market) -> Key {
        Key { exchange, market, token }
    }

    /// BOW's id for the instrument. It is not the exchange's code.
    pub fn token(self) -> i64 {
        self.token
    }

    /// Where it trades.
    pub fn exchange(self) -> Exchange {
        self.exchange
    }

    /// In which market it trades.
    pub fn market(self) -> Market {
        self.market
    }

    pub(crate) fn read(text: &str) -> Option<Key> {
        let mut parts = text.splitn(3, '^');
        Some(Key::new(parts.next()?.parse().ok()?, Exchange::read(parts.next()?)?, Market::read(parts.next()?)?))
    }
}

impl FromStr for Key {
    type Err = Error;

    fn from_str(text: &str) -> Result<Key, Error> {
        Key::read(text)
            .ok_or_else(|| Error::config(format_args!("\"{text:.40}\" is not a key: write token^exchange^market")))
    }
}

impl fmt::Display for Key {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}^{}^{}", self.token, self.exchange.id(), self.market.id())
    }
}

impl Serialize for Key {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_str(self)
    }
}
