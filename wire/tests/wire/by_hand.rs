//! Messages against bytes worked out by hand from the manual's offsets.

use boltline_wire::codes::{account_type, ord_status, session_reject_reason, side, time_in_force};
use boltline_wire::msg::{
    BookOrderExecution, ConnectionGatewayResponseV24, FillsGrp, Heartbeat, InstrmntLegExecGrp, NewOrderSingleShort,
    Reject,
};
use boltline_wire::{Text, frame, read, template_id, write};

use crate::{encoded, hex};

/// `len` zeros, overwritten with each run of hexadecimal digits at its offset.
fn laid_out(len: usize, runs: &[(usize, &str)]) -> Vec<u8> {
    let mut bytes = vec![0; len];
    for &(offset, digits) in runs {
        let run = hex(digits);
        bytes[offset..][..run.len()].copy_from_slice(&run);
    }
    bytes
}

#[test]
fn a_heartbeat_is_16_bytes_with_no_sequence_number() {
    assert_eq!(encoded(&Heartbeat::EMPTY), hex("10000000 1b27 0000000000000000 0000"));
}

#[test]
fn a_short_order_has_the_bytes_of_section_7_8_16() {
    let order = NewOrderSingleShort {
        msg_seq_num: 3.into(),
        sender_sub_id: 0x0102.into(),
        price: 106_605_000_000.into(),
        cl_ord_id: 9.into(),
        order_qty: 25.into(),
        simple_security_id: 500_112.into(),
        account_type: account_type::CLIENT.into(),
        side: side::SELL.into(),
        time_in_force: time_in_force::SESSION.into(),
        algo_id: Text::new(b"A1"),
        client_code: Text::new(b"C"),
        ..NewOrderSingleShort::EMPTY
    };
    let expected = [
        (0, "70000000 8d27"),               // BodyLen, TemplateID
        (16, "03000000 02010000"),          // MsgSeqNum, SenderSubID
        (24, "403527d218000000"),           // Price
        (32, "ffffffffffffffff 09"),        // no SenderLocationID, ClOrdID
        (48, "19000000 00000080 90a10700"), // OrderQty, no MaxShow, SimpleSecurityID
        (60, "ffffffff ffff"),              // fillers
        (66, "1e 02 ff 07 ff ff"),          // AccountType, Side, none, TimeInForce, none, none
        (72, "4131"),                       // AlgoID
        (88, "43"),                         // ClientCode
    ];
    assert_eq!(encoded(&order), laid_out(112, &expected));
}

#[test]
fn a_reject_has_the_bytes_of_section_7_7_28() {
    let reject = Reject {
        msg_seq_num: 5.into(),
        session_reject_reason: session_reject_reason::THROTTLE_LIMIT_EXCEEDED.into(),
        ..Reject::EMPTY
    };
    let mut bytes = Vec::new();
    write(&mut bytes, &reject).text(b"slow down").finish();
    let expected = [
        (0, "58000000 1a27"),       // BodyLen, TemplateID
        (8, &"ff".repeat(48)),      // six times without a value
        (56, "05000000 ff"),        // MsgSeqNum, no LastFragment
        (64, "64000000 0900 ff"),   // SessionRejectReason, VarTextLen, no SessionStatus
        (72, "736c6f7720646f776e"), // VarText
    ];
    assert_eq!(bytes, laid_out(88, &expected));
    assert_eq!(read::<Reject>(&bytes).unwrap().var_text(), b"slow down");
}

#[test]
fn a_book_execution_is_read_from_the_bytes_of_section_7_8_21() {
    let runs = [
        (0, "48010000 7827"),      // BodyLen, TemplateID
        (45, "2a"),                // the last byte of ApplMsgID
        (72, "09"),                // ClOrdID
        (80, "ffffffffffffffff"),  // no OrigClOrdID
        (144, "0100"),             // NoLegExecs
        (152, "31 46 00 02"),      // OrdStatus, ExecType, Triggered, NoFills
        (216, "403527d218000000"), // first fill: FillPx
        (240, "05"),               // FillQty
        (256, "ffffffffffffffff"), // second fill: FillPx
        (280, "07"),               // FillQty
        (296, "90a107"),           // leg: LegSecurityID
        (320, "02"),               // LegSide
    ];
    let stream = laid_out(328 + 5, &runs);
    let message = frame(&stream).unwrap().unwrap();
    assert_eq!((message.len(), template_id(message)), (328, BookOrderExecution::ID));

    let execution = read::<BookOrderExecution>(message).unwrap();
    assert_eq!(execution.appl_msg_id.get().map(u128::from_be_bytes), Some(42));
    assert_eq!((execution.cl_ord_id.get(), execution.orig_cl_ord_id.get()), (Some(9), None));
    assert_eq!(execution.ord_status.raw(), ord_status::PARTIALLY_FILLED);
    let fills = execution.group::<FillsGrp>().iter().map(|fill| (fill.fill_px.raw(), fill.fill_qty.raw()));
    assert_eq!(fills.collect::<Vec<_>>(), [(106_605_000_000, 5), (-1, 7)]);
    let legs =
        execution.group::<InstrmntLegExecGrp>().iter().map(|leg| (leg.leg_security_id.raw(), leg.leg_side.raw()));
    assert_eq!(legs.collect::<Vec<_>>(), [(500_112, side::SELL)]);
}

#[test]
fn the_key_and_iv_follow_the_gateways_in_interface_2_4() {
    let runs = [(0, "68000000 2627"), (32, "0100007f 39300000"), (50, &"11".repeat(32)), (82, &"22".repeat(16))];
    let bytes = laid_out(104, &runs);
    let response = read::<ConnectionGatewayResponseV24>(&bytes).unwrap();
    assert_eq!((response.gateway_id.raw(), response.gateway_sub_id.raw()), (0x7f00_0001, 12_345));
    assert_eq!((response.security_key.raw(), response.initialization_vector.raw()), (&[0x11; 32], &[0x22; 16]));
}
