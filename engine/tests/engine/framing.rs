//! The byte stream: pieces, a full socket, and messages that are not as the layouts say (manual 6.1).

use crate::support::*;

fn with_body_len(mut message: Vec<u8>, len: usize) -> Vec<u8> {
    message.resize(len, 0xab);
    message[..4].copy_from_slice(&(len as u32).to_le_bytes());
    message
}

#[test]
fn a_message_that_arrives_a_byte_at_a_time_is_read_once_it_is_whole() {
    let mut desk = Setup::new().runtime(Runtime::Inline).scripted();
    let response = desk.sends(buy(1, 10, 1000)).response(Outcome(b'2', b'F', 101, 10), desk.venue.tick());
    for byte in response.chunks(1) {
        assert!(desk.poll().is_none());
        desk.venue.write(byte);
    }
    desk.expect(1, &["accepted", "fill"]);
}

#[test]
fn an_unknown_template_is_skipped_and_a_longer_message_is_read() {
    let mut desk = Setup::new().scripted();
    let mut order = desk.sends(buy(1, 10, 1000));
    let mut unknown = with_body_len(bytes(&msg::HeartbeatNotification::EMPTY), 4096);
    unknown[4..6].copy_from_slice(&19_999_u16.to_le_bytes());
    let response = with_body_len(order.response(Outcome::ADDED, desk.venue.tick()), 200);
    let execution = with_body_len(order.notification(Outcome(b'2', b'F', 108, 10), desk.venue.tick()), 1024);
    desk.venue.write(&[unknown, response, execution].concat());

    desk.expect(1, &["accepted", "fill"]);
    assert!(desk.all("down").is_empty());
}

#[test]
fn a_message_that_cannot_be_read_drops_the_connection_and_keeps_what_came_before() {
    let execution = |fills: u8| {
        bytes(&msg::BookOrderExecution::EMPTY).into_iter().enumerate().map(move |(at, byte)| {
            if at == std::mem::offset_of!(msg::BookOrderExecution, no_fills) { fills } else { byte }
        })
    };
    let header = |body_len: u32| [body_len.to_le_bytes(), [0x27, 0x27, 0, 0]].concat();
    let mut desk = Setup::new().scripted();
    let faults = [
        ("shorter than its layout", with_body_len(execution(0).collect(), 64)),
        ("a counter past its end", execution(3).collect()),
        ("BodyLen 0", header(0)),
        ("BodyLen off the multiple of 8", header(17)),
        ("BodyLen past any message", header(1 << 30)),
    ];
    for (n, (fault, bytes)) in faults.into_iter().enumerate() {
        let id = n as u64 + 1;
        let response = desk.sends(buy(id, 10, 1000)).response(Outcome(b'2', b'F', 101, 10), desk.venue.tick());
        desk.venue.write(&[response, bytes].concat());

        assert_eq!(desk.wait_for_nth("down", n + 1)["reason"], "protocol", "{fault}");
        desk.wait_for_nth("ready", n + 2);
        assert_eq!(desk.story(id), ["accepted", "fill"], "{fault}");
    }
}

#[test]
fn a_gateway_that_stops_reading_loses_nothing_and_gets_the_cancel_afterwards() {
    const ROOM: u64 = 60_000;
    // The socket fills long before the staging ring could, or the unanswered orders could time the session out.
    let capacity = format!("[capacity]\nopen_orders = {ROOM}\norders_per_day = {ROOM}\njournal_mib = 8");
    let setup = Setup::new().runtime(Runtime::Inline).toml("session.send_buffer_bytes = 65536");
    let mut desk = setup.toml(&capacity).scripted();
    let mut first = desk.has_booked(buy(ROOM, 1, 990));
    desk.venue.set_reading(false);
    let mut sent = 0;
    let refusal = loop {
        desk.place(buy(sent + 1, 1, 990).convertible()).unwrap();
        match desk.poll().as_ref().map(Event::kind) {
            Some(EventKind::Refused { refusal, .. }) => break refusal.reason(),
            _ => sent += 1,
        }
    };
    assert!(refusal == Reason::Capacity && sent < ROOM - 1, "{refusal} after {sent}: the socket is what was full");
    desk.cancel(ROOM).unwrap();

    desk.venue.set_reading(true);
    let numbers: Vec<_> = (0..sent).map(|_| desk.receives::<msg::NewOrderSingle>().msg_seq_num.raw()).collect();
    assert!(numbers.windows(2).all(|pair| pair[1] == pair[0] + 1));
    assert_eq!(desk.hears(&mut first), None);
    desk.has_booked(buy(sent + 1, 1, 990));
}

#[test]
fn a_batch_goes_out_in_one_send() {
    for runtime in Runtime::BOTH {
        let mut desk = Setup::new().runtime(runtime).scripted();
        let before = desk.venue.segments_received();
        desk.batch(|router| (1..=20).try_for_each(|id| router.place(buy(id, 1, 990)))).unwrap();
        (1..=20).for_each(|_| _ = desk.receives::<msg::NewOrderSingleShort>());
        assert_eq!(desk.venue.segments_received() - before, 1, "{runtime:?}");
    }
}
