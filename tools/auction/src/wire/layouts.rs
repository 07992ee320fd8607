//! Every layout. A size leaves out the MsgType, with which each message starts. Rates are in paise.

use super::field::{Field, Order, Secret, Text, layouts};

/// A notice number, which names one auction.
pub type Notice = Text<11>;

// The logon to BOLTPlus, which the auction's document leaves out. These are as a public IML terminal has them.
layouts! {
    Register[12] { slot: i32, member: u32, trader: u32 }

    RegisterReply[92] { slot: i32, tag: i32, code: i32, text: Text<80> }

    /// A logon or a logoff.
    Credentials[16] { password: Secret => filler 1, tag: i32 }

    LogonReply[548] {
        code: i16 => filler 2,
        session: u32 => filler 4,
        text: Text<40>,
        message_of_the_day: Text<400> => filler 92,
        tag: i32,
    }

    LogoffReply[52] { code: i16 => filler 6, text: Text<40>, tag: i32 }

    ForcedLogoff[46] { code: i16, session: i32, text: Text<40> }

    PasswordChange[26] { old: Secret, new: Secret, tag: i32 }

    PasswordReply[46] { code: i16, text: Text<40>, tag: i32 }
}

layouts! {
    /// A request that is only its tag (§4.1, §4.4, §4.18).
    Tagged[4] { tag: i32 }

    /// §4.2
    ConnectReply[48] { tag: i32, code: i16, session: i16, text: Text<40> }

    /// §4.3
    Disconnected[48] { tag: i32, code: i16 => filler 2, text: Text<40> }

    /// §4.5
    MasterReply[46] { tag: i32, code: i16, text: Text<40> }

    /// §4.6
    MasterHead[24] { count: i32, tag: i32, auction: i16, settlement: i16, notice: Notice => filler 1 }

    /// §4.6, which gives the group no length.
    ScripRecord[62] {
        scrip: u32,
        ceiling: i32,
        hawala: i32,
        close: i32 => filler 4,
        floor: i32,
        qty: i32,
        lot: i32,
        tick: i16,
        symbol: Text<12>,
        name: Text<13>,
        group: Text<3>,
    }

    /// The end of the scrip master (§4.7) or of the offers (§4.16).
    DownloadEnd[20] { member: u32, trader: u32 => filler 4, count: i32, tag: i32 }

    /// An addition or an update (§4.8).
    OfferEntry[45] {
        scrip: u32,
        tag: i32,
        qty: i32,
        rate: i32,
        offer_id: i32,
        client: Text<12>,
        notice: Notice => filler 2,
    }

    /// §4.9
    OfferDeletion[23] { scrip: u32, tag: i32, offer_id: i32, notice: Notice }

    /// Binary numbers. The year counts from 1900, wherever it appears.
    Stamp[6] { day: u8, month: u8, year: u8, hour: u8, minute: u8, second: u8 }

    /// §4.10
    OfferReply[96] { tag: i32, code: i16, offer_id: i32, time: Stamp, text: Text<80> }

    /// §4.11
    PictureQuery[12] filler 4 { tag: i32, scrip: u32 }

    /// A likely cut-off rate, and the quantity offered up to it (§4.12, §4.24).
    Rung[8] { rate: i32, qty: i32 }

    /// §4.12
    PictureReply[136] {
        code: i16 => filler 2,
        text: Text<40>,
        tag: i32,
        auction: i16,
        session: i16,
        notice: Notice => filler 1,
        scrip: u32 => filler 4,
        qty: i32,
        ceiling: i32,
        floor: i32,
        lowest: i32 => filler 4,
        offered: i32,
        ladder: [Rung; 5],
    }

    /// §4.13
    OffersQuery[17] { tag: i32, auction: i16, notice: Notice }

    /// §4.14
    OffersReply[6] { code: i16, tag: i32 }

    /// The head of a page of offers (§4.15) or trades (§4.20), and the end of the trades (§4.21).
    /// In an online trade (§4.17) the tag is a filler.
    Count[8] { count: i32, tag: i32 }

    /// §4.15, the only table in which the OfferId is a Long Long.
    OfferRecord[44] {
        scrip: u32,
        offer_id: i64,
        rate: i32,
        qty: i32,
        tag: i32,
        time: Stamp => filler 2,
        client: Text<12>,
    }

    /// §4.17, §4.20
    TradeRecord[64] {
        trader: u32,
        scrip: u32,
        offer_id: i32,
        rate: i32 => filler 4,
        qty: i32,
        tag: i32,
        time: Stamp => filler 2,
        client: Text<12>,
        notice: Notice => filler 1,
        auction: i16 => filler 2,
    }

    /// §4.19
    TradesReply[48] { code: i16 => filler 2, tag: i32, text: Text<40> }

    /// The time of day of a broadcast.
    Clock[8] { hour: i16, minute: i16, second: i16, millisecond: i16 }

    /// §4.22
    SessionChange[36] filler 10 { time: Clock => filler 8, session: i16 => filler 8 }

    /// §4.24
    PicturesHead[36] filler 10 { time: Clock, auction: i16, session: i16, count: i16, notice: Notice => filler 1 }

    /// §4.24
    PictureRecord[84] {
        scrip: u32 => filler 4,
        qty: i32,
        ceiling: i32,
        floor: i32,
        cut_off: i32,
        lowest: i32,
        offered: i32 => filler 12,
        ladder: [Rung; 5],
    }

    /// §5.1
    ProtocolError[92] { slot: i32, tag: i32, code: i32, text: Text<80> }
}
