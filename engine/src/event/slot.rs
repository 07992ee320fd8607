//! An event as it crosses the ring, and as the journal stores it.

use boltline_market::{InstrumentId, Price, Qty, Segment};
use boltline_wire::template_id;
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::broadcast::*;
use super::payload::{MAX_PAYLOAD, Payload, Pool, Text};
use super::{Alarm, CancelReason, CorrectionCause, DisarmReason, DownReason, EventKind, Execution, Mode};
use crate::client::{Client, ClientCode};
use crate::command::{Cmd, NO_PRICE, side_of};
use crate::refusal::Refusal;

/// The values of [`Slot::tag`]. They are stored, so each keeps its number for ever.
pub(crate) mod tag {
    pub const READY: u8 = 1;
    pub const REFUSED: u8 = 2;
    pub const RECEIVED: u8 = 3;
    pub const ACCEPTED: u8 = 4;
    pub const CONFIRMED: u8 = 5;
    pub const REPLACED: u8 = 6;
    pub const TRIGGERED: u8 = 7;
    pub const FILL: u8 = 8;
    pub const LEG_FILL: u8 = 9;
    pub const CANCEL_PENDING: u8 = 10;
    pub const CANCELLED: u8 = 11;
    pub const CORRECTION: u8 = 12;
    pub const UNKNOWN: u8 = 13;
    pub const TRADE_CONFIRMED: u8 = 14;
    pub const FOREIGN_FILL: u8 = 15;
    pub const QUOTE_ACCEPTED: u8 = 16;
    pub const QUOTE_REJECTED: u8 = 17;
    pub const QUOTE_FILL: u8 = 18;
    pub const QUOTE_CANCELLED: u8 = 19;
    pub const DONE: u8 = 20;
    pub const MODE: u8 = 21;
    pub const WARNING: u8 = 22;
    pub const ALARM: u8 = 23;
    pub const PARTITION: u8 = 24;
    pub const THROTTLE: u8 = 25;
    pub const PASSWORD_EXPIRY: u8 = 26;
    pub const PASSWORD_CHANGED: u8 = 27;
    pub const QUOTE_REFUSED: u8 = 40;
    pub const FILL_PROTECTION: u8 = 41;
    pub const ARMED: u8 = 42;
    pub const FIRED: u8 = 43;
    pub const DISARMED: u8 = 44;
    /// This tag and those above it are followed by `leaves` bytes of payload.
    pub const DOWN: u8 = 128;
    pub const REJECTED: u8 = 129;
    pub const FORCED_LOGOUT: u8 = 130;
    pub const BROADCAST: u8 = 131;
    pub const LISTENER: u8 = 132;
    pub const SESSION_LIST: u8 = 133;
    pub const DEBT_QUOTE: u8 = 134;
}

/// In `id`, `instrument` or `number`: there is none.
pub(crate) const ABSENT: u64 = u64::MAX;

/// One ring slot. Its layout is part of the journal's format, and [`Slot::decode`] says what each tag puts where.
#[derive(Clone, Copy, Debug, Default, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(crate) struct Slot {
    pub time_ns: u64,
    pub id: u64,
    pub instrument: u64,
    pub price: i64,
    /// An id or a code of the exchange's.
    pub number: u64,
    pub qty: i32,
    pub leaves: i32,
    pub seq: u32,
    pub tag: u8,
    /// A `Cmd`, a reason, a cause or a flag.
    pub code: u8,
    pub side: u8,
    /// 1 if a [`Detail`] follows.
    pub has_detail: u8,
}

/// What an event about an order has no room for. It takes the next slot, and its layout is stored too.
#[derive(Clone, Copy, Default, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(crate) struct Detail {
    /// 0 is none, here and in the other fields.
    pub exchange_time_ns: u64,
    pub match_id: u32,
    /// That of a declared quote.
    pub tag: u32,
    pub client: [u8; 12],
    pub spare: [u8; 28],
}

impl Detail {
    #[inline]
    pub fn of(client: Client) -> Self {
        Self { client: client.code().map_or([0; 12], ClientCode::to_bytes), ..Self::default() }
    }
}

pub(crate) const SLOT_BYTES: usize = size_of::<Slot>();
const _: () = assert!(SLOT_BYTES == boltline_rings::MAX_MESSAGE_BYTES);

impl Slot {
    #[inline]
    pub const fn new(tag: u8, id: u64) -> Self {
        let (instrument, number) = (ABSENT, ABSENT);
        Self {
            time_ns: 0,
            id,
            instrument,
            price: 0,
            number,
            qty: 0,
            leaves: 0,
            seq: 0,
            tag,
            code: 0,
            side: 0,
            has_detail: 0,
        }
    }

    pub const fn coded(tag: u8, id: u64, code: u8) -> Self {
        Self { code, ..Self::new(tag, id) }
    }

    pub const fn alarm(alarm: Alarm) -> Self {
        Self::coded(tag::ALARM, ABSENT, alarm as u8)
    }

    /// Says that an unknown number of events are lost after number `last`. Its own number is above any of theirs.
    pub const fn events_lost_after(last: u32) -> Self {
        Self { qty: last.cast_signed(), side: 1, ..Self::alarm(Alarm::EventsLost) }
    }

    /// Whether no event can come between number `last` and this one.
    #[inline]
    pub fn is_next_after(&self, last: u32) -> bool {
        let says_so = (self.tag, self.code, self.side) == (tag::ALARM, Alarm::EventsLost as u8, 1);
        self.seq <= last.wrapping_add(1) || says_so && self.qty.cast_unsigned() <= last
    }

    /// Carries a refusal: its three small parts in `qty`, its limit in `price`, and what would have been in `number`.
    pub fn with_refusal(self, refusal: Refusal) -> Self {
        let ([a, b, c], limit, would_be) = refusal.to_parts();
        Self { qty: i32::from_le_bytes([a, b, c, 1]), price: limit, number: would_be.cast_unsigned(), ..self }
    }

    pub fn refusal(&self) -> Option<Refusal> {
        let [a, b, c, 1] = self.qty.to_le_bytes() else { return None };
        Refusal::from_parts([a, b, c], self.price, self.number.cast_signed())
    }

    /// How many bytes of payload follow.
    #[inline]
    pub fn payload_len(&self) -> Option<usize> {
        if self.tag >= tag::DOWN { Some(self.leaves as usize) } else { (self.has_detail == 1).then_some(SLOT_BYTES) }
    }

    /// Whether it says how a connection is doing, which is no news once that run is over.
    pub fn is_about_the_link(&self) -> bool {
        matches!(self.tag, tag::READY | tag::DOWN | tag::PARTITION | tag::THROTTLE | tag::FORCED_LOGOUT | tag::MODE)
    }

    #[inline(always)]
    pub fn accepted(&self) -> EventKind {
        EventKind::Accepted { id: self.id, order_id: self.number, provisional: self.code == 1 }
    }

    /// The event of a slot without a payload. `None` if this release does not know it.
    #[inline]
    pub fn decode(&self, segment: Segment, detail: &Detail) -> Option<EventKind> {
        let (client, execution) = (
            ClientCode::from_stored(detail.client),
            Execution {
                exec_id: self.number as u32,
                match_id: detail.match_id,
                exchange_time_ns: detail.exchange_time_ns,
            },
        );
        let (id, side) = (self.id, side_of(self.side));
        let instrument = InstrumentId::new(self.instrument).in_segment(segment);
        let (qty, leaves, price) =
            (Qty::new(self.qty.into()), Qty::new(self.leaves.into()), Price::from_raw(self.price));
        let (number, flag) = (self.number, self.code == 1);
        Some(match self.tag {
            tag::READY => EventKind::Ready {},
            tag::REFUSED => EventKind::Refused { id, cmd: Cmd::from_u8(self.code)?, client, refusal: self.refusal()? },
            tag::RECEIVED => EventKind::Received { id },
            tag::ACCEPTED => self.accepted(),
            tag::CONFIRMED => EventKind::Confirmed { id },
            tag::REPLACED => EventKind::Replaced { id, qty, price: (self.price != NO_PRICE).then_some(price) },
            tag::TRIGGERED => EventKind::Triggered { id },
            tag::FILL => EventKind::Fill { id, instrument, side, qty, price, leaves, client, execution },
            tag::LEG_FILL => EventKind::LegFill { id, instrument, side, qty, price, client, execution },
            tag::CANCEL_PENDING => EventKind::CancelPending { id },
            tag::CANCELLED => {
                EventKind::Cancelled { id, reason: CancelReason::from_u8(self.code)?, code: number.try_into().ok() }
            }
            tag::CORRECTION => EventKind::Correction {
                id,
                instrument,
                side,
                qty,
                price,
                client,
                cause: CorrectionCause::from_u8(self.code)?,
            },
            tag::UNKNOWN => EventKind::Unknown { id },
            tag::TRADE_CONFIRMED => {
                EventKind::TradeConfirmed { id, instrument, side, qty, price, trade_id: number as u32 }
            }
            tag::FOREIGN_FILL => EventKind::ForeignFill { instrument, side, qty, price },
            tag::QUOTE_ACCEPTED => EventKind::QuoteAccepted { id },
            tag::QUOTE_REJECTED => EventKind::QuoteRejected { id, instrument, code: number.try_into().ok() },
            tag::QUOTE_FILL => {
                EventKind::QuoteFill { id, instrument, side, qty, price, leaves, client, execution, tag: detail.tag }
            }
            tag::QUOTE_CANCELLED => {
                let reason = CancelReason::from_u8(self.code)?;
                EventKind::QuoteCancelled { id, instrument, side, reason, code: number.try_into().ok() }
            }
            tag::QUOTE_REFUSED => EventKind::QuoteRefused { instrument, refusal: self.refusal()? },
            tag::FILL_PROTECTION => EventKind::FillProtection { instrument, cause: self.refusal()? },
            tag::ARMED => EventKind::Armed { id },
            tag::FIRED => EventKind::Fired { id, qty },
            tag::DISARMED => EventKind::Disarmed { id, reason: DisarmReason::from_u8(self.code)? },
            tag::DONE => EventKind::Done { id, cmd: Cmd::from_u8(self.code)? },
            tag::MODE => EventKind::Mode { mode: Mode::from_u8(self.code)?, cause: self.refusal() },
            tag::WARNING => EventKind::Warning { id, client, refusal: self.refusal()? },
            tag::ALARM => EventKind::Alarm {
                alarm: Alarm::from_u8(self.code)?,
                id: (id != ABSENT).then_some(id),
                instrument: (self.instrument != ABSENT).then_some(instrument),
                number: (number != ABSENT).then_some(number),
            },
            tag::PARTITION => EventKind::Partition { partition: number as u16, open: flag },
            tag::THROTTLE => EventKind::Throttle { limit: number as u32, window_ms: self.qty.cast_unsigned() },
            tag::PASSWORD_EXPIRY => EventKind::PasswordExpiry {
                trader_id: number.try_into().ok(),
                days_left: self.qty as u8,
                expired: flag,
            },
            tag::PASSWORD_CHANGED => EventKind::PasswordChanged { trader_id: number.try_into().ok() },
            _ => return None,
        })
    }

    /// The event of a journal record.
    pub fn decode_stored(&self, payload: &[u8], segment: Segment, pool: &mut Pool) -> Option<EventKind> {
        match self.tag {
            tag::DOWN.. => self.decode_with(pool.fill(|bytes| bytes.extend(payload.iter().take(MAX_PAYLOAD)))),
            _ => self.decode(segment, &Detail::read_from_bytes(payload).unwrap_or_default()),
        }
    }

    /// The event of a slot that was followed by `payload`.
    pub fn decode_with(&self, payload: Payload) -> Option<EventKind> {
        let id = self.id;
        Some(match self.tag {
            tag::DOWN => {
                let reason = DownReason::from_u8(self.code)?;
                EventKind::Down { reason, text: Text::whole(payload), retrying: self.number == 1 }
            }
            tag::REJECTED => {
                let cmd = Cmd::from_u8(self.code)?;
                EventKind::Rejected { id, cmd, code: self.number as u32, text: Text::whole(payload) }
            }
            tag::FORCED_LOGOUT => EventKind::ForcedLogout { text: Text::whole(payload) },
            tag::BROADCAST => return broadcast(payload),
            tag::LISTENER if Listener::TEMPLATES.contains(&template_id(payload.bytes())) => {
                EventKind::Listener(Listener(payload))
            }
            tag::SESSION_LIST => EventKind::SessionList { id, sessions: SessionList(payload) },
            tag::DEBT_QUOTE if DebtQuote::TEMPLATES.contains(&template_id(payload.bytes())) => {
                EventKind::DebtQuote { id, quote: DebtQuote(payload) }
            }
            _ => return None,
        })
    }
}

fn broadcast(payload: Payload) -> Option<EventKind> {
    let template = template_id(payload.bytes());
    macro_rules! by_template {
        ($($variant:ident($view:ident)),*) => {
            $(if $view::TEMPLATES.contains(&template) {
                return Some(EventKind::$variant($view(payload)));
            })*
        };
    }
    by_template!(
        Trade(Trade),
        TradeEnhancement(TradeEnhancement),
        News(News),
        ServiceAvailability(ServiceAvailability),
        RiskNotification(RiskNotification),
        CollateralAlert(CollateralAlert),
        TradingSession(TradingSessionEvent),
        MassCancellation(MassCancellationEvent),
        GapFill(GapFill)
    );
    None
}
