//! A strategy's handle: how it is made and freed, and what it knows of its sessions.

use std::ffi::c_char;
use std::mem::MaybeUninit;

use boltline::{OrderLeg, Quote, Router};

use crate::names::Names;
use crate::pointers::{create, fill, growing, null, path, required, text};
use crate::reading::LastEvent;
use crate::result::{Outcome, catch, free, guard, panicked};
use crate::{BoltlineConfig, BoltlineEngine, BoltlineResult, BoltlineSession};

/// The most legs of an order, and the most quotes of a mass quote.
pub(crate) const MOST_LEGS: usize = 99;
pub(crate) const MOST_QUOTES: usize = 100;

/// One strategy's way to every session. It works the same in every runtime, and is for one thread at a time.
pub struct BoltlineRouter {
    pub(crate) router: Router,
    /// A panic may have left `router` half changed.
    has_panicked: bool,
    pub(crate) names: Names,
    pub(crate) parts: Parts,
    pub(crate) last: LastEvent,
}

/// Room for one request's legs or quotes in the library's form, so that sending allocates nothing.
pub(crate) struct Parts {
    pub legs: Vec<OrderLeg>,
    pub quotes: Vec<Quote>,
}

impl BoltlineRouter {
    /// Wraps a router that Rust has made.
    pub fn new(router: Router) -> Self {
        let parts = Parts { legs: Vec::with_capacity(MOST_LEGS), quotes: Vec::with_capacity(MOST_QUOTES) };
        Self { names: Names::new(&router), router, has_panicked: false, parts, last: LastEvent::new() }
    }

    /// The router, for Rust's own calls.
    pub fn router(&mut self) -> &mut Router {
        &mut self.router
    }
}

/// Runs the body of an exported function that takes a router.
#[inline(always)]
pub(crate) fn using(
    router: Option<&mut BoltlineRouter>,
    body: impl FnOnce(&mut BoltlineRouter) -> Outcome,
) -> BoltlineResult {
    let Some(router) = router else { return null("router") };
    if router.has_panicked {
        return BoltlineResult::PANIC.because("this router has had a fault, and can only be freed");
    }
    catch(|| body(router)).unwrap_or_else(|payload| {
        router.has_panicked = true;
        panicked(payload)
    })
}

/// The router of a configured strategy, which has one at a time. Without `[[strategy]]` tables its name is "main".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boltline_engine_router(
    engine: Option<&BoltlineEngine>,
    strategy: *const c_char,
    out: Option<&mut MaybeUninit<*mut BoltlineRouter>>,
) -> BoltlineResult {
    guard(|| {
        create(out, || {
            // SAFETY: The caller's promise is passed on.
            let (engine, strategy) = (required(engine, "engine")?, unsafe { text(strategy, "strategy")? });
            Ok(BoltlineRouter::new(engine.0.router(strategy)?))
        })
    })
}

/// Starts an engine whose sessions are driven by the calling thread, for the configuration's first strategy.
///
/// An order is on the socket before its call returns. In exchange, the sessions live only while `boltline_poll` or
/// `boltline_wait` is being called: a stall of three heartbeats loses them, and with them their non-persistent orders.
#[unsafe(no_mangle)]
pub extern "C" fn boltline_router_inline(
    config: Option<&BoltlineConfig>,
    out: Option<&mut MaybeUninit<*mut BoltlineRouter>>,
) -> BoltlineResult {
    guard(|| create(out, || Ok(BoltlineRouter::new(Router::inline(required(config, "config")?.config.clone())?))))
}

/// Attaches to an engine that runs in another process, as a `[[strategy]]` that has `attach = true`. It reads the
/// engine's configuration file, but no password.
///
/// If this process dies, or does not poll within its `lease_ms`, only its own orders are pulled. An event counts as
/// handled at the next poll, so after a crash the one that was in hand comes again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boltline_router_attach(
    config_path: *const c_char,
    strategy: *const c_char,
    out: Option<&mut MaybeUninit<*mut BoltlineRouter>>,
) -> BoltlineResult {
    guard(|| {
        create(out, || {
            // SAFETY: The caller's promise is passed on.
            let (config_path, strategy) = unsafe { (path(config_path)?, text(strategy, "strategy")?) };
            Ok(BoltlineRouter::new(Router::attach(config_path, strategy)?))
        })
    })
}

/// In inline mode, waits a few seconds at most for outstanding answers, and logs out. The last events can then be read.
/// Otherwise it does nothing.
#[unsafe(no_mangle)]
pub extern "C" fn boltline_router_stop(router: Option<&mut BoltlineRouter>) -> BoltlineResult {
    using(router, |it| {
        it.router.stop();
        Ok(())
    })
}

/// Cancels the strategy's quotes and non-persistent orders, stops an inline engine, and frees the router.
#[unsafe(no_mangle)]
pub extern "C" fn boltline_router_free(router: Option<Box<BoltlineRouter>>) {
    free(router);
}

/// Whether the engine has stopped, died or detached this strategy, and there is no event left to read. An attached
/// router finds that out as it polls or waits. It is true if the call fails.
#[unsafe(no_mangle)]
pub extern "C" fn boltline_is_closed(router: Option<&mut BoltlineRouter>) -> bool {
    using(router, |it| if it.router.is_closed() { Err(BoltlineResult::CLOSED) } else { Ok(()) }) != BoltlineResult::OK
}

/// The time by which events are dated, in nanoseconds since the Unix epoch. It is 0 if the call fails.
#[unsafe(no_mangle)]
pub extern "C" fn boltline_now_ns(router: Option<&mut BoltlineRouter>) -> u64 {
    let mut now_ns = 0;
    using(router, |it| {
        now_ns = it.router.now_ns();
        Ok(())
    });
    now_ns
}

/// Whether the session takes orders now. It is false if the call fails.
#[unsafe(no_mangle)]
pub extern "C" fn boltline_is_ready(router: Option<&mut BoltlineRouter>, session: BoltlineSession) -> bool {
    let ready = |it: &mut BoltlineRouter| {
        it.router.is_ready(it.names.session(session)?).then_some(()).ok_or(BoltlineResult::NONE)
    };
    using(router, ready) == BoltlineResult::OK
}

/// How much of a session's throttle the strategy can use now. Another strategy may take it first.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct BoltlineThrottle {
    pub size: u32,
    /// How many orders or replaces would go out. The reserve for cancels is not among them.
    pub free: u32,
    /// How long until another slot frees. -1 if none is taken, or all wait for an answer.
    pub next_free_in_ns: i64,
}
growing!(BoltlineThrottle = 16);

/// What is left of the session's throttle.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boltline_throttle(
    router: Option<&mut BoltlineRouter>,
    session: BoltlineSession,
    out: *mut BoltlineThrottle,
) -> BoltlineResult {
    using(router, |it| {
        let make = || {
            let throttle = it.router.throttle(it.names.session(session)?);
            let next_free_in_ns = throttle.next_free_in.map_or(-1, |wait| wait.as_nanos() as i64);
            Ok(BoltlineThrottle { size: 0, free: throttle.free, next_free_in_ns })
        };
        // SAFETY: The caller's promise is passed on.
        unsafe { fill(out, make) }
    })
}
