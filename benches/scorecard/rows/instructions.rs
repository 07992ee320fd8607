//! Instructions and system calls for each order, counted by valgrind in a child process.
//!
//! An empty poll comes just before each count, as in a spinning loop, and runs any timer that is due. Valgrind slows the
//! orders but not the clock, so timers take a larger share of `instructions_in_all` than in real use. Under it the engine
//! still uses AES-NI and AVX2, but not AVX-512 or VAES. A locked instruction or a cache miss costs as much time as dozens.

use std::fs;
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;

use boltline::{EventKind, Idle};

use crate::card::Figure;
use crate::desk::{self, Desk, QTY, Setup};
use crate::probe::{self, AT_RECV, AT_SEND, CALLS, callgrind, deaf};
use crate::responder::Responder;
use crate::{Options, Result, child, machine};

const ORDERS: u64 = 5000;
pub const NO_VALGRIND: &str = "needs valgrind, on x86-64";

/// The stretch of an order's life that is counted.
#[derive(Clone, Copy, PartialEq)]
enum Span {
    Order,
    Ack,
    All,
}

const SPANS: [(Span, &str, &str); 3] = [
    (Span::Order, "order", "from `Router::place` to `send`"),
    (Span::Ack, "ack", "from `recv` to the event"),
    (Span::All, "all", "both calls, whole, with keystream and timers"),
];

/// Runs a child under valgrind. The responder parks on the same core, so that a busy machine delays no answer.
pub fn run_under(tool: &[&str], role: &str, responder: &Responder) -> Result<()> {
    child::output(&mut child::command(
        &[&["valgrind", "--quiet", "--fair-sched=try"], tool].concat(),
        role,
        responder.site(),
    )?)?;
    Ok(machine::unpin()?)
}

pub fn responder_beside_us() -> Result<Option<Responder>> {
    if !callgrind::IS_SUPPORTED || !child::is_installed("valgrind") {
        return Ok(None);
    }
    machine::pin(0)?;
    Responder::start(Idle::Park).map(Some)
}

/// The instructions in one of callgrind's dumps.
pub fn total(profile: &str) -> Result<f64> {
    let total = profile.lines().find_map(|line| line.strip_prefix("totals: ")).ok_or("callgrind gave no total")?;
    match total.trim().parse()? {
        0.0 => Err("callgrind counted nothing".into()),
        total => Ok(total),
    }
}

/// Saves a dump, if `--keep` asks for that.
pub fn keep(options: &Options, name: &str, profile: &str) -> Result<()> {
    let Some(folder) = &options.keep else { return Ok(()) };
    fs::create_dir_all(folder)?;
    Ok(fs::write(folder.join(format!("{name}.callgrind")), profile)?)
}

pub fn count(options: &Options) -> Result<Vec<Figure>> {
    let Some(responder) = responder_beside_us()? else { return Ok(SPANS.map(|_| Figure::missing(NO_VALGRIND)).into()) };
    let out_file = format!("--callgrind-out-file={}/counts", responder.site().display());
    run_under(
        &["--tool=callgrind", "--collect-atstart=no", "--dump-instr=yes", &out_file],
        "instructions",
        &responder,
    )?;
    let figure = |(number, (_, name, what))| {
        let profile = fs::read_to_string(responder.site().join(format!("counts.{number}")))?;
        keep(options, name, &profile)?;
        Ok(Figure::new(total(&profile)? / ORDERS as f64, format!("{what}; mean of {ORDERS}")))
    };
    // The first dump is the warm-up's.
    (2..).zip(SPANS).map(figure).collect()
}

pub fn count_system_calls(_: &Options) -> Result<Vec<Figure>> {
    let Some(responder) = responder_beside_us()? else { return Ok(vec![Figure::missing(NO_VALGRIND)]) };
    let log = responder.site().join("trace");
    let log_file = format!("--log-file={}", log.display());
    run_under(&["--tool=none", "--trace-syscalls=yes", &log_file], "system-calls", &responder)?;
    // A call's line starts `SYSCALL[process,thread](number)`, and one that blocked has a second with `...` next.
    let trace = String::from_utf8_lossy(&fs::read(log)?).into_owned();
    let calls = trace.split("SYSCALL[").filter_map(|call| call.split_once(",1](")?.1.split_once(") "));
    let (mut is_counting, mut count) = (false, 0_u32);
    for (number, _) in calls.filter(|(_, rest)| !rest.starts_with("...")) {
        match number.parse() {
            Ok(libc::SYS_getppid) => is_counting ^= true,
            _ => count += u32::from(is_counting),
        }
    }
    if count == 0 {
        return Err("valgrind's trace shows no system call".into());
    }
    Ok(vec![Figure::new(f64::from(count) / ORDERS as f64, "of any kind, for an order and its ack; the least is 2")])
}

pub fn trade_under_callgrind(site: &Path) -> Result<()> {
    let mut desk = Desk::open(site, Setup::INLINE)?;
    for span in [Span::All].into_iter().chain(SPANS.map(|(span, ..)| span)) {
        repeat(&mut desk, |desk| match span {
            Span::Order => count_order(desk),
            Span::Ack => count_ack(desk),
            Span::All => count_all(desk, callgrind::toggle),
        })?;
        callgrind::dump();
    }
    Ok(())
}

pub fn trade_under_trace(site: &Path) -> Result<()> {
    // A system call that the engine has no use for marks the stretches to count.
    let mark = || _ = std::os::unix::process::parent_id();
    repeat(&mut Desk::open(site, Setup::INLINE)?, |desk| count_all(desk, mark))
}

/// Runs `trade` for each order, with 100 to 200 open. The cancels that keep it so are not counted.
fn repeat(desk: &mut Desk, trade: impl Fn(&mut Desk) -> Result<()>) -> Result<()> {
    for n in 1..=ORDERS {
        let calls = CALLS.load(Relaxed);
        trade(desk)?;
        if CALLS.load(Relaxed) != calls + 2 {
            return Err("an order did not take one `send` and one `recv`, so the count would be wrong".into());
        }
        if n % 100 == 0 {
            desk.trim(100)?;
            // Each turn replaces a piece of the keystream that the cancels have used.
            (0..32).try_for_each(|_| deaf(|| desk.idle_turn()))?;
        }
    }
    Ok(())
}

fn count_order(desk: &mut Desk) -> Result<()> {
    deaf(|| desk.idle_turn())?;
    let order = desk.order(QTY);
    AT_SEND.set(true, false);
    callgrind::toggle();
    desk::place(&mut desk.router, order)?;
    AT_SEND.set(false, false);
    probe::await_answer()?;
    desk.expect_accepted(1)
}

fn count_ack(desk: &mut Desk) -> Result<()> {
    let order = desk.order(QTY);
    desk::place(&mut desk.router, order)?;
    probe::await_answer()?;
    deaf(|| desk.idle_turn())?;
    AT_RECV.set(false, true);
    let event = desk::poll(&mut desk.router);
    callgrind::toggle();
    AT_RECV.set(false, false);
    must_be_accepted(event)
}

#[inline(always)]
fn count_all(desk: &mut Desk, toggle: impl Fn()) -> Result<()> {
    let order = desk.order(QTY);
    [&AT_SEND, &AT_RECV].iter().for_each(|call| call.set(true, true));
    toggle();
    let outcome = desk::place(&mut desk.router, order);
    toggle();
    outcome?;
    probe::await_answer()?;
    toggle();
    let event = desk::poll(&mut desk.router);
    toggle();
    [&AT_SEND, &AT_RECV].iter().for_each(|call| call.set(false, false));
    must_be_accepted(event)
}

fn must_be_accepted(event: Option<boltline::Event>) -> Result<()> {
    match event.as_ref().map(boltline::Event::kind) {
        Some(EventKind::Accepted { .. }) => Ok(()),
        other => Err(format!("the poll that read an ack gave {other:?}").into()),
    }
}
