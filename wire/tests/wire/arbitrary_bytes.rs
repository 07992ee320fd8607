//! Whatever a peer sends, in whatever pieces, gives a message or an error.

use boltline_wire::msg::{ExtendedOrderInformation, FillsGrp, InstrmntLegExecGrp, LegOrdGrp, Reject};
use boltline_wire::{Interface, Layout, frame, read, redact, render, template_id};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::{every_layout, seeded};

/// Mostly small bytes, or a counter would hardly ever fit its message.
fn noise(len: std::ops::Range<usize>) -> impl Strategy<Value = Vec<u8>> {
    vec(prop_oneof![4 => Just(0), 2 => 0..4_u8, 1 => Just(0xff), 1 => Just(0x80), 2 => any::<u8>()], len)
}

/// A well-formed message of `layout` that repeats `noise`, with `count` in each of its counters.
fn well_formed(layout: &Layout, noise: &[u8], count: u16) -> Vec<u8> {
    let groups = layout.groups.iter().map(|group| (group.counter, group.size));
    let counted: Vec<_> = groups.chain(layout.var_text.map(|text| (text.counter, 1))).collect();
    let len = layout.size + counted.iter().map(|(_, size)| size * usize::from(count)).sum::<usize>();
    let mut message: Vec<u8> = noise.iter().copied().cycle().take(len.next_multiple_of(8)).collect();
    let body_len = message.len() as u32;
    message[..4].copy_from_slice(&body_len.to_le_bytes());
    message[4..6].copy_from_slice(&layout.id.to_le_bytes());
    for (counter, _) in counted {
        message[counter.offset..][..counter.len].copy_from_slice(&count.to_le_bytes()[..counter.len]);
    }
    message
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn noise_under_any_template_id_is_printable_or_an_error(noise in noise(6..900)) {
        for (interface, layout) in every_layout() {
            let mut message = noise.clone();
            message[4..6].copy_from_slice(&layout.id.to_le_bytes());
            let has_counters = !layout.groups.is_empty() || layout.var_text.is_some();
            match render::message(interface, &message) {
                Ok(rendered) => prop_assert!(rendered.to_string().bytes().all(|byte| matches!(byte, b' '..=b'~'))),
                Err(_) => prop_assert!(message.len() < layout.size || has_counters),
            }
            redact(interface, &mut message);
            prop_assert_eq!(template_id(&message), layout.id);
        }
    }

    #[test]
    fn every_template_is_accepted_whole_and_refused_cut(noise in noise(1..64), count in 0..6_u16) {
        for (interface, layout) in every_layout() {
            let message = well_formed(layout, &noise, count);
            prop_assert_eq!(render::message(interface, &message).map(|rendered| rendered.name()), Ok(layout.name));
            for len in (8..message.len()).step_by(8) {
                prop_assert!(render::message(interface, &message[..len]).is_err(), "{} cut to {len}", layout.name);
            }
        }
    }

    #[test]
    fn a_stream_gives_the_same_messages_however_it_is_split(noise in noise(1..64), pieces in vec(1..300_usize, 1..8)) {
        let sent: Vec<_> = every_layout().map(|(_, layout)| well_formed(layout, &noise, 2)).collect();
        let stream = sent.concat();
        let (mut received, mut taken, mut arrived) = (Vec::new(), 0, 0);
        let mut pieces = pieces.iter().cycle();
        while arrived < stream.len() {
            arrived = stream.len().min(arrived + pieces.next().unwrap());
            while let Some(message) = frame(&stream[taken..arrived]).unwrap() {
                received.push(message);
                taken += message.len();
            }
        }
        prop_assert_eq!(received, sent);
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_view_of_noise_holds_what_its_counters_say(bytes in noise(0..900)) {
        if let Ok(order) = read::<ExtendedOrderInformation>(&bytes) {
            prop_assert_eq!(order.group::<LegOrdGrp>().len(), usize::from(order.no_legs.get().unwrap_or(0)));
            prop_assert_eq!(order.group::<FillsGrp>().len(), usize::from(order.no_fills.get().unwrap_or(0)));
            let leg_execs = order.group::<InstrmntLegExecGrp>();
            prop_assert_eq!(leg_execs.len(), usize::from(order.no_leg_execs.get().unwrap_or(0)));
        }
        if let Ok(reject) = read::<Reject>(&bytes) {
            prop_assert_eq!(reject.var_text().len(), usize::from(reject.var_text_len.get().unwrap_or(0)));
        }
    }

    #[test]
    fn whatever_is_framed_has_a_header_to_show(bytes in noise(0..300)) {
        if let Ok(Some(message)) = frame(&bytes) {
            prop_assert!(bytes.starts_with(message) && message.len() >= 8);
        }
        let header_shown = render::message(Interface::V2_4, &bytes).is_ok_and(|rendered| rendered.values().count() >= 2);
        prop_assert_eq!(header_shown, bytes.len() >= 6);
    }
}
