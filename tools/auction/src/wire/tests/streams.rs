//! Framing, the sizes that the tables leave open, and bytes that are not messages.

use proptest::prelude::*;

use super::*;
use crate::seeded;

fn unsolicited(rows: &[&[Row]]) -> Unsolicited {
    match inbound(&framed(0, &rows.concat())) {
        Ok(Some(Inbound::Unsolicited(message))) => message,
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_frame_is_a_slot_and_a_length_that_leaves_itself_out() {
    let mut out = Vec::new();
    write_frame(&mut out, 3, &Query::Connect(Tagged { tag: 0x0102 }));
    assert_eq!(out, [3, 0, 0, 0, 8, 0, 0, 0, 0x22, 0x27, 0, 0, 2, 1, 0, 0]);
}

#[test]
fn the_slot_tells_a_reply_from_a_ums_of_the_same_type() {
    let rows = [Long(10008), Long(0), Long(77)];
    assert!(matches!(inbound(&framed(0, &rows)), Ok(Some(Inbound::Unsolicited(Unsolicited::Offers(_))))));
    assert!(matches!(inbound(&framed(2, &rows)), Ok(Some(Inbound::Reply(Reply::Offers(_))))));
    assert_eq!(inbound(&framed(0, &[Long(5555), Filler(9)])), Ok(None));
}

#[test]
fn a_scrip_may_have_60_62_or_64_bytes() {
    for (count, len) in (1..=14).flat_map(|count| [1, 3, 5].map(|len| (count, len))) {
        let records = [SCRIP, &[Chars(len, "A")]].concat().repeat(count);
        assert_eq!(unsolicited(&[&[Long(10011), Long(count as i32)], MASTER_HEAD, &records]), master(count, "A"));
    }
}

#[test]
fn an_offer_id_may_have_four_or_eight_bytes_in_a_short_or_a_padded_page() {
    for (count, (id, len)) in (1..=10).flat_map(|count| [(Long(4321), 40), (LongLong(4321), 44)].map(|id| (count, id)))
    {
        let (head, records) = ([Long(10008), Long(count as i32), Long(77)], offer_rows(id).repeat(count));
        assert_eq!(unsolicited(&[&head, &records]), offers(count, 4321));
        assert_eq!(unsolicited(&[&head, &records, &[Filler((10 - count) * len)]]), offers(count, 4321));
    }
}

#[test]
fn impossible_lengths_and_counts_are_faults() {
    for len in [0, 3, 65_537, -1] {
        assert_eq!(inbound(&bytes(&[Long(0), Long(len)], Order::Little, 0)), Err(Fault::Length(len as u32)));
    }
    for count in [1, -1, i32::MAX] {
        let frame = framed(0, &[Long(10521), Long(count), Filler(4 + 63)]);
        assert_eq!(inbound(&frame), Err(Fault::Short { msg_type: 10521, len: 75 }));
    }
}

#[test]
fn text_ends_at_its_nul_and_cannot_steer_a_terminal() {
    let rows = [Long(10019), Long(0), Short(0), Filler(2), Chars(40, " a\x1b[2J \0junk")];
    let Unsolicited::Disconnected(message) = unsolicited(&[&rows]) else { unreachable!() };
    assert_eq!(message.text.to_string(), "a\\u{1b}[2J");
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn a_stream_gives_the_same_messages_however_it_is_split(
        counts in prop::collection::vec(0..=10_usize, 1..6),
        pieces in prop::collection::vec(1..200_usize, 1..8),
    ) {
        let page = |&count: &usize| {
            framed(0, &[vec![Long(10008), Long(count as i32), Long(77)], offer_rows(LongLong(9)).repeat(count)].concat())
        };
        let stream: Vec<u8> = counts.iter().flat_map(page).collect();
        let (mut framer, mut rest, mut read) = (Framer::default(), &stream[..], Vec::new());
        for piece in pieces.iter().cycle() {
            framer.push(rest.split_off(..rest.len().min(*piece)).unwrap());
            while let Some(frame) = framer.next_frame().unwrap() {
                read.extend(frame.read::<Unsolicited>().unwrap());
            }
            if rest.is_empty() {
                break;
            }
        }
        prop_assert_eq!(read, counts.iter().map(|&count| offers(count, 9)).collect::<Vec<_>>());
        prop_assert_eq!(framer.offset(), stream.len() as u64);
    }

    #[test]
    fn an_arbitrary_datagram_is_refused_or_survives_being_written_again(
        msg_type in prop::sample::select(vec![0_u32, 2003, 2017]),
        mut body in prop::collection::vec(any::<u8>(), 0..400),
        count in 0..4_i16,
    ) {
        body.get_mut(22..24).into_iter().for_each(|place| place.copy_from_slice(&count.to_be_bytes()));
        if let Ok(Some(broadcast)) = read_datagram(&[&msg_type.to_be_bytes(), &body[..]].concat()) {
            prop_assert_eq!(read_datagram(&write_datagram(&broadcast, Order::Little)), Ok(Some(broadcast)));
        }
    }
}
