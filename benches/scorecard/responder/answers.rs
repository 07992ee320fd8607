//! The responder's canned answers. They carry only the fields that the engine needs.

use std::net::Ipv4Addr;

use boltline_wire::codes::{appl_id, exec_restatement_reason, last_fragment, ord_status, status};
use boltline_wire::msg::*;
use boltline_wire::{Data, Error, I32, I64, Secret, U8, U32, U64, read, template_id, write};

use crate::desk::{PARTITION, PRODUCT};

pub const KEY: [u8; 32] = [0x5a; 32];
pub const IV: [u8; 16] = [0xc3; 16];
/// A short order that is entered with this quantity, or replaced to it, is filled at once.
pub const QTY_THAT_FILLS: i32 = 7;

const SIMULATION: U8 = U8::new(2);
const HIGH_FREQUENCY: U8 = U8::new(1);
const LAST: U8 = U8::new(last_fragment::LAST_MESSAGE);
/// The throttle is on, and too high to hold any row back.
const THROTTLE_MESSAGES: u32 = 100_000;
const THROTTLE_WINDOW_MS: i64 = 20;

pub fn assignment(port: u16) -> Vec<u8> {
    let response = ConnectionGatewayResponseV24 {
        msg_seq_num: 1.into(),
        gateway_id: u32::from(Ipv4Addr::LOCALHOST).into(),
        gateway_sub_id: u32::from(port).into(),
        session_mode: HIGH_FREQUENCY,
        trad_ses_mode: SIMULATION,
        security_key: Secret::new(&KEY),
        initialization_vector: Secret::new(&IV),
        ..ConnectionGatewayResponseV24::EMPTY
    };
    let mut bytes = Vec::new();
    write(&mut bytes, &response).finish();
    bytes
}

/// What a fill repeats of its order.
struct Filled {
    order_id: U64,
    cl_ord_id: U64,
    security_id: I64,
    side: U8,
    price: I64,
}

#[derive(Default)]
pub struct Answers {
    responses: Vec<u8>,
    executions: Vec<u8>,
    trades: Vec<u8>,
    /// Counts the requests. It serves as the OrderID and as the time.
    clock: u64,
    fills: u32,
}

impl Answers {
    /// Each kind is sent apart, as the exchange sends them from different places.
    pub fn in_order(&mut self) -> [&mut Vec<u8>; 3] {
        [&mut self.responses, &mut self.executions, &mut self.trades]
    }

    pub fn answer(&mut self, request: &[u8]) -> Result<(), Error> {
        self.clock += 1;
        let now = U64::new(self.clock);
        macro_rules! respond {
            ($request:ident as $m:ident => $response:ident { $($field:ident: $value:expr),* $(,)? }) => {{
                let $m = read::<$request>(request)?;
                let response = $response { msg_seq_num: $m.msg_seq_num, $($field: $value,)* ..$response::EMPTY };
                write(&mut self.responses, &response).finish();
                $m
            }};
        }
        macro_rules! report {
            ($request:ident as $m:ident => $response:ident, $status:ident, $why:ident { $($rest:tt)* }) => {
                respond!($request as $m => $response {
                    last_fragment: LAST,
                    cl_ord_id: $m.cl_ord_id,
                    security_id: security_id($m.simple_security_id),
                    exec_id: now,
                    ord_status: ord_status::$status.into(),
                    exec_restatement_reason: exec_restatement_reason::$why.into(),
                    $($rest)*
                })
            };
        }
        macro_rules! fill_on_cue {
            ($m:ident, $order_id:expr) => {
                if $m.order_qty.raw() == QTY_THAT_FILLS {
                    let (cl_ord_id, security_id) = ($m.cl_ord_id, security_id($m.simple_security_id));
                    self.fill(&Filled { order_id: $order_id, cl_ord_id, security_id, side: $m.side, price: $m.price });
                }
            };
        }
        match template_id(request) {
            NewOrderSingleShort::ID => {
                let m = report!(NewOrderSingleShort as m => NewOrderResponseLean, NEW, ORDER_ADDED {
                    order_id: now, activity_time: now
                });
                fill_on_cue!(m, now);
            }
            NewOrderSingle::ID => {
                report!(NewOrderSingle as m => NewOrderResponseLean, NEW, ORDER_ADDED {
                    order_id: now, activity_time: now
                });
            }
            ReplaceOrderSingleShort::ID => {
                let m = report!(ReplaceOrderSingleShort as m => ReplaceOrderResponseLean, NEW, ORDER_REPLACED {
                    order_id: m.order_id, activity_time: now, leaves_qty: m.order_qty, cum_qty: 0.into()
                });
                fill_on_cue!(m, m.order_id);
            }
            CancelOrderSingleV24::ID => {
                report!(CancelOrderSingleV24 as m => CancelOrderResponseLean, CANCELLED, ORDER_CANCELLED {
                    order_id: m.order_id, cum_qty: 0.into()
                });
            }
            SessionRegistrationRequest::ID => {
                respond!(SessionRegistrationRequest as m => SessionRegistrationResponse {
                    status: status::ACCEPTED.into()
                });
            }
            SessionLogon::ID => {
                respond!(SessionLogon as m => SessionLogonResponse {
                    throttle_time_interval: THROTTLE_WINDOW_MS.into(),
                    throttle_no_msgs: THROTTLE_MESSAGES.into(),
                    heart_bt_int: m.heart_bt_int,
                    trad_ses_mode: SIMULATION,
                    no_of_partition: 1.into(),
                });
            }
            UserLogon::ID => _ = respond!(UserLogon as m => UserLogonResponse {}),
            Subscribe::ID => _ = respond!(Subscribe as m => SubscribeResponse { appl_sub_id: m.msg_seq_num }),
            Retransmit::ID => {
                _ = respond!(Retransmit as m => RetransmitResponse { appl_total_message_count: 0.into() })
            }
            RetransmitOrderEvent::ID => {
                respond!(RetransmitOrderEvent as m => RetransmitOrderEventResponse {
                    appl_total_message_count: 0.into()
                });
            }
            SessionLogout::ID => _ = respond!(SessionLogout as m => SessionLogoutResponse {}),
            Heartbeat::ID => _ = write(&mut self.responses, &HeartbeatNotification::EMPTY).finish(),
            other => eprintln!("responder: there is no answer to template {other}"),
        }
        Ok(())
    }

    fn fill(&mut self, &Filled { order_id, cl_ord_id, security_id, side, price }: &Filled) {
        self.fills += 1;
        let qty = I32::new(QTY_THAT_FILLS);
        let execution = BookOrderExecution {
            partition_id: PARTITION.into(),
            appl_msg_id: Data::new(u128::from(self.fills).to_be_bytes()),
            appl_id: appl_id::SESSION_DATA.into(),
            appl_resend_flag: 0.into(),
            last_fragment: LAST,
            order_id,
            cl_ord_id,
            security_id,
            exec_id: self.clock.into(),
            market_segment_id: PRODUCT.into(),
            leaves_qty: 0.into(),
            cum_qty: qty,
            exec_restatement_reason: exec_restatement_reason::BOOK_ORDER_EXECUTED.into(),
            ord_status: ord_status::FILLED.into(),
            side,
            ..BookOrderExecution::EMPTY
        };
        let fill_exec_id = self.fills.cast_signed().into();
        let fill = FillsGrp { fill_px: price, fill_qty: qty, fill_exec_id, ..FillsGrp::EMPTY };
        write(&mut self.executions, &execution).entry(&fill).finish();
        let trade = TradeNotification {
            appl_seq_num: u64::from(self.fills).into(),
            partition_id: PARTITION.into(),
            appl_resend_flag: 0.into(),
            appl_id: appl_id::TRADE.into(),
            last_fragment: LAST,
            security_id,
            last_px: price,
            order_id,
            cl_ord_id,
            trade_id: self.fills.into(),
            market_segment_id: PRODUCT.into(),
            last_qty: qty,
            side_trade_id: self.fills.into(),
            side,
            ..TradeNotification::EMPTY
        };
        write(&mut self.trades, &trade).finish();
    }
}

fn security_id(simple: U32) -> I64 {
    i64::from(simple.raw()).into()
}
