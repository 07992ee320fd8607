//! Valid requests, for a test to change one thing in. The desk fills in MsgSeqNum and SenderSubID.

use boltline_market::{InstrumentId, Price, sample};
use boltline_sim::SessionSpec;
use boltline_wire::msg::*;
use boltline_wire::{I64, Interface, Secret, Text, U32, U64};

pub const BUY: u8 = 1;
pub const SELL: u8 = 2;
pub const IOC: u8 = 3;
pub const LOCATION: U64 = U64::new(4_000_011_000_101_100);
pub const CLIENT: Text<12> = Text::new(b"C1");
pub const OTHER_CLIENT: Text<12> = Text::new(b"C2");

pub fn rupees(rupees: i32) -> I64 {
    Price::rupees(rupees).raw().into()
}

pub fn simple_id(instrument: InstrumentId) -> U32 {
    U32::new(instrument.get() as u32)
}

pub fn security_id(instrument: InstrumentId) -> I64 {
    I64::new(instrument.get() as i64)
}

pub fn gateway_request(session: u32, interface: Interface) -> ConnectionGatewayRequest {
    ConnectionGatewayRequest {
        party_id_session_id: session.into(),
        default_cstm_appl_ver_id: Text::new(interface.as_str().as_bytes()),
        password: Secret::new(SessionSpec::PASSWORD.as_bytes()),
        ..ConnectionGatewayRequest::EMPTY
    }
}

pub fn registration(session: u32) -> SessionRegistrationRequest {
    SessionRegistrationRequest { party_id_session_id: session.into(), ..SessionRegistrationRequest::EMPTY }
}

pub fn session_logon(session: u32, interface: Interface) -> SessionLogon {
    let request = gateway_request(session, interface);
    SessionLogon {
        heart_bt_int: 60_000.into(),
        party_id_session_id: request.party_id_session_id,
        default_cstm_appl_ver_id: request.default_cstm_appl_ver_id,
        password: request.password,
        appl_usage_orders: b'A'.into(),
        appl_usage_quotes: b'N'.into(),
        order_routing_indicator: b'N'.into(),
        application_system_name: Text::new(b"desk"),
        application_system_version: Text::new(b"1"),
        application_system_vendor: Text::new(b"tests"),
        ..SessionLogon::EMPTY
    }
}

pub fn user_logon(trader: u32, password: &str) -> UserLogon {
    UserLogon { username: trader.into(), password: Secret::new(password.as_bytes()), ..UserLogon::EMPTY }
}

/// Builds `$template` for one client, as far as every order layout agrees.
macro_rules! order {
    ($template:ident, $cl_ord_id:expr, $side:expr, $qty:expr, $price:expr) => {
        $template {
            cl_ord_id: $cl_ord_id.into(),
            side: $side.into(),
            order_qty: $qty.into(),
            price: rupees($price),
            sender_location_id: LOCATION,
            account_type: 30.into(),
            client_code: CLIENT,
            price_validity_check_type: 0.into(),
            time_in_force: 0.into(),
            ..$template::EMPTY
        }
    };
}

/// The same for the long layouts, as a standard and persistent limit order.
macro_rules! persistent {
    ($template:ident, $($terms:expr),*) => {
        $template {
            message_tag: 7.into(),
            appl_seq_indicator: 1.into(),
            ord_type: 2.into(),
            exec_inst: 1.into(),
            trading_capacity: 1.into(),
            ..order!($template, $($terms),*)
        }
    };
}

/// A lean order for ASTER.
pub fn short(cl_ord_id: u64, side: u8, qty: i32, price: i32) -> NewOrderSingleShort {
    NewOrderSingleShort {
        simple_security_id: simple_id(sample::ASTER),
        stpc_flag: 0.into(),
        ..order!(NewOrderSingleShort, cl_ord_id, side, qty, price)
    }
}

/// A persistent order for ASTER.
pub fn long(cl_ord_id: u64, side: u8, qty: i32, price: i32) -> NewOrderSingle {
    NewOrderSingle {
        simple_security_id: simple_id(sample::ASTER),
        stpc_flag: 0.into(),
        account: Text::new(b"A1"),
        position_effect: b'C'.into(),
        ..persistent!(NewOrderSingle, cl_ord_id, side, qty, price)
    }
}

pub fn replace_short(cl_ord_id: u64, activity_time: U64, side: u8, qty: i32, price: i32) -> ReplaceOrderSingleShort {
    ReplaceOrderSingleShort {
        orig_cl_ord_id: cl_ord_id.into(),
        simple_security_id: simple_id(sample::ASTER),
        activity_time,
        ..order!(ReplaceOrderSingleShort, cl_ord_id, side, qty, price)
    }
}

pub fn replace_long(cl_ord_id: u64, activity_time: U64, side: u8, qty: i32, price: i32) -> ReplaceOrderSingle {
    ReplaceOrderSingle {
        orig_cl_ord_id: cl_ord_id.into(),
        simple_security_id: simple_id(sample::ASTER),
        activity_time,
        account: Text::new(b"A1"),
        position_effect: b'C'.into(),
        ..persistent!(ReplaceOrderSingle, cl_ord_id, side, qty, price)
    }
}

pub fn cancel(cl_ord_id: u64) -> CancelOrderSingleV24 {
    CancelOrderSingleV24 {
        orig_cl_ord_id: cl_ord_id.into(),
        simple_security_id: simple_id(sample::ASTER),
        message_tag: 0.into(),
        ..CancelOrderSingleV24::EMPTY
    }
}

/// Buying it buys the far future and sells the near one.
pub const SPREAD: InstrumentId = InstrumentId::new(1 << 40);

macro_rules! spread {
    ($template:ident, $($terms:expr),*) => {
        $template {
            security_id: security_id(SPREAD),
            market_segment_id: 501.into(),
            product_complex: 5.into(),
            ..persistent!($template, $($terms),*)
        }
    };
}

pub fn complex(cl_ord_id: u64, side: u8, qty: i32, price: i32) -> NewOrderComplex {
    NewOrderComplex { stpc_flag: 0.into(), ..spread!(NewOrderComplex, cl_ord_id, side, qty, price) }
}

pub fn replace_complex(cl_ord_id: u64, activity_time: U64, side: u8, qty: i32, price: i32) -> ReplaceOrderComplex {
    let replace = spread!(ReplaceOrderComplex, cl_ord_id, side, qty, price);
    ReplaceOrderComplex { orig_cl_ord_id: cl_ord_id.into(), activity_time, ..replace }
}

pub fn multi_leg(all_or_none: u8) -> NewOrderMultiLeg {
    NewOrderMultiLeg {
        sender_location_id: LOCATION,
        cl_ord_id: 9.into(),
        account_type: 30.into(),
        all_or_none_flag: all_or_none.into(),
        client_code: CLIENT,
        ..NewOrderMultiLeg::EMPTY
    }
}

pub fn leg(instrument: InstrumentId, side: u8, qty: i32, price: i32) -> MultiLegOrdGrp {
    MultiLegOrdGrp {
        security_id: security_id(instrument),
        price: rupees(price),
        message_tag: 0.into(),
        order_qty: qty.into(),
        side: side.into(),
        ord_type: 2.into(),
        ..MultiLegOrdGrp::EMPTY
    }
}

pub const TOTAL_SIZE: u8 = 1;
pub const OPEN_SIZE: u8 = 2;

/// For the product of ASTER and BANYAN.
pub fn mass_quote(quote_id: u64, size_type: u8) -> MassQuoteRequest {
    MassQuoteRequest {
        sender_location_id: LOCATION,
        quote_id: quote_id.into(),
        market_segment_id: 101.into(),
        account_type: 30.into(),
        price_validity_check_type: 0.into(),
        quote_size_type: size_type.into(),
        stpc_flag: 0.into(),
        client_code: CLIENT,
        ..MassQuoteRequest::EMPTY
    }
}

pub fn quote(instrument: InstrumentId, size: i32, bid: i32, offer: i32) -> QuoteEntryGrp {
    QuoteEntryGrp {
        security_id: security_id(instrument),
        bid_px: rupees(bid),
        offer_px: rupees(offer),
        bid_size: size.into(),
        offer_size: size.into(),
        message_tag: 0.into(),
        ..QuoteEntryGrp::EMPTY
    }
}

pub fn mass_cancel(session: Option<u32>) -> OrderMassCancellationRequestV24 {
    OrderMassCancellationRequestV24 {
        market_segment_id: 101.into(),
        target_party_id_session_id: session.into(),
        ..OrderMassCancellationRequestV24::EMPTY
    }
}

pub fn cancel_quotes(session: u32) -> QuoteMassCancellationRequestV24 {
    QuoteMassCancellationRequestV24 {
        market_segment_id: 101.into(),
        target_party_id_session_id: session.into(),
        ..QuoteMassCancellationRequestV24::EMPTY
    }
}

pub fn subscribe(appl_id: u8, scope: Option<u32>) -> Subscribe {
    Subscribe { ref_appl_id: appl_id.into(), subscription_scope: scope.into(), ..Subscribe::EMPTY }
}

pub fn session_data(after: boltline_wire::Data<16>) -> RetransmitOrderEvent {
    RetransmitOrderEvent {
        partition_id: 1.into(),
        ref_appl_id: 4.into(),
        appl_beg_msg_id: after,
        ..RetransmitOrderEvent::EMPTY
    }
}

pub fn broadcasts(appl_id: u8, scope: Option<u32>, from: u64) -> Retransmit {
    Retransmit {
        partition_id: u16::from(appl_id <= 1).into(),
        ref_appl_id: appl_id.into(),
        subscription_scope: scope.into(),
        appl_beg_seq_num: from.into(),
        ..Retransmit::EMPTY
    }
}
