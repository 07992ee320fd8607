//! One thing that a strategy, the exchange, the network or the machine does.

use arbitrary::{Arbitrary, Unstructured};
use boltline::{
    InstrumentId, MassCancel, MassQuote, MultiLeg, Order, OrderLeg, OrderType, Price, Qty, Quote, Replace, Router,
    Selection, SendError, Service, Side, TimeInForce,
};
use boltline_market::sample::{ASTER, BANYAN, DEODAR};

use crate::Edit;

/// All the rest of the input, mostly as plain trading, so that a fault finds orders in every state. A derived list
/// would end after two steps on average.
#[derive(Debug)]
pub struct Steps(pub Vec<Step>);

impl<'a> Arbitrary<'a> for Steps {
    fn arbitrary(input: &mut Unstructured<'a>) -> arbitrary::Result<Self> {
        let mut steps = Vec::new();
        while !input.is_empty() {
            steps.push(match input.arbitrary::<u8>()? % 16 {
                0..=4 => Step::Command(input.arbitrary()?),
                5 | 6 => Step::Act(input.arbitrary()?),
                7 => Step::Send,
                8..=10 => Step::Settle,
                _ => input.arbitrary()?,
            });
        }
        Ok(Self(steps))
    }
}

#[derive(Arbitrary, Debug)]
pub enum Step {
    Command(Command),
    Act(Act),
    /// Carries bytes both ways until all is quiet.
    Settle,
    /// Gives the exchange what has been sent, and keeps its answers on their way.
    Send,
    /// Alters a message that is on its way.
    Alter(u8, Edit),
    Lose(u8),
    /// Delivers one message, and leaves the others on their way.
    Deliver(u8),
    /// Sends an earlier message again.
    Repeat(u8, [Option<Edit>; 2]),
    /// Sends a message of any template.
    Invent(u8, Vec<Edit>),
    Wait(Pause),
    Halt(bool),
    Status,
    /// Kills the engine, or also cuts the power, and starts it again.
    Crash(bool),
}

#[derive(Arbitrary, Clone, Copy, Debug)]
pub enum Pause {
    Milliseconds(u8),
    Seconds(u8),
}

/// Few enough that commands often meet the same order.
#[derive(Arbitrary, Clone, Copy, Debug)]
pub struct Id(u8);

impl Id {
    fn get(self) -> u64 {
        (self.0 % 16).into()
    }
}

#[derive(Arbitrary, Clone, Copy, Debug)]
pub struct Terms {
    choice: u8,
    qty: u8,
    price: u8,
    /// A quantity and a price of any size, in place of the sensible ones.
    wild: Option<Option<Option<(i64, i64)>>>,
}

impl Terms {
    fn market(self) -> (InstrumentId, i32) {
        [(ASTER, 1000), (ASTER, 1000), (BANYAN, 250), (DEODAR, 500)][usize::from(self.choice % 4)]
    }

    fn side(self) -> Side {
        if self.choice & 4 == 0 { Side::Buy } else { Side::Sell }
    }

    fn qty(self) -> Qty {
        Qty::new(self.wild.flatten().flatten().map_or(i64::from(self.qty % 16) + 1, |wild| wild.0))
    }

    fn price(self) -> Price {
        let sensible = Price::rupees(self.market().1 + i32::from(self.price % 8) - 4);
        self.wild.flatten().flatten().map_or(sensible, |wild| Price::from_raw(wild.1))
    }

    fn order_type(self) -> OrderType {
        let (price, trigger) = (self.price(), Price::rupees(self.market().1));
        match self.choice >> 4 {
            15 => OrderType::Market { protection_bps: 100 },
            14 => OrderType::StopLimit { trigger, price },
            13 => OrderType::StopMarket { trigger, protection_bps: 100 },
            12 => OrderType::Oco { price, trigger },
            _ => OrderType::Limit { price },
        }
    }
}

#[derive(Arbitrary, Debug)]
pub enum Command {
    Lean(Id, Terms),
    Persistent(Id, Terms),
    Ioc(Id, Terms),
    Replace(Id, Terms),
    Cancel(Id),
    CancelAll,
    MassCancel(Id, bool),
    Quote(Id, Terms),
    MultiLeg(Id, [Terms; 2]),
    SessionList(Id),
}

impl Command {
    pub(crate) fn send(&self, router: &mut Router) -> Result<(), SendError> {
        let order = |id: Id, it: Terms| Order::new(id.get(), it.market().0, it.side(), it.qty(), it.order_type());
        let session = router.session("eq1").expect("the sample configuration has it");
        match *self {
            Self::Lean(id, terms) => router.place(order(id, terms)),
            Self::Persistent(id, terms) => router.place(order(id, terms).persistent()),
            Self::Ioc(id, terms) => router.place(order(id, terms).tif(TimeInForce::Ioc)),
            Self::Replace(id, terms) => router.replace(Replace::to(id.get(), terms.qty(), terms.order_type())),
            Self::Cancel(id) => router.cancel(id.get()),
            Self::CancelAll => router.cancel_all(Selection::all()),
            Self::MassCancel(id, true) => router.mass_cancel(session, MassCancel::quotes(id.get(), 101)),
            Self::MassCancel(id, false) => router.mass_cancel(session, MassCancel::orders(id.get(), 101)),
            Self::Quote(id, it) => {
                let offer = it.price().checked_add(Price::rupees(2)).unwrap_or(it.price());
                let quote = Quote::new(it.market().0).bid(it.qty(), it.price()).offer(it.qty(), offer);
                router.quote(MassQuote::new(id.get(), &[if it.choice >> 4 == 15 { quote.pull_bid() } else { quote }]))
            }
            Self::MultiLeg(id, legs) => {
                let legs = legs.map(|it| OrderLeg::new(it.market().0, it.side(), it.qty(), it.order_type()));
                router.place_multi_leg(MultiLeg::new(id.get(), &legs))
            }
            Self::SessionList(id) => router.request(session, Service::session_list(id.get())),
        }
    }
}

#[derive(Arbitrary, Debug)]
pub enum Act {
    Outside(Terms),
    CancelTrade(u8),
    Fault(u8),
}

const FAULTS: [&str; 22] = [
    "drop 600100001",
    "silence 600100001",
    "logout 600100001",
    "unknown-result 600100001 processed",
    "unknown-result 600100001 lost",
    "reject 600100001 102",
    "hold 600100001 on",
    "hold 600100001 off",
    "throttle 600100001 5 1000",
    "persistence 1 off",
    "reset 1",
    "reset 1 lose-tail",
    "start-of-service 1",
    "halt 101 all",
    "resume 101",
    "freeze 990001 on",
    "freeze 990001 off",
    "skip-trades 600100001 1",
    "gap-fill 600100001",
    "news fuzz",
    "risk equity provisional",
    "service 1 retransmission down",
];

impl Act {
    /// In the words of the simulator's actions.
    pub(crate) fn words(&self) -> String {
        match *self {
            Self::Outside(terms) => {
                let (side, it) =
                    (if terms.side() == Side::Buy { "buy" } else { "sell" }, Terms { wild: None, ..terms });
                format!("outside {} {side} {} {}", it.market().0, it.qty(), it.price())
            }
            Self::CancelTrade(exec_id) => format!("cancel-trade {}", exec_id % 16),
            Self::Fault(fault) => FAULTS[usize::from(fault) % FAULTS.len()].to_owned(),
        }
    }
}
