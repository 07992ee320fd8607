//! A simulated BSE exchange that speaks ETI 2.3 and 2.4, for rehearsals and for a strategy's own tests.
//!
//! A [`Builder`] starts a [`Simulator`], which serves it over TCP from one thread and takes faults and operator
//! [`Action`]s. A test looks at its [`Exchange`]: the orders, the trades, and every [`Violation`] of the ETI manual
//! that a participant has committed. With [`Builder::feed`] it also publishes its books as EOBI, over UDP.
//!
//! ```
//! use boltline_sim::{Action, SessionSpec, Simulator};
//!
//! let simulator = Simulator::builder().session(SessionSpec::new(600_100_001)).start()?;
//! let folder = tempfile::tempdir()?;
//! let config = simulator.write_config(folder.path())?;
//! assert!(config.ends_with("boltline.toml"));
//!
//! // Start the strategy on `config`, and then make life hard for it.
//! simulator.act("unknown-result 600100001 processed".parse::<Action>()?)?;
//! assert_eq!(simulator.inspect(|exchange| exchange.violations().len()), 0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A [`Backtest`] joins the same exchange to the real engine on fake time, with no socket and no thread.
//!
//! It follows the manual as we read it. BSE has not certified it, and it was not compared with BSE's system.
//!
//! Items that this reference does not show are for Boltline's own tests, and may change in any release.
//!
//! # Where the manual is silent
//!
//! `docs/simulator.md` gives the choices that a strategy is likeliest to notice. These are the others.
//!
//! ## Sessions
//!
//! - Every LF session also gets the administrator's broadcasts.
//! - The same four gateways serve every segment and both interfaces. A connection gateway takes TLS 1.3, or plain TCP
//!   for 2.3. Keys come from the system's randomness.
//! - A gateway assignment is good for one logon. A connection has 10 s to log on. At logon, reject 210 is used only for
//!   an unknown account or a bad password.
//! - Days do not pass, so a password expires only by `password_days_left` or an action. GraceLoginsLeft is 0 at the
//!   grace logon, and otherwise has no value. Changing either password needs a trader who is logged on.
//! - Heartbeats are sent every interval, 30 s by default, whatever else is sent.
//! - The throttle is per connection. A request that the gateway itself rejects gets no Order Confirmation (10990).
//! - A request has exactly its layout's length, and an unused field must have no value.
//! - The masters have no terms of bonds, so a debt inquiry prices each as a perpetual 8% bond with 2 rupees accrued.
//!
//! ## Orders and quotes
//!
//! - A cancel may also leave out its ActivityTime if the session has had a reject 104.
//! - MaxPricePercentage is a percentage with 8 decimals. A market order with no price to rest at is cancelled with 265.
//! - MaxShow is any whole number of lots.
//! - Block deals time out after 90 s, and do not set the last price.
//! - A recall buys, and an early return sells, in the ordinary book, up to the session's position. RolloverFlag is only
//!   echoed.
//! - Multi-leg orders are immediate-or-cancel, on one partition. A failed all-or-none is reject 99 in 10992.
//! - A complex instrument's legs trade at their last price or close, and one leg takes up the difference. NoFillsIndex
//!   counts from 1 in each message.
//! - Each fragment of a report has the final quantities and status, and its own ApplMsgID.
//! - A quote's total size does not create a side. A quote outside the range of limit price protection gets 157 or 158.
//! - In a freeze, new orders and replaces get reject 102. A quote is left pending, and cancels the old quote at the
//!   thaw.
//! - Risk reduction takes no quotes, and its final rejection is 219. Replaces and multi-leg orders are never
//!   provisional.
//! - Background trading changes only the levels at the ends of a book, so the other levels keep their queues.
//!
//! ## Recovery
//!
//! - The day begins with start of service in each partition. LF sessions then get an end of restatement for each
//!   product.
//! - Responses are retransmitted as 10117 or 10112, 10121 as 10122, and 10993 as 10994. An unpersisted tail is
//!   retransmitted too.
//! - A retransmission's response ends at the page's last message, or has no end if the page is empty.
//! - The business unit has its own gapless ApplSeqNum for trades. A trade's cancellation has a new TradeID and an
//!   OrigTradeID.
//! - A market reset's RefApplLastMsgID need not be an id that the session saw.
//! - News and risk control are one stream for each segment, with PartitionID 0, and cannot be retransmitted from
//!   another partition. An HF session may have news under 2.4, but not under 2.3.
//! - After `lose-messages`, a Gap Fill stands for one message of stream 0 (trade enhancements), 1 (trades), 2 (news), 4
//!   (session data) or 6 (risk control). It counts among a page's messages.
//!
//! ## Auctions
//!
//! - IOC, book-or-cancel, stop, OCO, disclosed-quantity, block and multi-leg orders get reject 210, and quotes 143.
//!   Quotes that rest at the start stay.
//! - Orders that an auction's start or end cancels have reason 231. A market order that becomes a limit order has 238.
//! - A self-trade is prevented when an order enters and crosses an order of the same client.
//! - The candidate prices are the orders' limits and the reference price. Limit orders fill by price and time. Each
//!   fill is a book execution, and its trade has MatchType 7.
//! - When the market is closed, new orders and replaces get reject 102.
//! - An auction cannot end while its product is halted or its matching is down.
//!
//! ## The feed
//!
//! - Each product begins at MsgSeqNum 1 with 13300, and then 13203 and 13301 for each instrument. A complex instrument
//!   has 13400 first.
//! - A replace that trades has its 13102 after the executions.
//! - Only the shown part of a disclosed quantity is executed, and 13202 gives the hidden part. The next slice is a
//!   13100.
//! - 13103 is sent for a suspension, and for a reset that loses its tail.
//! - 13200 is sent for each `cancel-trade`. It lowers the volume, and leaves the prices.
//! - A freeze outside an auction has the state `intraday_auction_freeze`.
//! - Products take turns to send snapshots through the interval. Snapshots include orders during an auction.
//! - After a failover or a restart, only the first datagram on each address has ApplSeqResetIndicator.
//! - In an auction, 13501 follows a change while the book is crossed, and 13500 otherwise. The uncrossing is a 13202
//!   with no AggressorSide, and then both sides' executions. A closing auction's price is the close in 13203.
//!
//! # Violations
//!
//! These lost races are rejected, but are not violations: an order that is not found, a halt, a risk mode, an
//! ActivityTime that was never delivered, and a throttle that changed within the last window and 5 s.
//!
//! # Other limits
//!
//! - Past 32 MiB of held requests, a session gets reject 102.
//! - Past 4,194,304 requests in a throttle's window, a session gets reject 100.
//! - A session can have 10,000 planned rejects. The action that plans another fails.
//! - Past 65,536 datagrams that are not yet sent, the oldest are lost.
//! - A trade is notified before `history_limit` makes the exchange forget it.
//! - The memory for history was measured as the peak resident size of `cargo test -p boltline-sim -- --ignored`, which
//!   enters and fills a million orders.

#![forbid(unsafe_code)]

mod action;
mod backtest;
mod builder;
mod exchange;
mod feed;
mod interface;
mod server;

pub use action::{Account, Action, ActionError, Cancels, RiskMode, Service, TradingPhase};
pub use backtest::{Backtest, BacktestBuilder, Fill, Outcome, Point, Position, ThrottleUse};
pub use boltline_market::{InstrumentId, Instruments, MasterError, Price, Qty, Segment, Side};
pub use builder::{Builder, Liquidity, SessionSpec, StartError, Throttle};
pub use exchange::{
    Book, BookLevel, BookOrder, BookedOrder, Exchange, Gateway, OpenOrder, OrderRequest, Replayed, RequestKind,
    SessionCounts, Trade, Violation,
};
#[doc(hidden)]
pub use exchange::{ConnectionId, Output};
#[doc(hidden)]
pub use feed::Datagram;
pub use feed::{FeedAddresses, FeedChannel, FeedLine, FeedLines};
pub use interface::Interface;
pub use server::{Simulator, TimedOut};
