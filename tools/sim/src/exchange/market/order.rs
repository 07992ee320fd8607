//! An order, and the fills that it gets.

use boltline_market::Side;
use boltline_wire::Text;
use boltline_wire::codes::account_type;

use crate::exchange::ConnectionId;
use crate::exchange::codes::{exec_inst, ord_type, side, status, tif, triggered};

/// How an order was entered, which decides how it is changed and reported.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::exchange) enum Kind {
    Short,
    Long,
    Complex,
    /// One side of a quote.
    Quote,
    /// One leg of a multi-leg order.
    Leg,
}

/// Zero-filled, so that equal codes compare equal.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::exchange) struct ClientCode(pub [u8; 12]);

impl ClientCode {
    pub fn new(code: &[u8]) -> Self {
        Self(std::array::from_fn(|index| code.get(index).copied().unwrap_or(0)))
    }

    pub fn text(self) -> Text<12> {
        Text::new(&self.0)
    }
}

/// Whom an order is for.
#[derive(Clone, Copy)]
pub(in crate::exchange) struct Party {
    pub account_type: u8,
    pub location_id: u64,
    pub algo_id: Text<16>,
    pub client: ClientCode,
    pub cp_code: Text<12>,
}

/// What a request asks of an order. Prices are raw.
#[derive(Clone, Copy)]
pub(in crate::exchange) struct Terms {
    pub side: u8,
    pub ord_type: u8,
    pub price: Option<i64>,
    pub stop_px: Option<i64>,
    /// MaxPricePercentage: a percentage with 8 decimals.
    pub protection: Option<i64>,
    pub qty: i32,
    /// Zero shows everything.
    pub max_show: i32,
    pub tif: u8,
    pub exec_inst: u8,
    pub standard: bool,
    /// STPCFlag: in a self-trade this order gives way, rather than the resting one.
    pub gives_way: bool,
    pub rollover: Option<u8>,
    pub message_tag: i32,
    pub free_text: Text<12>,
    pub party: Party,
}

impl Party {
    pub const OUTSIDE: Self = Self {
        account_type: account_type::CLIENT,
        location_id: 0,
        algo_id: Text::NONE,
        client: ClientCode([0; 12]),
        cp_code: Text::NONE,
    };
}

impl Terms {
    /// A lean, non-persistent limit order for the day.
    pub fn limit(side: u8, qty: i32, price: Option<i64>, party: Party) -> Self {
        Self {
            side,
            ord_type: ord_type::LIMIT,
            price,
            stop_px: None,
            protection: None,
            qty,
            max_show: 0,
            tif: tif::DAY,
            exec_inst: exec_inst::NON_PERSISTENT,
            standard: false,
            gives_way: false,
            rollover: None,
            message_tag: 0,
            free_text: Text::NONE,
            party,
        }
    }

    /// A recall undoes a sale, so it buys (4.5.1).
    pub fn direction(&self) -> Side {
        if matches!(self.side, side::BUY | side::RECALL) { Side::Buy } else { Side::Sell }
    }

    pub fn is_persistent(&self) -> bool {
        self.exec_inst & exec_inst::PERSISTENT != 0
    }

    pub fn is_book_or_cancel(&self) -> bool {
        matches!(self.exec_inst, exec_inst::PERSISTENT_BOC | exec_inst::NON_PERSISTENT_BOC)
    }

    pub fn is_stop(&self) -> bool {
        matches!(self.ord_type, ord_type::STOP_MARKET | ord_type::STOP_LIMIT)
    }
}

pub(in crate::exchange) fn side_code(direction: Side) -> u8 {
    if direction == Side::Buy { side::BUY } else { side::SELL }
}

/// Why an order waits for its final confirmation (6.11).
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::exchange) enum Provisional {
    RiskReduction,
    Plain,
}

/// Whether the owner can know an order's ActivityTime.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::exchange) enum Told {
    /// It was in a response on this connection.
    On(ConnectionId),
    /// Reject 104 took the response's place.
    Never,
    /// It changed behind the owner's back.
    Perhaps,
}

#[derive(Clone)]
pub(in crate::exchange) struct Order {
    pub id: u64,
    /// A session's index, or none for another member's order.
    pub owner: Option<usize>,
    pub trader: u32,
    pub instrument: u32,
    pub product: i32,
    pub kind: Kind,
    pub terms: Terms,
    pub cl_ord_id: Option<u64>,
    pub orig_cl_ord_id: Option<u64>,
    pub cum: i32,
    pub cancelled: i32,
    /// What is left of the quantity last revealed.
    pub shown: i32,
    pub entry_ns: u64,
    pub priority_ns: u64,
    pub activity_ns: u64,
    pub told: Told,
    pub triggered: u8,
    pub pending_cancel: bool,
    pub provisional: Option<Provisional>,
    /// When a provisional order is confirmed, or a block deal times out.
    pub due_ns: Option<u64>,
}

impl Order {
    pub fn leaves(&self) -> i32 {
        self.terms.qty - self.cum - self.cancelled
    }

    pub fn cancel(&mut self) {
        self.cancelled += self.leaves();
    }

    pub fn status(&self) -> u8 {
        match self {
            Self { cancelled: 1.., .. } => status::CANCELLED,
            _ if self.leaves() == 0 => status::FILLED,
            Self { pending_cancel: true, .. } => status::PENDING_CANCEL,
            Self { provisional: Some(_), .. } => status::SUSPENDED,
            Self { cum: 1.., .. } => status::PARTIALLY_FILLED,
            _ => status::NEW,
        }
    }

    /// The most that it shows at a time.
    pub fn peak(&self) -> i32 {
        let hides = self.terms.max_show > 0 && self.terms.ord_type != ord_type::BLOCK_DEAL;
        if hides { self.terms.max_show.min(self.leaves()) } else { self.leaves() }
    }

    /// A stop limit order becomes a limit order; a stop market or OCO order becomes a market order.
    pub fn trigger(&mut self) {
        self.triggered = if self.terms.is_stop() { triggered::TRIGGERED_STOP } else { triggered::TRIGGERED_OCO };
        self.terms.stop_px = None;
        if self.terms.ord_type == ord_type::STOP_LIMIT {
            self.terms.ord_type = ord_type::LIMIT;
        } else {
            (self.terms.ord_type, self.terms.price) = (ord_type::MARKET, None);
        }
    }
}

/// One order's part in one match step.
#[derive(Clone)]
pub(super) struct Fill {
    pub price: i64,
    pub qty: i32,
    pub match_id: u32,
    pub exec_id: i32,
    pub liquidity: u8,
    /// What changed hands: the instrument itself, or each leg of a complex one.
    pub parts: Vec<Part>,
}

#[derive(Clone, Copy)]
pub(super) struct Part {
    pub instrument: u32,
    pub side: Side,
    pub price: i64,
    pub qty: i32,
    pub exec_id: i32,
    pub trade_id: u32,
}
