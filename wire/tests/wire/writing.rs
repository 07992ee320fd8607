//! What the writer takes care of.

use boltline_wire::msg::{
    BookOrderExecution, ExtendedOrderInformation, FillsGrp, InstrmntLegExecGrp, LegOrdGrp, NewOrderComplex, Reject,
};
use boltline_wire::{frame, read, write};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::{encoded, seeded};

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn groups_are_read_back_as_written(
        legs in 0..=5_usize,
        fills in vec(any::<i32>(), 0..=100),
        leg_execs in vec(any::<i32>(), 0..=600),
    ) {
        let mut bytes = vec![0xee; 3];
        let len = write(&mut bytes, &ExtendedOrderInformation::EMPTY)
            .entries(vec![LegOrdGrp::EMPTY; legs])
            .entries(fills.iter().map(|&id| FillsGrp { fill_exec_id: id.into(), ..FillsGrp::EMPTY }))
            .entries(leg_execs.iter().map(|&id| InstrmntLegExecGrp { leg_exec_id: id.into(), ..InstrmntLegExecGrp::EMPTY }))
            .finish();

        let message = frame(&bytes[3..]).unwrap().unwrap();
        prop_assert_eq!((&bytes[..3], message.len(), bytes.len()), (&[0xee; 3][..], len, 3 + len));
        let order = read::<ExtendedOrderInformation>(message).unwrap();
        prop_assert_eq!(order.group::<LegOrdGrp>().len(), legs);
        prop_assert!(order.group::<FillsGrp>().iter().map(|fill| fill.fill_exec_id.raw()).eq(fills));
        prop_assert!(order.group::<InstrmntLegExecGrp>().iter().map(|leg| leg.leg_exec_id.raw()).eq(leg_execs));
    }
}

#[test]
fn stale_counters_and_body_len_are_replaced() {
    let execution = BookOrderExecution { body_len: 8.into(), no_fills: 4.into(), ..BookOrderExecution::EMPTY };
    assert_eq!(encoded(&execution), encoded(&BookOrderExecution::EMPTY));
    assert_eq!(encoded(&Reject { var_text_len: 4.into(), ..Reject::EMPTY }), encoded(&Reject::EMPTY));
}

#[test]
fn text_is_joined_and_cut_at_the_templates_limit() {
    let mut bytes = Vec::new();
    write(&mut bytes, &Reject::EMPTY).text(&[b'a'; 1_999]).text(b"bc").text(b"d").finish();
    let text = read::<Reject>(&bytes).unwrap().var_text();
    assert_eq!((text.len(), &text[1_998..]), (2_000, &b"ab"[..]));
}

#[test]
fn a_buffer_with_just_enough_room_is_not_grown() {
    let mut bytes = Vec::with_capacity(80);
    let len = write(&mut bytes, &Reject::EMPTY).text(b"no").finish();
    assert_eq!((len, bytes.capacity()), (80, 80));
}

#[test]
#[should_panic(expected = "LegOrdGrp is full")]
fn an_entry_past_the_manuals_limit_is_never_written() {
    write(&mut Vec::new(), &NewOrderComplex::EMPTY).entries([LegOrdGrp::EMPTY; 6]).finish();
}

#[test]
#[should_panic(expected = "FillsGrp is out of order")]
fn an_entry_behind_a_later_group_is_never_written() {
    write(&mut Vec::new(), &BookOrderExecution::EMPTY)
        .entry(&InstrmntLegExecGrp::EMPTY)
        .entry(&FillsGrp::EMPTY)
        .finish();
}
