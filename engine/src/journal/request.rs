//! A request as it was sent, in the strategy's words and the exchange's.

use boltline_market::{InstrumentId, Price, Qty, Segment, Side};
use zerocopy::FromBytes;

use crate::command::{Cmd, Command, Flags, NO_PRICE, side_of};
use crate::eti::codes::ord_type;
use crate::eti::{self, Interface};
use crate::record::{Entry, Started};
use crate::request::{OrderType, TimeInForce};

/// A request about orders or quotes.
#[derive(Clone, Debug)]
pub struct Request {
    cmd: Cmd,
    head: Entry,
    terms: Vec<Terms>,
    message: Vec<u8>,
    interface: Interface,
}

impl Request {
    pub(super) fn decode(payload: &[u8], run: &Started) -> Option<Self> {
        let (head, rest) = Entry::read_from_prefix(payload).ok()?;
        let (parts, message) = rest.split_at_checked(size_of::<Entry>() * usize::from(head.command.parts))?;
        let parts = parts.chunks_exact(size_of::<Entry>()).filter_map(|part| Entry::read_from_bytes(part).ok());
        let (cmd, terms_of) = (head.command.cmd()?, |entry| Terms { entry, segment: run.segment });
        let terms = match cmd {
            Cmd::New | Cmd::Replace => vec![terms_of(head)],
            Cmd::MultiLeg | Cmd::Quote => parts.map(terms_of).collect(),
            _ => Vec::new(),
        };
        Some(Self { cmd, head, terms, message: message.to_vec(), interface: run.interface.parse().ok()? })
    }

    /// What was asked for.
    pub fn cmd(&self) -> Cmd {
        self.cmd
    }

    /// The strategy's id for the order or the request.
    pub fn id(&self) -> u64 {
        self.head.command.id
    }

    /// Whether the engine made the request itself, as it does for a kill or for an order whose result is unknown.
    pub fn is_by_engine(&self) -> bool {
        self.head.command.flags.has(Flags::OURS)
    }

    /// Whether the order stays in the book when the session is lost.
    pub fn is_persistent(&self) -> bool {
        self.head.command.flags.has(Flags::PERSISTENT)
    }

    /// The terms of a new or replaced order, of each leg of a multi-leg order, or of each side in a mass quote.
    /// A cancellation has none.
    pub fn terms(&self) -> &[Terms] {
        &self.terms
    }

    /// The trader who sent it.
    pub fn trader_id(&self) -> u32 {
        self.head.command.subject
    }

    /// The client on whose behalf it was sent. A cancellation names none.
    pub fn client_code(&self) -> Option<&str> {
        self.text("ClientCode")
    }

    /// The algorithm that it was sent under, if its message has that field.
    pub fn algo_id(&self) -> Option<&str> {
        self.text("AlgoID")
    }

    /// The ClOrdID of the order or the QuoteID of the mass quote, by which the exchange's messages name it.
    pub fn cl_ord_id(&self) -> Option<u64> {
        let bytes = self.field("ClOrdID").or_else(|| self.field("QuoteID"))?;
        Some(u64::from_le_bytes(bytes.try_into().ok()?)).filter(|&id| id != u64::MAX)
    }

    /// The message's number on its connection, which the answer repeats.
    pub fn msg_seq_num(&self) -> u32 {
        self.head.msg_seq_num
    }

    /// The ETI message, unencrypted.
    pub fn message(&self) -> &[u8] {
        &self.message
    }

    fn field(&self, name: &str) -> Option<&[u8]> {
        eti::field(self.interface, &self.message, name)
    }

    fn text(&self, name: &str) -> Option<&str> {
        let text = self.field(name)?.split(|&byte| byte == 0).next()?;
        str::from_utf8(text).ok().filter(|text| !text.is_empty())
    }
}

/// What a [`Request`] offered to trade in one instrument.
#[derive(Clone, Copy, Debug)]
pub struct Terms {
    entry: Entry,
    segment: Segment,
}

impl Terms {
    /// As a strategy gave them. Nothing has been looked up, so the instrument does not count as complex.
    pub(super) fn asked(command: Command, segment: Segment) -> Self {
        Self { entry: Entry { command, ..Entry::default() }, segment }
    }

    /// From a refused command and its parts.
    pub(super) fn of_refused(cmd: Cmd, payload: &[u8], segment: Segment) -> Vec<Self> {
        let commands = payload.chunks_exact(size_of::<Command>()).filter_map(|it| Command::read_from_bytes(it).ok());
        let terms = commands.map(|command| Self::asked(command, segment));
        match cmd {
            Cmd::New => terms.take(1).collect(),
            Cmd::MultiLeg | Cmd::Quote => terms.skip(1).collect(),
            _ => Vec::new(),
        }
    }

    /// The instrument, with its segment.
    pub fn instrument(&self) -> InstrumentId {
        InstrumentId::new(self.entry.command.instrument).in_segment(self.segment)
    }

    /// Whether the instrument is a complex one, whose legs are what trade.
    pub fn is_complex(&self) -> bool {
        self.entry.complex != 0
    }

    /// The side. A recall is a buy, and an early return a sell.
    pub fn side(&self) -> Side {
        side_of(self.entry.command.side)
    }

    /// The total quantity. Zero pulls a side of a quote.
    pub fn qty(&self) -> Qty {
        Qty::new(self.entry.command.qty.into())
    }

    /// The limit price, if there is one.
    pub fn price(&self) -> Option<Price> {
        price(self.entry.command.price)
    }

    /// The price that sets off a stop, if there is one.
    pub fn trigger(&self) -> Option<Price> {
        price(self.entry.command.stop)
    }

    /// The type of the order, if this release knows it.
    pub fn order_type(&self) -> Option<OrderType> {
        let protection_bps = self.entry.command.protection_bps;
        Some(match (self.entry.command.ord_type, self.price(), self.trigger()) {
            (ord_type::LIMIT, Some(price), None) => OrderType::Limit { price },
            (ord_type::LIMIT, Some(price), Some(trigger)) => OrderType::Oco { price, trigger },
            (ord_type::MARKET, ..) => OrderType::Market { protection_bps },
            (ord_type::STOP_MARKET, _, Some(trigger)) => OrderType::StopMarket { trigger, protection_bps },
            (ord_type::STOP_LIMIT, Some(price), Some(trigger)) => OrderType::StopLimit { trigger, price },
            (ord_type::BLOCK_DEAL, Some(price), _) => OrderType::BlockDeal { price },
            _ => return None,
        })
    }

    /// How long the order was to live, if this release knows that choice.
    pub fn tif(&self) -> Option<TimeInForce> {
        let known = [TimeInForce::Day, TimeInForce::Session, TimeInForce::Ioc];
        known.into_iter().find(|&tif| tif as u8 == self.entry.command.tif)
    }
}

fn price(raw: i64) -> Option<Price> {
    (raw != NO_PRICE).then_some(Price::from_raw(raw))
}
