//! Nothing is allocated after `ready`, on the strategy's thread or a session's. An allocator is global, so this test
//! has a binary of its own.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use boltline::operator::{Filter, Operator};
use boltline::{Config, Engine, EventKind, MassQuote, Order, Price, Qty, Quote, Replace, Router, Selection};
use boltline_market::sample::{ASTER, BANYAN};
use boltline_sim::Simulator;
use boltline_wire::msg::{Heartbeat, HeartbeatNotification};

const SESSION: u32 = 600_100_001;
const SETTINGS: &str = "staging_dir = '.'
    session = { heartbeat_ms = 2500, timeout_ms = 20000 }
    capacity = { open_orders = 64, orders_per_day = 4096, executions_per_day = 4096, commands = 256, events = 512 }";

static COUNTED: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static IS_STRATEGY: Cell<bool> = const { Cell::new(false) };
}

/// Counts the allocations of the session's thread, and of the strategy's while it is not acting for the exchange.
struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn is_session_thread() -> bool {
    let mut name = [0_u8; 16];
    // SAFETY: PR_GET_NAME writes at most 16 bytes. Unlike `thread::current`, it never allocates.
    unsafe { libc::prctl(libc::PR_GET_NAME, name.as_mut_ptr()) };
    name.starts_with(b"bl-s1\0")
}

// SAFETY: Both calls go to the system's allocator unchanged, and the provided `realloc` is made of them.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        COUNTED.fetch_add(usize::from(IS_STRATEGY.get() || is_session_thread()), SeqCst);
        // SAFETY: The caller's promises are those that `System` needs.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: `alloc` got the pointer from `System`, with this layout.
        unsafe { System.dealloc(pointer, layout) }
    }
}

fn uncounted<T>(work: impl FnOnce() -> T) -> T {
    let was = IS_STRATEGY.replace(false);
    let outcome = work();
    IS_STRATEGY.set(was);
    outcome
}

/// Reads events up to the first that matches.
macro_rules! await_event {
    ($router:expr, $kind:pat) => {
        loop {
            match $router.wait(Duration::from_secs(30)).expect(stringify!($kind)).kind() {
                $kind => break,
                down @ EventKind::Down { .. } => panic!("{down:?}"),
                _ => {}
            }
        }
    };
}

fn trade_a_round(router: &mut Router, simulator: &Simulator, first_id: u64) {
    let act = |words: &str| uncounted(|| simulator.act(words.parse().unwrap()).unwrap());
    let (ten, price) = (Qty::new(10), Price::rupees(1000));
    let buy = |n| Order::buy(first_id + n, ASTER, ten, price);
    for order in [buy(0), buy(1).persistent()] {
        router.place(order).unwrap();
        router.replace(Replace::new(order.id(), Qty::new(12), price)).unwrap();
        await_event!(router, EventKind::Replaced { .. });
        act("outside 990001 sell 4 1000");
        await_event!(router, EventKind::TradeConfirmed { .. });
        router.cancel(order.id()).unwrap();
        await_event!(router, EventKind::Cancelled { .. });
    }
    act("outside 990001 sell 10 1000");
    router.place(buy(2)).unwrap();
    await_event!(router, EventKind::Fill { .. });

    act("reject 600100001 99");
    router.place(buy(3)).unwrap();
    await_event!(router, EventKind::Rejected { .. });
    router.place(Order::buy(first_id + 4, ASTER, ten, Price::rupees(5))).unwrap();
    await_event!(router, EventKind::Refused { .. });

    let quote = Quote::new(BANYAN).bid(ten, Price::rupees(249)).offer(ten, Price::rupees(251));
    router.batch(|router| (5..7).try_for_each(|n| router.quote(MassQuote::new(first_id + n, &[quote])))).unwrap();
    await_event!(router, EventKind::QuoteAccepted { .. });
    await_event!(router, EventKind::QuoteAccepted { .. });
    act("outside 990002 sell 1 249");
    await_event!(router, EventKind::QuoteFill { .. });
    for bid in [247, 248] {
        router.declare(quote.bid(ten, Price::rupees(bid))).unwrap();
        await_event!(router, EventKind::QuoteAccepted { .. });
    }
    router.cancel_all(Selection::all()).unwrap();
    await_event!(router, EventKind::QuoteCancelled { .. });
    await_event!(router, EventKind::QuoteCancelled { .. });
}

/// Has the session take a census and run an operator's cancel, while this thread goes on polling.
fn be_inspected(router: &mut Router, operator: Operator) {
    let inspect = move || {
        while !operator.status().unwrap().sessions[0].responding || operator.cancel(&Filter::default()).is_err() {}
    };
    let inspector = uncounted(|| std::thread::spawn(inspect));
    await_event!(router, EventKind::Cancelled { .. });
    uncounted(|| inspector.join().unwrap());
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Runtime {
    Rings,
    Inline,
    Attached,
}

fn allocations_after_ready(runtime: Runtime, idle: &str, rounds: u64) -> usize {
    let session = boltline_sim::SessionSpec::new(SESSION).throttle(boltline_sim::Throttle::new(10_000, 100));
    let (simulator, folder) = (Simulator::builder().session(session).start().unwrap(), tempfile::tempdir().unwrap());
    let strategy = if runtime == Runtime::Attached {
        "strategy = [{ name = 'main', attach = true, lease_ms = 600000 }]"
    } else {
        ""
    };
    let path = simulator.write_config_with(folder.path(), &format!("idle = '{idle}'\n{strategy}\n{SETTINGS}")).unwrap();
    let config = || Config::load(&path).unwrap();
    COUNTED.store(0, SeqCst);
    IS_STRATEGY.set(runtime != Runtime::Rings);
    let engine = (runtime != Runtime::Inline).then(|| Engine::start(config()).unwrap());
    let mut router = match &engine {
        None => Router::inline(config()).unwrap(),
        Some(engine) if runtime == Runtime::Rings => engine.router("main").unwrap(),
        Some(_) => Router::attach(&path, "main").unwrap(),
    };
    await_event!(router, EventKind::Ready { .. });
    assert_ne!(COUNTED.swap(0, SeqCst), 0, "starting allocates, so the right thread is being counted");

    IS_STRATEGY.set(true);
    (1..=rounds).for_each(|round| trade_a_round(&mut router, &simulator, 10 * round));
    while !simulator.inspect(|exchange| {
        exchange.templates_received().contains(&Heartbeat::ID)
            && exchange.templates_sent().contains(&HeartbeatNotification::ID)
    }) {
        router.wait(Duration::from_millis(10));
    }
    router.place(Order::buy(1, ASTER, Qty::new(1), Price::rupees(1000))).unwrap();
    await_event!(router, EventKind::Accepted { .. });
    be_inspected(&mut router, uncounted(|| Operator::of_config(&path).unwrap()));
    IS_STRATEGY.set(false);
    COUNTED.load(SeqCst)
}

#[test]
fn an_encrypted_session_allocates_nothing_after_ready_in_any_runtime_or_idle_mode() {
    // Fifty rounds wrap the rings and the keystream. Spinning is slow on a shared machine, so it gets fewer.
    for runtime in [Runtime::Rings, Runtime::Inline, Runtime::Attached] {
        for (idle, rounds) in [("park", 50), ("spin", 2)] {
            assert_eq!(allocations_after_ready(runtime, idle, rounds), 0, "{runtime:?}, {idle}");
        }
    }
}
