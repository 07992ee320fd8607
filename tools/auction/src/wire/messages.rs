//! Which MsgType has which layout.

use super::Fault;
use super::field::{Field, Order};
use super::frame::{Frame, UNSOLICITED};
use super::layouts::*;
use super::page::Page;

pub trait Message: Sized {
    /// `None` for a MsgType that is not of this set.
    fn read(bytes: &[u8], order: Order) -> Result<Option<Self>, Fault>;

    fn write(&self, out: &mut Vec<u8>, order: Order);
}

/// Declares sets of messages as `Variant(Layout) = MsgType`. A second MsgType is read, and never written.
macro_rules! messages {
    ($($(#[$doc:meta])* $set:ident { $($name:ident($layout:ty) = $msg_type:literal $(| $other:literal)?,)* })*) => {$(
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, Eq)]
        pub enum $set {
            $($name($layout),)*
        }

        impl Message for $set {
            fn read(mut bytes: &[u8], order: Order) -> Result<Option<Self>, Fault> {
                let len = bytes.len();
                let msg_type = u32::read(&mut bytes, order).ok_or(Fault::CutDatagram)?;
                let message = match msg_type {
                    $($msg_type $(| $other)? => Field::read(&mut bytes, order).map(Self::$name),)*
                    _ => return Ok(None),
                };
                message.map(Some).ok_or(Fault::Short { msg_type, len })
            }

            fn write(&self, out: &mut Vec<u8>, order: Order) {
                match self {
                    $(Self::$name(body) => {
                        u32::write(&$msg_type, out, order);
                        body.write(out, order);
                    })*
                }
            }
        }
    )*};
}

messages! {
    /// From the participant.
    Query {
        Register(Register) = 7,
        Logon(Credentials) = 1131,
        Logoff(Credentials) = 1132,
        Password(PasswordChange) = 1134,
        Connect(Tagged) = 10018,
        Master(Tagged) = 10011,
        Add(OfferEntry) = 10001,
        Update(OfferEntry) = 10002,
        Delete(OfferDeletion) = 10003,
        Picture(PictureQuery) = 2222,
        Offers(OffersQuery) = 10008,
        Trades(Tagged) = 10020,
    }

    /// In the slot of a query.
    Reply {
        Register(RegisterReply) = 7 | 0,
        Logon(Box<LogonReply>) = 1131,
        Logoff(LogoffReply) = 1132,
        Password(PasswordReply) = 1134,
        Connect(ConnectReply) = 10018,
        Master(MasterReply) = 10011,
        Add(OfferReply) = 10001,
        Update(OfferReply) = 10002,
        Delete(OfferReply) = 10003,
        Picture(PictureReply) = 2222,
        Offers(OffersReply) = 10008,
        Trades(TradesReply) = 10020,
        ProtocolError(ProtocolError) = 100,
    }

    /// What the document calls a UMS.
    Unsolicited {
        ForcedLogoff(ForcedLogoff) = 1132,
        Disconnected(Disconnected) = 10019,
        Master(Page<ScripRecord>) = 10011,
        MasterEnd(DownloadEnd) = 10012,
        Offers(Page<OfferRecord>) = 10008,
        OffersEnd(DownloadEnd) = 10500,
        OnlineTrades(Page<TradeRecord>) = 10521,
        Trades(Page<TradeRecord>) = 10020,
        TradesEnd(Count) = 10505,
    }

    /// Over UDP, or relayed on the socket.
    Broadcast {
        Session(SessionChange) = 2003,
        Pictures(Page<PictureRecord>) = 2017,
    }
}

impl Field for Box<LogonReply> {
    const LEN: usize = LogonReply::LEN;

    fn read(bytes: &mut &[u8], order: Order) -> Option<Self> {
        LogonReply::read(bytes, order).map(Box::new)
    }

    fn write(&self, out: &mut Vec<u8>, order: Order) {
        LogonReply::write(self, out, order);
    }
}

/// Anything that comes from the exchange on the socket.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Inbound {
    Reply(Reply),
    Unsolicited(Unsolicited),
    Broadcast(Broadcast),
}

impl Inbound {
    /// Four MsgTypes name both a reply and a UMS, and only the slot tells them apart. `None` for one that is unknown.
    pub fn read(frame: &Frame<'_>) -> Result<Option<Self>, Fault> {
        let reply = || Ok(frame.read()?.map(Self::Reply));
        let unsolicited = || Ok(frame.read()?.map(Self::Unsolicited));
        let broadcast = || Ok(frame.read()?.map(Self::Broadcast));
        let sets: [&dyn Fn() -> Result<Option<Self>, Fault>; 3] = if frame.slot == UNSOLICITED {
            [&unsolicited, &reply, &broadcast]
        } else {
            [&reply, &unsolicited, &broadcast]
        };
        sets.into_iter().find_map(|read| read().transpose()).transpose()
    }
}
