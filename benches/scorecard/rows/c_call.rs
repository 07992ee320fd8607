//! What a strategy in C pays over one in Rust, in instructions. Both use one router, so the engine's code is the same.

use std::fs;
use std::path::Path;
use std::ptr::read_volatile;

use boltline::{EventKind, Order, Price, Qty, Router};
use boltline_abi::{
    BoltlineEvent, BoltlineEventKind, BoltlineOrder, BoltlineResult, BoltlineRouter, BoltlineSide, boltline_buy,
    boltline_place, boltline_poll,
};
use tempfile::TempDir;

use super::instructions::{NO_VALGRIND, responder_beside_us, run_under, total};
use crate::card::Figure;
use crate::desk::{self, FIRST_INSTRUMENT, PRICE, QTY, Setup};
use crate::probe::{self, AT_RECV, AT_SEND, callgrind, deaf};
use crate::{Options, Result};

const ROUNDS: usize = 9;
const ORDERS: u64 = 256;

/// From the strategy's four numbers until the call has returned. Each says whether it worked.
type Place = fn(&mut BoltlineRouter, u64, u64, i64, i64) -> bool;
/// Says whether an acceptance came.
type Poll = fn(&mut BoltlineRouter, &mut BoltlineEvent) -> bool;

#[derive(Clone, Copy)]
enum Call {
    Place(Place),
    Poll(Poll),
}

const CALLS: [Call; 5] =
    [Call::Place(rust_buy), Call::Place(c_buy), Call::Place(c_place), Call::Poll(rust_poll), Call::Poll(c_poll)];
/// For each row, the places in `CALLS` of Rust's way and of C's.
const ROWS: [(usize, usize, &str); 3] = [
    (0, 1, "`boltline_buy` over `Order::buy` and `Router::place`"),
    (0, 2, "filling a `BoltlineOrder` and `boltline_place`, over the same"),
    (3, 4, "`boltline_poll` over `Router::poll`, for an ack"),
];

/// The address of an exported function, got as C gets it from a shared library, so that it cannot be inlined.
macro_rules! linked {
    ($function:ident: $($argument:ty),*) => {{
        static ADDRESS: unsafe extern "C" fn(Option<&mut BoltlineRouter>, $($argument),*) -> BoltlineResult = $function;
        read_volatile(&raw const ADDRESS)
    }};
}

fn rust_buy(it: &mut BoltlineRouter, id: u64, instrument: u64, qty: i64, price: i64) -> bool {
    it.router().place(Order::buy(id, instrument, Qty::new(qty), Price::from_raw(price))).is_ok()
}

fn c_buy(it: &mut BoltlineRouter, id: u64, instrument: u64, qty: i64, price: i64) -> bool {
    // SAFETY: The function takes no pointer but the router.
    unsafe { linked!(boltline_buy: u64, u64, i64, i64)(Some(it), id, instrument, qty, price) == BoltlineResult::OK }
}

fn c_place(it: &mut BoltlineRouter, id: u64, instrument: u64, qty: i64, price: i64) -> bool {
    let (size, side) = (size_of::<BoltlineOrder>() as u32, BoltlineSide::BUY);
    let order = BoltlineOrder { size, side, id, instrument, qty, price, ..BoltlineOrder::default() };
    // SAFETY: The order has its size.
    unsafe { linked!(boltline_place: *const BoltlineOrder)(Some(it), &order) == BoltlineResult::OK }
}

fn rust_poll(it: &mut BoltlineRouter, _: &mut BoltlineEvent) -> bool {
    it.router().poll().is_some_and(|event| matches!(event.kind(), EventKind::Accepted { .. }))
}

fn c_poll(it: &mut BoltlineRouter, event: &mut BoltlineEvent) -> bool {
    // SAFETY: The event has its size.
    let result = unsafe { linked!(boltline_poll: *mut BoltlineEvent)(Some(it), event) };
    result == BoltlineResult::OK && event.kind == BoltlineEventKind::ACCEPTED
}

pub fn count(_: &Options) -> Result<Vec<Figure>> {
    let Some(responder) = responder_beside_us()? else { return Ok(ROWS.map(|_| Figure::missing(NO_VALGRIND)).into()) };
    let out_file = format!("--callgrind-out-file={}/counts", responder.site().display());
    run_under(&["--tool=callgrind", "--collect-atstart=no", &out_file], "c-call", &responder)?;
    let per_order = |round: usize, call: usize| -> Result<f64> {
        let dump = responder.site().join(format!("counts.{}", 1 + round * CALLS.len() + call));
        Ok(total(&fs::read_to_string(dump)?)? / ORDERS as f64)
    };
    let figure = |(rust, c, what)| {
        let more = (0..ROUNDS).map(|round| Ok(per_order(round, c)? - per_order(round, rust)?));
        let mut more = more.collect::<Result<Vec<f64>>>()?;
        more.sort_by(f64::total_cmp);
        let quartiles = format!("quartiles {:.1} and {:.1}", more[ROUNDS / 4], more[3 * ROUNDS / 4]);
        Ok(Figure::new(more[ROUNDS / 2], format!("{what}; median of {ROUNDS} rounds, {quartiles}")))
    };
    ROWS.into_iter().map(figure).collect()
}

pub fn trade_under_callgrind(site: &Path) -> Result<()> {
    let folder = TempDir::new_in(site)?;
    let config = Setup::INLINE.config(site, folder.path())?;
    let mut it = BoltlineRouter::new(Router::inline(config)?);
    desk::await_ready(it.router())?;
    let mut ids = 1..;
    for call in CALLS.into_iter().cycle().take(ROUNDS * CALLS.len()) {
        ids.by_ref().take(ORDERS as usize).try_for_each(|id| trade(&mut it, id, std::hint::black_box(call)))?;
        callgrind::dump();
    }
    Ok(())
}

/// One order's life, of which only `counted` is, less its system call.
fn trade(it: &mut BoltlineRouter, id: u64, counted: Call) -> Result<()> {
    let (place, poll): (Place, Poll) = match counted {
        Call::Place(place) => (place, rust_poll),
        Call::Poll(poll) => (rust_buy, poll),
    };
    let mut event = BoltlineEvent { size: size_of::<BoltlineEvent>() as u32, ..BoltlineEvent::default() };
    let is_order = matches!(counted, Call::Place(_));
    let is_placed = counting(is_order, || place(it, id, FIRST_INSTRUMENT, QTY.get(), PRICE.raw()));
    probe::await_answer()?;
    deaf(|| it.router().poll());
    if !is_placed || !counting(!is_order, || poll(it, &mut event)) {
        return Err(format!("order {id} was not accepted").into());
    }
    it.router().cancel(id)?;
    probe::await_answer()?;
    match it.router().poll().as_ref().map(boltline::Event::kind) {
        Some(EventKind::Cancelled { .. }) => Ok(()),
        other => Err(format!("the poll that read a cancellation gave {other:?}").into()),
    }
}

fn counting(is_counted: bool, call: impl FnOnce() -> bool) -> bool {
    if !is_counted {
        return call();
    }
    [&AT_SEND, &AT_RECV].iter().for_each(|call| call.set(true, true));
    callgrind::toggle();
    let worked = call();
    callgrind::toggle();
    [&AT_SEND, &AT_RECV].iter().for_each(|call| call.set(false, false));
    worked
}
