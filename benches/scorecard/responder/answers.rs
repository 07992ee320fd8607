//! The responder's canned answers. They carry only the fields that the engine needs.

use std::net::Ipv4Addr;

use boltline_wire::codes::{exec_restatement_reason, last_fragment, ord_status, side, status, time_in_force};
use boltline_wire::msg::*;
use boltline_wire::{Error, I64, Secret, U8, U32, U64, read, template_id, write};

use super::fills::{Filled, Fills, is_cue};

pub const KEY: [u8; 32] = [0x5a; 32];
pub const IV: [u8; 16] = [0xc3; 16];

const SIMULATION: U8 = U8::new(2);
const HIGH_FREQUENCY: U8 = U8::new(1);
pub const LAST: U8 = U8::new(last_fragment::LAST_MESSAGE);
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

#[derive(Default)]
pub struct Answers {
    /// Whether 10990 goes before each answer of the matching engine.
    confirms: bool,
    /// A floor's bytes are not encrypted, so they decrypt to noise, which must not be taken for a cue to fill.
    is_floor: bool,
    confirmations: Vec<u8>,
    responses: Vec<u8>,
    fills: Fills,
    /// Counts the requests. It serves as the OrderID and as the time.
    clock: u64,
}

impl Answers {
    pub fn new(confirms: bool, is_floor: bool) -> Self {
        Self { confirms, is_floor, ..Self::default() }
    }

    /// Each kind is sent apart, as the exchange sends them from different places.
    pub fn in_order(&mut self) -> [&mut Vec<u8>; 4] {
        [&mut self.confirmations, &mut self.responses, &mut self.fills.executions, &mut self.fills.trades]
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
            ($request:ident as $m:ident => $response:ident, $status:ident, $why:ident { $($rest:tt)* }) => {{
                let $m = respond!($request as $m => $response {
                    last_fragment: LAST,
                    cl_ord_id: $m.cl_ord_id,
                    security_id: security_id($m.simple_security_id),
                    exec_id: now,
                    ord_status: ord_status::$status.into(),
                    exec_restatement_reason: exec_restatement_reason::$why.into(),
                    $($rest)*
                });
                self.confirm($m.msg_seq_num, $m.cl_ord_id);
            }};
        }
        macro_rules! filled {
            ($m:ident, $order_id:expr) => {
                &Filled {
                    order_id: $order_id,
                    cl_ord_id: $m.cl_ord_id,
                    security_id: security_id($m.simple_security_id),
                    side: $m.side,
                    price: $m.price,
                    qty: $m.order_qty,
                    time: now,
                }
            };
        }
        macro_rules! enter {
            ($request:ident) => {{
                let m = read::<$request>(request)?;
                if is_cue(m.order_qty) && !self.is_floor {
                    self.confirm(m.msg_seq_num, m.cl_ord_id);
                    self.fills.of_incoming_order(filled!(m, now), m.msg_seq_num);
                } else if m.time_in_force.raw() == time_in_force::IOC {
                    report!($request as m => NewOrderResponseLean, CANCELLED, IOC_ORDER_CANCELLED {
                        order_id: now, activity_time: now
                    });
                } else {
                    report!($request as m => NewOrderResponseLean, NEW, ORDER_ADDED {
                        order_id: now, activity_time: now
                    });
                }
            }};
        }
        macro_rules! replace {
            ($request:ident) => {{
                report!($request as m => ReplaceOrderResponseLean, NEW, ORDER_REPLACED {
                    order_id: m.order_id, activity_time: now, leaves_qty: m.order_qty, cum_qty: 0.into()
                });
                let m = read::<$request>(request)?;
                if is_cue(m.order_qty) {
                    self.fills.of_resting_order(filled!(m, m.order_id));
                }
            }};
        }
        match template_id(request) {
            NewOrderSingleShort::ID => enter!(NewOrderSingleShort),
            NewOrderSingle::ID => enter!(NewOrderSingle),
            ReplaceOrderSingleShort::ID => replace!(ReplaceOrderSingleShort),
            ReplaceOrderSingle::ID => replace!(ReplaceOrderSingle),
            CancelOrderSingleV24::ID => {
                report!(CancelOrderSingleV24 as m => CancelOrderResponseLean, CANCELLED, ORDER_CANCELLED {
                    order_id: m.order_id, cum_qty: 0.into()
                });
            }
            MassQuoteRequest::ID => {
                let m = respond!(MassQuoteRequest as m => MassQuoteResponse {
                    last_fragment: LAST,
                    quote_id: m.quote_id,
                    quote_response_id: now,
                    market_segment_id: m.market_segment_id,
                });
                self.confirm(m.msg_seq_num, m.quote_id);
                m.group().iter().for_each(|quote| self.fill_on_cue(m.quote_id, quote));
            }
            QuoteMassCancellationRequestV24::ID => {
                let m = respond!(QuoteMassCancellationRequestV24 as m => QuoteMassCancellationResponse {
                    last_fragment: LAST, mass_action_report_id: now
                });
                self.confirm(m.msg_seq_num, None.into());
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

    fn confirm(&mut self, msg_seq_num: U32, cl_ord_id: U64) {
        if self.confirms {
            let confirmation = OrderConfirmation { msg_seq_num, cl_ord_id, ..OrderConfirmation::EMPTY };
            write(&mut self.confirmations, &confirmation).finish();
        }
    }

    fn fill_on_cue(&mut self, cl_ord_id: U64, quote: &QuoteEntryGrp) {
        let (time, security_id) = (U64::new(self.clock), quote.security_id);
        let sides = [(side::BUY, quote.bid_px, quote.bid_size), (side::SELL, quote.offer_px, quote.offer_size)];
        for (side, price, qty) in sides.into_iter().filter(|&(.., qty)| is_cue(qty)) {
            self.fills.of_quote(&Filled {
                order_id: time,
                cl_ord_id,
                security_id,
                side: side.into(),
                price,
                qty,
                time,
            });
        }
    }
}

fn security_id(simple: U32) -> I64 {
    i64::from(simple.raw()).into()
}
