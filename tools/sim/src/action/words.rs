//! Actions as words, for drills. One table gives both the parser and the help text.

use std::fmt::Display;
use std::iter::Peekable;
use std::str::{FromStr, SplitWhitespace};

use boltline_market::{Qty, Side};

use super::{Account, Action, ActionError, Cancels, RiskMode, Service, TradingPhase};
use crate::{FeedChannel, FeedLines, Gateway, Throttle};

type Parsed<T> = Result<T, String>;

/// An action's usage, which begins with its name; what it does; and how to read its arguments.
struct Verb(&'static str, &'static str, fn(&mut Words<'_>) -> Parsed<Action>);

const ON_OFF: &[(&str, bool)] = &[("on", true), ("off", false)];
const UP_DOWN: &[(&str, bool)] = &[("up", true), ("down", false)];
const SIDES: &[(&str, Side)] = &[("buy", Side::Buy), ("sell", Side::Sell)];
const LINES: &[(&str, FeedLines)] = &[("a", FeedLines::A), ("b", FeedLines::B), ("both", FeedLines::Both)];
const GATEWAYS: &[(&str, Gateway)] = &[
    ("connection1", Gateway::PrimaryConnection),
    ("connection2", Gateway::SecondaryConnection),
    ("primary", Gateway::Primary),
    ("secondary", Gateway::Secondary),
];
const SERVICES: &[(&str, Service)] =
    &[("matching", Service::Matching), ("retransmission", Service::Retransmission), ("trades", Service::Trades)];
const CANCELS: &[(&str, Cancels)] = &[
    ("none", Cancels::Nothing),
    ("persistent", Cancels::Persistent),
    ("non-persistent", Cancels::NonPersistent),
    ("all", Cancels::All),
];
const PHASES: &[(&str, TradingPhase)] = &[
    ("opening-auction", TradingPhase::OpeningAuction),
    ("freeze", TradingPhase::Freeze),
    ("continuous", TradingPhase::Continuous),
    ("closing-auction", TradingPhase::ClosingAuction),
    ("closed", TradingPhase::Closed),
];
const RISK_MODES: &[(&str, RiskMode)] = &[
    ("normal", RiskMode::Normal),
    ("provisional", RiskMode::Provisional),
    ("reduction", RiskMode::Reduction),
    ("suspended", RiskMode::Suspended),
];

const VERBS: &[Verb] = &[
    Verb("drop SESSION", "Close the connection without a word", |w| Ok(Action::Drop { session: w.value()? })),
    Verb("silence SESSION", "Send nothing more on this connection", |w| Ok(Action::Silence { session: w.value()? })),
    Verb("reading SESSION on|off", "Resume or stop reading from the connection", |w| {
        Ok(Action::Reading { session: w.value()?, on: w.choice(ON_OFF)? })
    }),
    Verb("gateway connection1|connection2|primary|secondary up|down", "Start or stop a gateway", |w| {
        Ok(Action::Gateway { gateway: w.choice(GATEWAYS)?, up: w.choice(UP_DOWN)? })
    }),
    Verb("logout SESSION", "Force a logout", |w| Ok(Action::Logout { session: w.value()? })),
    Verb("unknown-result SESSION processed|lost", "Answer the next order or quote request with reject 104", |w| {
        Ok(Action::UnknownResult { session: w.value()?, processed: w.choice(&[("processed", true), ("lost", false)])? })
    }),
    Verb("reject SESSION CODE [TEMPLATE]", "Reject the next order or quote request, or the next TEMPLATE", |w| {
        Ok(Action::Reject { session: w.value()?, code: w.value()?, template: w.optional()? })
    }),
    Verb("cancel-next SESSION REASON", "Cancel what matching leaves of the next order, for instance with 247", |w| {
        Ok(Action::CancelNext { session: w.value()?, reason: w.value()? })
    }),
    Verb("reject-provisional SESSION", "Reject the next provisional order at its final confirmation", |w| {
        Ok(Action::RejectProvisional { session: w.value()? })
    }),
    Verb("hold SESSION on|off", "Queue order and quote requests unanswered, or release them", |w| {
        Ok(Action::Hold { session: w.value()?, on: w.choice(ON_OFF)? })
    }),
    Verb("throttle SESSION MESSAGES WINDOW_MS [DISCONNECT_AFTER]", "Change the throttle; 0 means no limit", |w| {
        let (session, throttle) = (w.value()?, Throttle::new(w.value()?, w.value()?));
        Ok(Action::Throttle { session, throttle: w.optional()?.map_or(throttle, |n| throttle.disconnect_after(n)) })
    }),
    Verb("refuse-subscriptions SESSION on|off", "Reject every Subscribe", |w| {
        Ok(Action::RefuseSubscriptions { session: w.value()?, on: w.choice(ON_OFF)? })
    }),
    Verb("expire-password session|trader ID", "Leave only the grace logon", |w| {
        Ok(Action::ExpirePassword { account: w.account()? })
    }),
    Verb("unlock session|trader ID", "Unlock an account; its password expires", |w| {
        Ok(Action::Unlock { account: w.account()? })
    }),
    Verb("service PARTITION matching|retransmission|trades up|down", "Start or stop one service", |w| {
        Ok(Action::Service { partition: w.value()?, service: w.choice(SERVICES)?, up: w.choice(UP_DOWN)? })
    }),
    Verb("persistence PARTITION on|off", "While off, events form a tail whose trades are not yet notified", |w| {
        Ok(Action::Persistence { partition: w.value()?, on: w.choice(ON_OFF)? })
    }),
    Verb("reset PARTITION [lose-tail]", "Market reset and restatement; a lost tail's executions are void", |w| {
        Ok(Action::Reset { partition: w.value()?, lose_tail: w.flag("lose-tail") })
    }),
    Verb("start-of-service PARTITION", "Start of service and restatement", |w| {
        Ok(Action::StartOfService { partition: w.value()? })
    }),
    Verb("end-of-service PARTITION", "End the day's service", |w| Ok(Action::EndOfService { partition: w.value()? })),
    Verb("end-of-session PARTITION", "Cancel good-for-session orders", |w| {
        Ok(Action::EndOfSession { partition: w.value()? })
    }),
    Verb("halt PRODUCT none|persistent|non-persistent|all [REASON]", "Halt a product and cancel those orders", |w| {
        Ok(Action::Halt { product: w.value()?, cancels: w.choice(CANCELS)?, reason: w.optional()?.unwrap_or(105) })
    }),
    Verb("resume PRODUCT", "Lift a halt", |w| Ok(Action::Resume { product: w.value()? })),
    Verb("suspend INSTRUMENT on|off", "Suspend an instrument and cancel its orders", |w| {
        Ok(Action::Suspend { instrument: w.value()?, on: w.choice(ON_OFF)? })
    }),
    Verb("freeze INSTRUMENT on|off", "While on, cancellations are left pending", |w| {
        Ok(Action::Freeze { instrument: w.value()?, on: w.choice(ON_OFF)? })
    }),
    Verb("band INSTRUMENT LOW HIGH", "Move the price band, and cancel what lies outside it", |w| {
        Ok(Action::Band { instrument: w.value()?, low: w.value()?, high: w.value()? })
    }),
    Verb("supervisor TRADER on|off", "While off, the trader's mass cancellations reach only its own orders", |w| {
        Ok(Action::Supervisor { trader: w.value()?, on: w.choice(ON_OFF)? })
    }),
    Verb("cancel ORDER_ID [REASON]", "Market supervision cancels an order or a side of a quote", |w| {
        Ok(Action::Cancel { order_id: w.value()?, reason: w.optional()?.unwrap_or(103) })
    }),
    Verb("fill ORDER_ID [QTY]", "Trade with this resting order at its price", |w| {
        Ok(Action::Fill { order_id: w.value()?, qty: w.optional()?.map(Qty::new) })
    }),
    Verb("outside INSTRUMENT buy|sell QTY PRICE [ioc]", "Another member enters a limit order", |w| {
        let (instrument, side) = (w.value()?, w.choice(SIDES)?);
        Ok(Action::Outside { instrument, side, qty: Qty::new(w.value()?), price: w.value()?, rests: !w.flag("ioc") })
    }),
    Verb("cancel-trade EXEC_ID", "Cancel a trade", |w| Ok(Action::CancelTrade { exec_id: w.value()? })),
    Verb("amend-trade EXEC_ID buy|sell QTY PRICE", "Give a withheld trade other terms than its fill had", |w| {
        Ok(Action::AmendTrade {
            exec_id: w.value()?,
            side: w.choice(SIDES)?,
            qty: Qty::new(w.value()?),
            price: w.value()?,
        })
    }),
    Verb("enhance-trade EXEC_ID accepted|rejected", "The custodian's answer to a trade", |w| {
        Ok(Action::EnhanceTrade {
            exec_id: w.value()?,
            accepted: w.choice(&[("accepted", true), ("rejected", false)])?,
        })
    }),
    Verb("withhold-trades SESSION on|off", "Keep trade notifications back, or publish them", |w| {
        Ok(Action::WithholdTrades { session: w.value()?, on: w.choice(ON_OFF)? })
    }),
    Verb("skip-trades SESSION COUNT", "Leave a gap in the live trade notifications", |w| {
        Ok(Action::SkipTrades { session: w.value()?, count: w.value()? })
    }),
    Verb("gap-fill SESSION [APPL_ID]", "Send a Gap Fill, by default for trades", |w| {
        Ok(Action::GapFill { session: w.value()?, appl_id: w.optional()?.unwrap_or(1) })
    }),
    Verb(
        "lose-messages SESSION APPL_ID [COUNT]",
        "Put Gap Fills in place of a stream's next messages, for good",
        |w| Ok(Action::LoseMessages { session: w.value()?, appl_id: w.value()?, count: w.optional()?.unwrap_or(1) }),
    ),
    Verb("news HEADLINE...", "Publish news", |w| {
        let headline = [w.word()?].into_iter().chain(&mut w.0).collect::<Vec<_>>().join(" ");
        Ok(Action::News { text: headline.clone(), headline })
    }),
    Verb("collateral SEGMENT PERCENT", "Send both collateral alerts", |w| {
        Ok(Action::CollateralAlert { segment: w.value()?, percent: w.value()? })
    }),
    Verb("risk SEGMENT normal|provisional|reduction|suspended [CLIENT]", "Set the member's or a client's mode", |w| {
        Ok(Action::Risk { segment: w.value()?, mode: w.choice(RISK_MODES)?, client: w.optional()? })
    }),
    Verb(
        "phase INSTRUMENT|all opening-auction|freeze|continuous|closing-auction|closed",
        "Change the phase; the end of an auction uncrosses the book",
        |w| {
            let instrument = if w.flag("all") { None } else { Some(w.value()?) };
            Ok(Action::Phase { instrument, phase: w.choice(PHASES)? })
        },
    ),
    Verb("lpp INSTRUMENT LOW HIGH", "Set the range of limit price protection", |w| {
        Ok(Action::LppRange { instrument: w.value()?, low: w.value()?, high: w.value()? })
    }),
    Verb("feed-drop a|b|both COUNT [snapshot]", "Lose each partition's next datagrams", |w| {
        Ok(Action::FeedDrop { lines: w.choice(LINES)?, count: w.value()?, channel: w.channel() })
    }),
    Verb("feed-repeat a|b|both COUNT [snapshot]", "Send each partition's next datagrams twice", |w| {
        Ok(Action::FeedRepeat { lines: w.choice(LINES)?, count: w.value()?, channel: w.channel() })
    }),
    Verb("feed-reorder a|b|both COUNT [snapshot]", "Let COUNT datagrams overtake each partition's next", |w| {
        Ok(Action::FeedReorder { lines: w.choice(LINES)?, count: w.value()?, channel: w.channel() })
    }),
    Verb("feed-loss a|b|both PER_MILLE", "Lose so many in 1000 datagrams at random; 0 ends it", |w| {
        Ok(Action::FeedLoss { lines: w.choice(LINES)?, per_mille: w.value()? })
    }),
    Verb("feed-silence on|off", "While on, every datagram is lost", |w| {
        Ok(Action::FeedSilence { on: w.choice(ON_OFF)? })
    }),
    Verb("feed-failover", "Start ApplSeqNum again, while MsgSeqNum goes on", |_| Ok(Action::FeedFailover)),
    Verb("feed-restart", "Start both numbers again, and publish the books afresh", |_| Ok(Action::FeedRestart)),
];

impl Action {
    /// Every action's words and what it does, two lines each.
    pub fn help() -> String {
        VERBS.iter().map(|Verb(usage, meaning, _)| format!("  {usage}\n      {meaning}\n")).collect()
    }
}

impl FromStr for Action {
    type Err = ActionError;

    fn from_str(line: &str) -> Result<Self, ActionError> {
        let mut words = Words(line.split_whitespace().peekable());
        let name = words.0.next().unwrap_or_default();
        let named = |verb: &&Verb| verb.0.split(' ').next().is_some_and(|word| word.eq_ignore_ascii_case(name));
        let Some(Verb(usage, _, parse)) = VERBS.iter().find(named) else {
            return Err(ActionError(format!("{} is not an action", quoted(name))));
        };
        let action = parse(&mut words).and_then(|action| match words.0.next() {
            Some(extra) => Err(format!("{} is not expected", quoted(extra))),
            None => Ok(action),
        });
        action.map_err(|cause| ActionError(format!("{cause}; write: {usage}")))
    }
}

/// Shortened, and with control characters escaped, since it goes to a terminal.
fn quoted(word: &str) -> String {
    format!("{:?}", word.chars().take(40).collect::<String>())
}

struct Words<'a>(Peekable<SplitWhitespace<'a>>);

impl<'a> Words<'a> {
    fn word(&mut self) -> Parsed<&'a str> {
        self.0.next().ok_or_else(|| "a word is missing".into())
    }

    fn value<T: FromStr<Err: Display>>(&mut self) -> Parsed<T> {
        let word = self.word()?;
        word.parse().map_err(|cause| format!("{} cannot be used ({cause})", quoted(word)))
    }

    fn optional<T: FromStr<Err: Display>>(&mut self) -> Parsed<Option<T>> {
        if self.0.peek().is_some() { self.value().map(Some) } else { Ok(None) }
    }

    fn flag(&mut self, name: &str) -> bool {
        self.0.next_if(|word| word.eq_ignore_ascii_case(name)).is_some()
    }

    fn choice<T: Copy>(&mut self, choices: &[(&str, T)]) -> Parsed<T> {
        let word = self.word()?;
        let found = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(word));
        found.map(|(_, value)| *value).ok_or_else(|| format!("{} is not one of the choices", quoted(word)))
    }

    fn channel(&mut self) -> FeedChannel {
        if self.flag("snapshot") { FeedChannel::Snapshot } else { FeedChannel::Incremental }
    }

    fn account(&mut self) -> Parsed<Account> {
        let is_session = self.choice(&[("session", true), ("trader", false)])?;
        self.value().map(if is_session { Account::Session } else { Account::Trader })
    }
}
