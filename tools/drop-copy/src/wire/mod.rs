//! Version 2.1 on the wire. Each layout is declared once, with the specification's names. Numbers are big-endian.

pub mod codes;
pub mod frame;
#[cfg(test)]
mod tests;
mod trade;

use std::sync::LazyLock;

use boltline_base::Time;
use zerocopy::big_endian::{F64, I16, I32, I64, U16, U32};
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes, KnownLayout, Unaligned};

pub use self::trade::Received;

pub const SIGN_ON_REQUEST_IN: i16 = 2300;
pub const SIGN_ON_REQUEST_OUT: i16 = 2301;
pub const DC_DOWNLOAD_REQUEST: i16 = 8000;
pub const HEARTBEAT: i16 = 23506;
pub const TRADE_CONFIRMATION: i16 = 2222;
pub const TRADE_CANCEL_CONFIRM: i16 = 2282;
pub const TRADE_CANCEL_REJECT: i16 = 2286;
pub const TRADE_MODIFY_CONFIRM: i16 = 2287;

pub const PASSWORD_BYTES: usize = 8;
pub const SECOND_NS: u64 = 1_000_000_000;
/// Midnight in India on 1 January 1980, from which the exchange counts.
pub static EPOCH: LazyLock<Time> =
    LazyLock::new(|| Time::from_india(jiff::civil::date(1980, 1, 1).into()).expect("1980 is after 1970"));

/// A TimeStamp1.
pub type Stamp = [u8; 8];

macro_rules! layouts {
    ($($(#[$doc:meta])* $name:ident, $bytes:literal { $($field:ident: $type:ty,)* })*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
        #[repr(C)]
        pub struct $name { $(pub $field: $type,)* }

        const _: () = assert!(size_of::<$name>() == $bytes);
    )*};
}

layouts! {
    /// What precedes each message (chapter 3).
    Prefix, 22 {
        length: U16,
        sequence_number: U32,
        checksum: [u8; 16],
    }

    /// Table 2.2. By itself it is a heartbeat (table 2.8). Seconds are read unsigned, so that they outlast 2048.
    Header, 40 {
        transaction_code: I16,
        log_time: U32,
        alpha_char: [u8; 2],
        trader_id: I32,
        error_code: I16,
        time_stamp: I64,
        time_stamp1: Stamp,
        time_stamp2: [u8; 8],
        message_length: I16,
    }

    /// Table 2.6.
    ErrorResponse, 180 {
        header: Header,
        reserved: [u8; 12],
        error_message: [u8; 128],
    }

    /// Table 4.1, both the request and its answer.
    SignOn, 276 {
        header: Header,
        user_id: I32,
        reserved1: [u8; 8],
        password: [u8; PASSWORD_BYTES],
        reserved2: [u8; 46],
        broker_id: [u8; 5],
        reserved3: [u8; 165],
    }

    /// Table 5.1.
    DownloadRequest, 48 {
        header: Header,
        sequence_number: Stamp,
    }

    /// Table 5.2, which all four trade messages share.
    TradeConfirmation, 228 {
        header: Header,
        response_order_number: F64,
        broker_number: [u8; 5],
        reserved1: u8,
        trader_num: I32,
        account_num: [u8; 10],
        buy_sell: I16,
        original_vol: I32,
        disclosed_vol: I32,
        remaining_vol: I32,
        disclosed_vol_remaining: I32,
        price: I32,
        order_flags: U16,
        gtd: I32,
        fill_number: I32,
        fill_qty: I32,
        fill_price: I32,
        vol_filled_today: I32,
        activity_type: [u8; 2],
        activity_time: U32,
        op_order_number: F64,
        op_broker_number: [u8; 5],
        symbol: [u8; 10],
        series: [u8; 2],
        reserved2: u8,
        book_type: I16,
        new_volume: I32,
        pro_client: I16,
        pan: [u8; 10],
        algo_id: I32,
        reserved_filler: I16,
        last_activity_reference: I64,
        nnf_field: F64,
        reserved3: [u8; 44],
    }
}

impl Header {
    /// The header of a message with the layout `T`.
    pub fn of<T>(transaction_code: i16, user_id: i32) -> Header {
        Header {
            transaction_code: transaction_code.into(),
            alpha_char: *b"  ",
            trader_id: user_id.into(),
            message_length: I16::new(size_of::<T>() as i16),
            ..Header::new_zeroed()
        }
    }
}

/// Text as the host wants it: filled with blanks, and cut to the field.
pub fn padded<const N: usize>(text: &[u8]) -> [u8; N] {
    std::array::from_fn(|index| text.get(index).copied().unwrap_or(b' '))
}

/// Reads a message of any length as a `T`: what is missing is zero, and what is extra is left.
pub fn read_leniently<T: FromBytes + IntoBytes>(message: &[u8]) -> T {
    let mut layout = T::new_zeroed();
    let len = message.len().min(size_of::<T>());
    layout.as_mut_bytes()[..len].copy_from_slice(&message[..len]);
    layout
}
