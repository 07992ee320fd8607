//! Framing, and the checks that `read` makes.

use boltline_wire::msg::{BookOrderExecution, FillsGrp, InstrmntLegExecGrp, NewOrderResponseLean, Reject};
use boltline_wire::{Data, Error, I64, MAX_MESSAGE_LEN, Text, U8, U16, U32, body_len, frame, read, template_id, write};
use zerocopy::IntoBytes;

use crate::encoded;

#[test]
fn an_impossible_body_len_is_refused_from_its_four_bytes_alone() {
    for len in [0, 4, 7, 9, 20, MAX_MESSAGE_LEN as u32 + 8, u32::MAX] {
        assert_eq!(frame(&len.to_le_bytes()), Err(Error::BodyLen { body_len: len }));
    }
    for len in [8, MAX_MESSAGE_LEN] {
        assert_eq!(body_len(&(len as u32).to_le_bytes()), Ok(Some(len)));
    }
    assert_eq!(body_len(&[0xff; 3]), Ok(None));
}

#[test]
fn bytes_too_few_for_a_template_id_give_0() {
    assert_eq!(template_id(&[16, 0, 0, 0, 0x1b]), 0);
    assert_eq!(template_id(&[16, 0, 0, 0, 0x1b, 0x27]), 10011);
}

#[test]
fn a_message_shorter_than_its_fixed_part_is_an_error() {
    let error = read::<NewOrderResponseLean>(&encoded(&NewOrderResponseLean::EMPTY)[..144]).unwrap_err();
    assert_eq!(error.to_string(), "template 10102 has 144 bytes, but its fixed part needs 152");
}

#[test]
fn a_tail_beyond_the_layout_is_skipped() {
    let mut bytes = Vec::new();
    write(&mut bytes, &BookOrderExecution::EMPTY).entry(&FillsGrp { fill_qty: 3.into(), ..FillsGrp::EMPTY }).finish();
    bytes.extend([0x55; 80]);
    let execution = read::<BookOrderExecution>(&bytes).unwrap();
    assert_eq!(execution.group::<FillsGrp>().iter().map(|fill| fill.fill_qty.raw()).collect::<Vec<_>>(), [3]);
    assert!(execution.group::<InstrmntLegExecGrp>().is_empty());
    assert_eq!(execution.var_text(), b"");
}

#[test]
fn a_counter_that_overruns_the_message_is_an_error() {
    let reject = Reject { var_text_len: 9.into(), ..Reject::EMPTY };
    let error = read::<Reject>(&[reject.as_bytes(), b"too long"].concat()).unwrap_err();
    assert_eq!(error.to_string(), "template 10010 has 80 bytes, but its counters need 81");

    let execution = BookOrderExecution { no_leg_execs: 256.into(), ..BookOrderExecution::EMPTY };
    let len = execution.body_len.raw();
    let error = read::<BookOrderExecution>(execution.as_bytes()).unwrap_err();
    assert_eq!(error, Error::Overrun { template: 10104, len, needed: len + 256 * 32 });
}

#[test]
fn a_counter_with_no_value_counts_nothing() {
    let execution = BookOrderExecution { no_fills: U8::NONE, no_leg_execs: U16::NONE, ..BookOrderExecution::EMPTY };
    let execution = read::<BookOrderExecution>(execution.as_bytes()).unwrap();
    assert_eq!((execution.group::<FillsGrp>().len(), execution.group::<InstrmntLegExecGrp>().len()), (0, 0));
}

#[test]
fn zero_is_a_number_but_not_data() {
    assert_eq!((U32::new(0).get(), U32::new(u32::MAX).get()), (Some(0), None));
    assert_eq!((I64::new(-1).get(), I64::from(None).raw()), (Some(-1), i64::MIN));
    assert_eq!((Data::new([0, 0]).get(), Data::new([0, 1]).get()), (None, Some([0, 1])));
}

#[test]
fn text_is_cut_to_its_field_and_ends_at_a_nul() {
    assert_eq!(Text::<3>::new(b"ABCD").as_bytes(), b"ABC");
    assert_eq!(Text::<3>::new(b"A\0C").as_bytes(), b"A");
}
