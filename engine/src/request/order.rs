//! A single order, and a change to one.

use boltline_market::{InstrumentId, Price, Qty, Side};
use boltline_wire::codes::{ord_type, side, time_in_force};

use super::SessionHandle;
use crate::client::ClientCode;
use crate::command::{Cmd, Command, Flags, KEEP, NO_PRICE, side_of, wire_qty};
use crate::config::ProfileHandle;

/// How long an order stays in the book.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
#[repr(u8)]
pub enum TimeInForce {
    /// Until the day's close.
    #[default]
    Day = time_in_force::DAY,
    /// Until the present trading session closes.
    Session = time_in_force::SESSION,
    /// Immediate or cancel: what does not trade at once is cancelled.
    Ioc = time_in_force::IOC,
}

/// The type of an order, with the prices that the type needs (manual 4.5.1).
///
/// `protection_bps` is how far past its first trade a market order may go, in hundredths of a per cent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the variants describe their fields")]
pub enum OrderType {
    /// Trades at `price` or better.
    Limit { price: Price },
    /// Trades at the best prices on offer. What is left rests as a limit order.
    Market { protection_bps: u16 },
    /// Becomes a market order when the market trades at `trigger`.
    StopMarket { trigger: Price, protection_bps: u16 },
    /// Becomes a limit order at `price` when the market trades at `trigger`.
    StopLimit { trigger: Price, price: Price },
    /// One cancels the other: rests at `price`, and becomes a market order when the market trades at `trigger`.
    Oco { price: Price, trigger: Price },
    /// Trades whole, against an opposite block deal of the same `price` and quantity.
    BlockDeal { price: Price },
}

impl OrderType {
    #[inline]
    pub(super) fn write(self, command: Command) -> Command {
        let (ord_type, price, stop, protection_bps) = match self {
            Self::Limit { price } => (ord_type::LIMIT, price.raw(), NO_PRICE, 0),
            Self::Market { protection_bps } => (ord_type::MARKET, NO_PRICE, NO_PRICE, protection_bps),
            Self::StopMarket { trigger, protection_bps } => {
                (ord_type::STOP_MARKET, NO_PRICE, trigger.raw(), protection_bps)
            }
            Self::StopLimit { trigger, price } => (ord_type::STOP_LIMIT, price.raw(), trigger.raw(), 0),
            Self::Oco { price, trigger } => (ord_type::LIMIT, price.raw(), trigger.raw(), 0),
            Self::BlockDeal { price } => (ord_type::BLOCK_DEAL, price.raw(), NO_PRICE, 0),
        };
        Command { ord_type, price, stop, protection_bps, ..command }
    }
}

/// Which order the exchange cancels when two orders of one client would trade (manual 4.5.10).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum SelfTrade {
    /// This one.
    #[default]
    CancelIncoming,
    /// The one in the book.
    CancelResting,
}

/// The two special sides of securities lending and borrowing (manual 4.5.1).
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Lending {
    /// A buy that takes back what was lent.
    Recall,
    /// A sell that gives back what was borrowed.
    EarlyReturn,
}

/// A new order. Unless told otherwise it is a lean, non-persistent day order for the configured account.
///
/// The strategy picks `id`: a positive number, used once a trading day.
///
/// ```
/// use boltline::{Order, Price, Qty, TimeInForce};
///
/// let order = Order::buy(1, 500112, Qty::new(10), Price::paise(106_605)).tif(TimeInForce::Ioc);
/// assert_eq!((order.id(), order.instrument().get(), order.side()), (1, 500112, boltline::Side::Buy));
/// assert_eq!((order.qty(), order.price()), (Qty::new(10), Some(Price::paise(106_605))));
/// assert_eq!(order.time_in_force(), TimeInForce::Ioc);
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use = "an order does nothing until it is given to `Router::place`"]
pub struct Order {
    pub(crate) command: Command,
    pub(crate) via: Option<SessionHandle>,
    pub(crate) client: Option<ClientCode>,
}

impl Order {
    /// An order of any type.
    #[inline]
    pub fn new(id: u64, instrument: impl Into<InstrumentId>, side: Side, qty: Qty, order_type: OrderType) -> Self {
        let command = Command { qty: wire_qty(qty), ..Command::new(Cmd::New, id).on(instrument.into()).side(side) };
        Self { command: order_type.write(command), via: None, client: None }
    }

    /// A limit order to buy.
    #[inline]
    pub fn buy(id: u64, instrument: impl Into<InstrumentId>, qty: Qty, price: Price) -> Self {
        Self::new(id, instrument, Side::Buy, qty, OrderType::Limit { price })
    }

    /// A limit order to sell.
    #[inline]
    pub fn sell(id: u64, instrument: impl Into<InstrumentId>, qty: Qty, price: Price) -> Self {
        Self::new(id, instrument, Side::Sell, qty, OrderType::Limit { price })
    }

    /// The id that the order's events will carry.
    pub fn id(&self) -> u64 {
        self.command.id
    }

    /// The instrument, with its segment if it was given one.
    pub fn instrument(&self) -> InstrumentId {
        self.command.name().as_id()
    }

    /// The side. A recall is a buy, and an early return a sell.
    pub fn side(&self) -> Side {
        side_of(self.command.side)
    }

    /// The quantity. One that does not fit ETI's 32 bits reads as one that is refused.
    pub fn qty(&self) -> Qty {
        Qty::new(self.command.qty.into())
    }

    /// The limit price. A market or stop-market order has none.
    pub fn price(&self) -> Option<Price> {
        (self.command.price != NO_PRICE).then_some(Price::from_raw(self.command.price))
    }

    /// The type, with its prices.
    pub fn order_type(&self) -> OrderType {
        let Command { ord_type, price, stop, protection_bps, .. } = self.command;
        let (price, trigger) = (Price::from_raw(price), Price::from_raw(stop));
        match ord_type {
            ord_type::MARKET => OrderType::Market { protection_bps },
            ord_type::STOP_MARKET => OrderType::StopMarket { trigger, protection_bps },
            ord_type::STOP_LIMIT => OrderType::StopLimit { trigger, price },
            ord_type::BLOCK_DEAL => OrderType::BlockDeal { price },
            _ if stop == NO_PRICE => OrderType::Limit { price },
            _ => OrderType::Oco { price, trigger },
        }
    }

    /// How long the order lives, as [`tif`](Self::tif) set it.
    pub fn time_in_force(&self) -> TimeInForce {
        let others = [TimeInForce::Session, TimeInForce::Ioc];
        others.into_iter().find(|&tif| tif as u8 == self.command.tif).unwrap_or_default()
    }

    /// How much of the order is shown, if [`max_show`](Self::max_show) has limited that.
    pub fn shown_qty(&self) -> Option<Qty> {
        (self.command.max_show != 0).then_some(Qty::new(self.command.max_show.into()))
    }

    /// Whether it is [persistent](Self::persistent).
    pub fn is_persistent(&self) -> bool {
        self.command.flags.has(Flags::PERSISTENT)
    }

    /// Whether it is [book-or-cancel](Self::book_or_cancel).
    pub fn is_book_or_cancel(&self) -> bool {
        self.command.flags.has(Flags::BOOK_OR_CANCEL)
    }

    /// Sets how long the order lives.
    #[inline]
    pub fn tif(mut self, tif: TimeInForce) -> Self {
        self.command.tif = tif as u8;
        self
    }

    /// Keeps the order in the book when the session is lost. It is then a standard order, and needs an LF session.
    pub fn persistent(self) -> Self {
        self.with(Flags::PERSISTENT).standard()
    }

    /// Has the exchange keep the order's whole history, and show it to listeners. It needs an LF session.
    pub fn standard(self) -> Self {
        self.with(Flags::STANDARD)
    }

    /// Has the exchange cancel the order if it would trade on entry.
    pub fn book_or_cancel(self) -> Self {
        self.with(Flags::BOOK_OR_CANCEL)
    }

    /// Marks the order as a rollover.
    pub fn rollover(self) -> Self {
        self.with(Flags::ROLLOVER)
    }

    /// Lets a later replace turn this limit order into a market order, at the cost of a longer message.
    pub fn convertible(self) -> Self {
        self.with(Flags::CONVERTIBLE)
    }

    /// Shows only this much of the order in the market data. Zero shows all of it.
    pub fn max_show(mut self, qty: Qty) -> Self {
        self.command.max_show = wire_qty(qty);
        self
    }

    /// Chooses which order gives way in a self-trade.
    pub fn self_trade(mut self, self_trade: SelfTrade) -> Self {
        self.command.flags.set(Flags::CANCEL_RESTING, self_trade == SelfTrade::CancelResting);
        self
    }

    /// Makes a buy a recall, or a sell an early return. The other two pairings are refused.
    pub fn lending(mut self, lending: Lending) -> Self {
        self.command.side = match (lending, self.command.side) {
            (Lending::Recall, side::BUY | side::RECALL) => side::RECALL,
            (Lending::EarlyReturn, side::SELL | side::EARLY_RETURN) => side::EARLY_RETURN,
            _ => 0,
        };
        self
    }

    /// Trades for one of the configuration's profiles, in place of its `[account]`.
    pub fn profile(mut self, profile: ProfileHandle) -> Self {
        self.command.profile = profile.0;
        self
    }

    /// Trades for this client, who needs no entry in the configuration. The rest of the account is the profile's.
    pub fn client(self, client: ClientCode) -> Self {
        Self { client: Some(client), ..self }
    }

    /// Sends the order on this session and no other.
    pub fn session(self, session: SessionHandle) -> Self {
        Self { via: Some(session), ..self }
    }

    fn with(mut self, flag: Flags) -> Self {
        self.command.flags.set(flag, true);
        self
    }
}

/// A change to an open order. What it does not name stays as it is.
#[derive(Clone, Copy, Debug)]
#[must_use = "a replace does nothing until it is given to `Router::replace`"]
pub struct Replace {
    pub(crate) command: Command,
}

impl Replace {
    /// A new limit price and a new total quantity, which includes what has been filled. The order keeps its type.
    #[inline]
    pub fn new(id: u64, qty: Qty, price: Price) -> Self {
        Self::resize(id, qty).price(price)
    }

    /// A new total quantity. The order keeps its type, and each of its prices that is not then named.
    ///
    /// A replace that names a price which the order's type does not have is refused.
    ///
    /// ```
    /// use boltline::{Price, Qty, Replace};
    ///
    /// let trailing_stop = Replace::resize(1, Qty::new(10)).trigger(Price::rupees(1055));
    /// ```
    #[inline]
    pub fn resize(id: u64, qty: Qty) -> Self {
        Self { command: Command { qty: wire_qty(qty), ord_type: KEEP, tif: KEEP, ..Command::new(Cmd::Replace, id) } }
    }

    /// A new total quantity, and a new type where manual 4.5.4 allows the change.
    pub fn to(id: u64, qty: Qty, order_type: OrderType) -> Self {
        Self { command: order_type.write(Self::resize(id, qty).command) }
    }

    /// Changes the limit price. What is left of a market order becomes a limit order at this price.
    #[inline]
    pub fn price(mut self, price: Price) -> Self {
        self.command.price = named(price);
        self
    }

    /// Changes the trigger of a stop or an OCO order that has yet to be triggered.
    pub fn trigger(mut self, trigger: Price) -> Self {
        self.command.stop = named(trigger);
        self
    }

    /// Changes the protection of a market or a stop-market order.
    pub fn protection_bps(mut self, protection_bps: u16) -> Self {
        // In the command 0 keeps the order's, so it becomes another value that is refused.
        self.command.protection_bps = if protection_bps == 0 { u16::MAX } else { protection_bps };
        self
    }

    /// Changes how long the order lives.
    pub fn tif(mut self, tif: TimeInForce) -> Self {
        self.command.tif = tif as u8;
        self
    }

    /// Changes how much of the order is shown. Zero shows all of it.
    pub fn max_show(mut self, qty: Qty) -> Self {
        self.command.max_show = wire_qty(qty);
        self.command.flags.set(Flags::SETS_MAX_SHOW, true);
        self
    }

    /// Cancels the order if this replace is refused or rejected, so that it does not rest at a price that is stale.
    pub fn or_cancel(mut self) -> Self {
        self.command.flags.set(Flags::OR_CANCEL, true);
        self
    }
}

/// In a replace the no-value keeps the order's price, so it becomes a price that the checks refuse.
#[inline]
fn named(price: Price) -> i64 {
    price.raw().max(NO_PRICE + 1)
}
