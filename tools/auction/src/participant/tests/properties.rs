//! Arbitrary faults and arbitrary bytes.

use std::collections::HashSet;

use proptest::prelude::*;

use super::*;
use crate::seeded;

const FAULTS: [Action; 6] =
    [Action::Drop, Action::Disconnect, Action::Logoff, Action::LoseRequest, Action::LoseReply, Action::Stall];
const TYPES: [u32; 21] = [
    0, 7, 100, 1131, 1132, 1134, 2003, 2017, 2222, 5555, 10001, 10002, 10003, 10008, 10011, 10012, 10018, 10019, 10020,
    10500, 10521,
];

fn arbitrary_frames() -> impl Strategy<Value = Vec<u8>> {
    // Mostly zeros, so that counts and codes are often plausible.
    let body = prop::collection::vec(prop_oneof![6 => Just(0), 2 => 0..8_u8, 1 => any::<u8>()], 0..200);
    let frame = (-1..7_i32, prop::sample::select(&TYPES[..]), body).prop_map(|(slot, msg_type, body)| {
        [&slot.to_le_bytes()[..], &(4 + body.len() as u32).to_le_bytes(), &msg_type.to_le_bytes(), &body].concat()
    });
    prop::collection::vec(prop_oneof![9 => frame, 1 => prop::collection::vec(any::<u8>(), 0..20)], 1..6)
        .prop_map(|frames| frames.concat())
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn no_mix_of_faults_and_crashes_sends_an_offer_twice(moves in prop::collection::vec((0..12_u8, 0..6_usize), 1..60)) {
        let mut desk = Desk::open();
        let mut ids = Vec::new();
        for (kind, which) in moves {
            let offer = aster(1 + which as i64, 1000);
            let held = desk.exchange.book.own_offers().nth(which).map_or(1, |offer| offer.offer_id);
            match kind {
                0..3 => ids.push(desk.client.submit(offer.into())),
                3 => ids.push(desk.client.submit(aster(10 + which as i64, 1000).with_reference(which.to_string()).into())),
                4 => ids.push(desk.client.submit(Update::new(OfferId::new(held)).with_price(Price::rupees(999)).into())),
                5 => ids.push(desk.client.submit(Request::Delete(OfferId::new(held)))),
                6 => desk.exchange.act(FAULTS[which]).unwrap(),
                7 => {
                    desk.crash();
                    ids.clear();
                    desk.events.clear();
                }
                8 => desk.pass(500),
                _ => (0..=which).for_each(|_| _ = desk.step()),
            }
        }
        desk.pass(45_000);
        let added = desk.sent.iter().filter_map(|query| if let Query::Add(entry) = query { Some(entry.qty) } else { None });
        let mut seen = HashSet::new();
        for qty in added {
            prop_assert!(seen.insert(qty), "the offer of {qty} went twice");
        }
        prop_assert!(ids.iter().all(|id| desk.outcomes(*id).len() == 1));
        desk.assert_reconciled();
    }

    #[test]
    fn arbitrary_bytes_at_any_moment_leave_each_request_one_outcome(
        bytes in arbitrary_frames(),
        steps in 0..10_usize,
        piece in 1..300_usize,
    ) {
        let mut desk = Desk::new();
        desk.exchange.session = Session::OFFER_ENTRY;
        let id = desk.client.submit(aster(1, 1000).into());
        (0..=steps).for_each(|_| _ = desk.step());
        for piece in bytes.chunks(piece) {
            if desk.client.effects.is_empty() {
                desk.client.handle_bytes(piece);
            }
        }
        desk.pass(45_000);
        prop_assert_eq!(desk.outcomes(id).len(), 1);
        prop_assert!(desk.exchange.offers_received <= 1);
    }

    #[test]
    fn arbitrary_bytes_do_not_stop_the_simulator_serving(bytes in arbitrary_frames(), piece in 1..300_usize) {
        let mut desk = Desk::open();
        bytes.chunks(piece).for_each(|piece| desk.exchange.receive(1, piece));
        desk.crash();
        desk.accepted(aster(1, 1000));
    }
}
