//! What needs a disk that fills or a clock that jumps: the same core, stepped by hand.

use boltline::simulation::{Host, Process, SAMPLE_CONFIG, SAMPLE_NOW_NS, Socket, config};
use boltline_wire::codes::ord_status;
use boltline_wire::{Message, frame, read, template_id};

use crate::support::*;

const HOUR: u64 = 3_600_000 * MS;

/// A ready session. Its journal's writer moves nothing unless a test steps it.
struct Bench {
    process: Process,
    host: Host,
    socket: Socket,
    now_ns: u64,
}

impl Bench {
    fn new() -> Self {
        let mut host = Host::new(config(SAMPLE_CONFIG, instruments()).unwrap());
        let mut process = host.start(SAMPLE_NOW_NS).unwrap();
        let socket = process.log_on(0, SAMPLE_NOW_NS);
        let mut bench = Self { process, host, socket, now_ns: SAMPLE_NOW_NS };
        assert_eq!(bench.events(), ["ready"]);
        bench
    }

    fn router(&mut self) -> &mut Router {
        self.process.router(0)
    }

    fn pass(&mut self, span_ns: u64) {
        self.now_ns += span_ns;
        self.process.step(0, self.now_ns, &mut self.socket);
    }

    /// The new events, each as its alarm, its reason or else its name.
    fn events(&mut self) -> Vec<String> {
        self.pass(0);
        let word = |event: Value| ["alarm", "reason", "event"].iter().find_map(|key| Some(event[key].as_str()?.into()));
        std::iter::from_fn(|| self.router().poll()).filter_map(|event| word(json_of(&event))).collect()
    }

    /// The one request that has gone out since the last look, which must be an `M`.
    #[track_caller]
    fn sent<M: Message>(&mut self) -> M {
        self.pass(0);
        let sent = std::mem::take(&mut self.socket.outbound);
        assert_eq!((template_id(&sent), frame(&sent).unwrap().unwrap().len()), (M::ID, sent.len()));
        *read::<M>(&sent).unwrap().fixed()
    }

    fn answer<M: Message>(&mut self, message: &M) {
        self.process.feed(0, self.now_ns, &mut self.socket, &bytes(message));
    }

    #[track_caller]
    fn rests(&mut self, id: u64) {
        self.router().place(buy(id, 10, 990)).unwrap();
        let msg_seq_num = self.sent::<msg::NewOrderSingleShort>().msg_seq_num;
        let (order_id, ord_status) = (id.into(), ord_status::NEW.into());
        self.answer(&msg::NewOrderResponseLean {
            msg_seq_num,
            order_id,
            ord_status,
            ..msg::NewOrderResponseLean::EMPTY
        });
        assert_eq!(self.events(), ["accepted"]);
    }

    /// Checks that orders and replaces are refused, while a cancel of this order goes out and is reported.
    #[track_caller]
    fn only_cancels(&mut self, id: u64) {
        self.router().place(buy(100, 10, 990)).unwrap();
        self.router().replace(Replace::new(id, qty(5), rupees(990))).unwrap();
        self.router().cancel(id).unwrap();
        let (msg_seq_num, ord_status) =
            (self.sent::<msg::CancelOrderSingle>().msg_seq_num, ord_status::CANCELLED.into());
        self.answer(&msg::CancelOrderResponseLean { msg_seq_num, ord_status, ..msg::CancelOrderResponseLean::EMPTY });
        assert_eq!(self.events(), ["journal", "journal", "requested"]);
    }

    /// Fills the staging ring with refusals, until there is an alarm.
    fn next_alarm(&mut self) -> String {
        let mut turn = || {
            (0..30).for_each(|_| self.router().cancel(999).unwrap());
            self.answer(&msg::HeartbeatNotification::EMPTY);
            self.pass(MS);
            self.events().into_iter().find(|word| word != "unknown_order")
        };
        (0..500).find_map(|_| turn()).unwrap()
    }
}

#[test]
fn when_the_disk_fills_only_cancels_go_out_until_there_is_room_and_nothing_is_lost() {
    let mut bench = Bench::new();
    bench.rests(1);
    bench.host.journals[0].set_disk_full(true);
    bench.process.writer(0).step().unwrap_err();
    bench.pass(20 * MS);
    let alarm = json_of(&bench.router().poll().unwrap());
    assert_has(&alarm, json!({"alarm": "journal_failed", "number": libc::ENOSPC.to_string()}));
    bench.only_cancels(1);

    bench.host.journals[0].set_disk_full(false);
    bench.process.writer(0).step().unwrap();
    bench.pass(20 * MS);
    assert_eq!(bench.events(), ["journal_restored"]);
    bench.rests(2);
    bench.process.writer(0).step().unwrap();
    assert_eq!(bench.host.replayed_facts(0, false).unwrap(), bench.process.facts(0));
}

#[test]
fn when_the_writer_falls_behind_only_cancels_go_out_until_it_has_caught_up() {
    let mut bench = Bench::new();
    bench.rests(1);
    assert_eq!(bench.next_alarm(), "journal_behind");
    bench.only_cancels(1);
    bench.process.writer(0).step().unwrap();
    bench.pass(20 * MS);
    assert_eq!(bench.events(), ["journal_restored"]);
    bench.rests(2);
}

#[test]
fn a_halt_that_has_shown_outlives_a_crash_before_it_is_saved_and_one_that_was_lifted_does_not() {
    for is_lifted in [false, true] {
        let mut bench = Bench::new();
        let limits = "max_order_qty = 10\nmax_order_value = 10000\nmax_open_value = 1000000";
        let runaway = "max_identical_orders = { count = 1, window_ms = 60000 }";
        bench.process.control().set_limits(format!("{limits}\n{runaway}").parse().unwrap()).unwrap();
        bench.rests(1);
        bench.router().place(buy(2, 10, 990)).unwrap();
        bench.sent::<msg::CancelOrderSingle>();
        if is_lifted {
            bench.process.control().resume().unwrap();
            bench.pass(0);
        }
        drop(bench.process);
        let mode = bench.host.start(bench.now_ns).unwrap().control().mode();
        assert_eq!(mode, if is_lifted { Mode::Active } else { Mode::Halted });
    }
}

#[test]
fn a_strategys_kill_is_still_its_own_after_a_crash() {
    let mut bench = Bench::new();
    bench.rests(1);
    bench.router().control().kill().unwrap();
    bench.sent::<msg::CancelOrderSingle>();
    drop(bench.process);
    let own = bench.host.start(bench.now_ns).unwrap().router(0).control();
    assert_eq!(own.mode(), Mode::Halted);
    own.resume().unwrap();
    assert_eq!(own.mode(), Mode::Active);
}

#[test]
fn bytes_that_never_make_a_whole_message_are_silence() {
    let mut bench = Bench::new();
    let spoilt = [&60_000_u32.to_le_bytes()[..], &msg::BookOrderExecution::ID.to_le_bytes(), &[0; 2]].concat();
    bench.process.feed(0, bench.now_ns, &mut bench.socket, &spoilt);
    let mut beat = || {
        bench.pass(500 * MS);
        bench.answer(&msg::HeartbeatNotification::EMPTY);
        bench.events().pop()
    };
    assert_eq!((0..1000).find_map(|_| beat()).as_deref(), Some("silent"));
}

#[test]
fn a_clock_that_steps_back_moves_no_event_back_and_costs_no_connection() {
    let mut bench = Bench::new();
    bench.now_ns -= HOUR;
    bench.rests(1);
    bench.router().cancel(2).unwrap();
    bench.pass(0);
    assert_eq!(bench.router().poll().unwrap().time_ns(), SAMPLE_NOW_NS);
    assert!(bench.socket.is_open());
}

#[test]
fn a_silent_gateway_is_dropped_within_three_heartbeats_and_the_other_is_preferred() {
    let mut bench = Bench::new();
    (0..295).for_each(|_| bench.pass(10 * MS));
    assert!(bench.socket.is_open());
    (0..5).for_each(|_| bench.pass(10 * MS));
    assert_eq!(bench.events(), ["silent"]);
    assert!(bench.process.take_attempt(0).unwrap().prefer_secondary);
}

#[test]
fn the_first_retry_is_at_once_and_the_rest_back_off_to_a_cap() {
    let mut bench = Bench::new();
    bench.pass(500 * MS);
    bench.socket.peer_closed = true;
    let mut wait_ms = || {
        bench.pass(0);
        let mut waited_ms = 0;
        while bench.process.take_attempt(0).is_none() {
            bench.pass(100 * MS);
            waited_ms += 100;
        }
        bench.process.fail_attempt(0, bench.now_ns);
        waited_ms
    };
    assert_eq!([(); 8].map(|()| wait_ms()), [0, 200, 400, 800, 1600, 3200, 4000, 4000]);
}

#[test]
fn a_session_does_not_log_on_again_once_its_trading_day_is_over() {
    let mut bench = Bench::new();
    bench.pass(14 * HOUR);
    bench.pass(HOUR);
    assert_eq!(bench.events(), ["silent", "day_ended"]);
    assert!(bench.process.take_attempt(0).is_none());
}

#[test]
fn a_gateway_that_sends_heartbeats_but_never_answers_an_order_is_dropped() {
    let mut bench = Bench::new();
    bench.router().place(buy(1, 10, 990)).unwrap();
    let is_dropped = |_: &u32| {
        bench.pass(1000 * MS);
        bench.answer(&msg::HeartbeatNotification::EMPTY);
        !bench.socket.is_open()
    };
    assert!(matches!((1..100).find(is_dropped), Some(30..=61)));
    assert_eq!(bench.events(), ["timed_out"]);
}

#[test]
fn when_the_socket_takes_half_a_message_the_rest_follows_and_no_order_queues_behind_it() {
    let mut bench = Bench::new();
    bench.socket.write_limit = size_of::<msg::NewOrderSingleShort>() / 2;
    for id in 1..=2 {
        bench.router().place(buy(id, 10, 990)).unwrap();
        bench.pass(0);
    }
    assert_eq!(bench.events(), ["capacity"]);
    bench.socket.write_limit = usize::MAX;
    assert_eq!(bench.sent::<msg::NewOrderSingleShort>().order_qty.raw(), 10);
    bench.rests(2);
}
