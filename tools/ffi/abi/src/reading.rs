//! Getting events, and their text.

use std::ffi::c_char;
use std::fmt::Display;
use std::io::Write;
use std::mem::MaybeUninit;
use std::time::Duration;

use boltline::{Event, EventKind, Router, Waker};

use crate::pointers::{Destination, create, required};
use crate::result::{free, guard};
use crate::router::using;
use crate::{BoltlineEvent, BoltlineIdle, BoltlineResult, BoltlineRouter, BoltlineSession};

/// The event last handed over. Its text and its JSON are written only if they are asked for.
pub(crate) struct LastEvent {
    event: Option<Event>,
    text: Vec<u8>,
    json: Vec<u8>,
}

impl LastEvent {
    pub fn new() -> Self {
        Self { event: None, text: Vec::with_capacity(4096), json: Vec::with_capacity(4096) }
    }
}

/// `out` is checked before an event is taken, so that a mistake loses none.
#[inline(always)]
pub(crate) unsafe fn hand_over(
    router: Option<&mut BoltlineRouter>,
    out: *mut BoltlineEvent,
    next: impl FnOnce(&mut Router) -> Option<Event>,
) -> BoltlineResult {
    using(router, |it| {
        // SAFETY: The caller's promise is passed on.
        let destination = unsafe { Destination::new(out)? };
        let event = it.last.event.insert(next(&mut it.router).ok_or(BoltlineResult::NONE)?);
        let mut flat = BoltlineEvent::blank(event, it.names.number_of_event(event));
        flat.kind = flat.take(event.kind());
        destination.write(&flat);
        Ok(())
    })
}

/// The next event, or `BOLTLINE_RESULT_NONE`. It never blocks. In inline mode it is also what keeps the sessions going.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boltline_poll(router: Option<&mut BoltlineRouter>, out: *mut BoltlineEvent) -> BoltlineResult {
    // SAFETY: The caller's promise is passed on.
    unsafe { hand_over(router, out, Router::poll) }
}

/// Waits for the next event. It gives `BOLTLINE_RESULT_NONE` at the time-out, when a waker asks, or at once if
/// `boltline_is_closed`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boltline_wait(
    router: Option<&mut BoltlineRouter>,
    timeout_ns: u64,
    out: *mut BoltlineEvent,
) -> BoltlineResult {
    // SAFETY: The caller's promise is passed on.
    unsafe { hand_over(router, out, |router| router.wait(Duration::from_nanos(timeout_ns))) }
}

/// Has `write` fill one of the last event's buffers, and gives it as a C string.
fn written(
    router: Option<&mut BoltlineRouter>,
    buffer: fn(&mut LastEvent) -> (&Option<Event>, &mut Vec<u8>),
    write: fn(&mut Vec<u8>, &Event) -> std::io::Result<()>,
) -> *const c_char {
    let mut string = c"".as_ptr();
    using(router, |it| {
        let (Some(event), bytes) = buffer(&mut it.last) else { return Ok(()) };
        bytes.clear();
        write(bytes, event).map_err(|error| BoltlineResult::RUNTIME.because(error))?;
        bytes.push(0);
        string = bytes.as_ptr().cast();
        Ok(())
    });
    string
}

fn write_text(out: &mut Vec<u8>, event: &Event) -> std::io::Result<()> {
    let mut show = |text: &dyn Display| write!(out, "{text}");
    let parts = match event.kind() {
        EventKind::Down { text, .. } | EventKind::Rejected { text, .. } | EventKind::ForcedLogout { text, .. } => {
            return show(text);
        }
        EventKind::Refused { refusal, .. }
        | EventKind::QuoteRefused { refusal, .. }
        | EventKind::Warning { refusal, .. }
        | EventKind::FillProtection { cause: refusal, .. }
        | EventKind::Mode { cause: Some(refusal), .. } => return show(refusal),
        EventKind::News(news) => [news.headline(), news.text()],
        EventKind::CollateralAlert(alert) => [alert.text(), None],
        EventKind::GapFill(gap) => [gap.text(), None],
        _ => [None, None],
    };
    parts.iter().flatten().zip(["", ": "]).try_for_each(|(text, before)| show(&format_args!("{before}{text}")))
}

/// The text of the router's latest event, as one printable line, such as why an order was refused. It is "" if there is
/// none, and never null. It lasts until the router gives another event.
#[unsafe(no_mangle)]
pub extern "C" fn boltline_event_text(router: Option<&mut BoltlineRouter>) -> *const c_char {
    written(router, |last| (&last.event, &mut last.text), write_text)
}

/// The whole of the router's latest event, as `boltline run` would print it. It lasts as `boltline_event_text` does.
#[unsafe(no_mangle)]
pub extern "C" fn boltline_event_json(router: Option<&mut BoltlineRouter>) -> *const c_char {
    written(router, |last| (&last.event, &mut last.json), |out, event| Ok(serde_json::to_writer(out, event)?))
}

/// Has the session's events come again from the journal, starting after number `seq`. 0 is the start of the day.
/// Without this, a router goes on after the last event that was handed to the strategy.
#[unsafe(no_mangle)]
pub extern "C" fn boltline_read_from_seq(
    router: Option<&mut BoltlineRouter>,
    session: BoltlineSession,
    seq: u64,
) -> BoltlineResult {
    using(router, |it| it.names.session(session).map(|session| it.router.read_from_seq(session, seq)))
}

/// Chooses how `boltline_wait` waits, in place of the configuration's `idle`.
#[unsafe(no_mangle)]
pub extern "C" fn boltline_set_idle(router: Option<&mut BoltlineRouter>, idle: BoltlineIdle) -> BoltlineResult {
    using(router, |it| idle.get().map(|idle| it.router.set_idle(idle)))
}

/// Lets any thread end a router's `boltline_wait`.
pub struct BoltlineWaker(Waker);

/// A new waker, which may outlive the router.
#[unsafe(no_mangle)]
pub extern "C" fn boltline_router_waker(
    router: Option<&BoltlineRouter>,
    out: Option<&mut MaybeUninit<*mut BoltlineWaker>>,
) -> BoltlineResult {
    guard(|| create(out, || Ok(BoltlineWaker(required(router, "router")?.router.waker()))))
}

/// Ends the present wait, or else the next one.
#[unsafe(no_mangle)]
pub extern "C" fn boltline_wake(waker: Option<&BoltlineWaker>) -> BoltlineResult {
    guard(|| required(waker, "waker").map(|waker| waker.0.wake()))
}

/// Frees a waker.
#[unsafe(no_mangle)]
pub extern "C" fn boltline_waker_free(waker: Option<Box<BoltlineWaker>>) {
    free(waker);
}
