//! The exchange's side of single orders, for a test that scripts the gateway.

use boltline_wire::msg::*;
use boltline_wire::{Data, Message, read, template_id, write};

use super::{ASTER, Desk, Gateway, Order, Price, SESSION, bytes, message, rupees};

/// An order in `ASTER` as the scripted exchange holds it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Held {
    pub order_id: u64,
    pub cl_ord_id: u64,
    pub activity_time: u64,
    pub total: i32,
    pub price: Option<i64>,
    cum: i32,
    is_standard: bool,
    /// The template and the MsgSeqNum of the request that is to be answered.
    asked: (u16, u32),
    /// The total and the price that a replace asks for.
    wish: (i32, Option<i64>),
}

/// OrdStatus, ExecType, ExecRestatementReason, and the quantity that trades.
#[derive(Clone, Copy, Debug)]
pub struct Outcome(pub u8, pub u8, pub u16, pub i32);

impl Outcome {
    pub const ADDED: Self = Self(b'0', b'0', 101, 0);
    pub const REPLACED: Self = Self(b'0', b'5', 102, 0);
    pub const CANCELLED: Self = Self(b'4', b'4', 103, 0);
}

/// What every scripted execution trades at.
const FILL_PRICE: Price = Price::rupees(1000);

/// The ApplMsgID of the message that is sent at `time`.
pub fn msg_id(time: u64) -> Data<16> {
    Data::new(u128::from(time).to_be_bytes())
}

macro_rules! report {
    ($held:ident, $outcome:ident, $time:ident, $layout:ident { $($field:ident: $value:expr),* }) => {
        message!($layout {
            order_id: $held.order_id, cl_ord_id: $held.cl_ord_id, security_id: ASTER.get().cast_signed(),
            exec_id: $time, ord_status: $outcome.0, exec_type: $outcome.1, exec_restatement_reason: $outcome.2,
            product_complex: 1, last_fragment: 1 $(, $field: $value)*
        })
    };
}

/// A report on the session data stream, which can be retransmitted.
macro_rules! recoverable {
    ($held:ident, $outcome:ident, $time:ident, $layout:ident { $($field:ident: $value:expr),* }) => {
        report!($held, $outcome, $time, $layout {
            partition_id: 1, appl_id: 4, appl_msg_id: msg_id($time) $(, $field: $value)*
        })
    };
}

fn with_fill<M: Message + boltline_wire::Has<FillsGrp>>(report: &M, traded: i32, time: u64) -> Vec<u8> {
    let fill = message!(FillsGrp { fill_px: FILL_PRICE.raw(), fill_qty: traded, fill_exec_id: time as i32 });
    let mut bytes = Vec::new();
    write(&mut bytes, report).entries((traded > 0).then_some(fill)).finish();
    bytes
}

impl Held {
    fn leaves(&self, outcome: Outcome) -> i32 {
        if outcome.0 == b'4' { 0 } else { self.total - self.cum }
    }

    /// The response to the request that was last heard, in the layout that the manual gives to that outcome.
    pub fn response(&mut self, outcome: Outcome, time: u64) -> Vec<u8> {
        let (template, seq) = self.asked;
        if matches!(template, ReplaceOrderSingle::ID | ReplaceOrderSingleShort::ID) {
            (self.total, self.price) = self.wish;
        }
        (self.cum, self.activity_time) = (self.cum + outcome.3, time);
        let (cum, leaves) = (self.cum, self.leaves(outcome));
        let rests_at = (outcome.2 == 135).then_some(FILL_PRICE.raw());
        macro_rules! either {
            ($standard:ident, $lean:ident { $($field:ident: $value:expr),* }) => {
                match self.is_standard {
                    true => {
                        bytes(&recoverable!(self, outcome, time, $standard { msg_seq_num: seq $(, $field: $value)* }))
                    }
                    false => bytes(&report!(self, outcome, time, $lean { msg_seq_num: seq $(, $field: $value)* })),
                }
            };
        }
        match template {
            _ if outcome.3 > 0 => {
                let report = recoverable!(
                    self,
                    outcome,
                    time,
                    ImmediateExecutionResponse {
                        msg_seq_num: seq,
                        activity_time: time,
                        market_segment_id: 101,
                        cum_qty: cum,
                        leaves_qty: leaves,
                        price: rests_at,
                        triggered: 1
                    }
                );
                with_fill(&report, outcome.3, time)
            }
            NewOrderSingle::ID | NewOrderSingleShort::ID => either!(
                NewOrderResponseStandard,
                NewOrderResponseLean { activity_time: time, price_mk_to_limit_px: rests_at }
            ),
            CancelOrderSingle::ID => either!(CancelOrderResponseStandard, CancelOrderResponseLean { cum_qty: cum }),
            _ => either!(
                ReplaceOrderResponseStandard,
                ReplaceOrderResponseLean { activity_time: time, cum_qty: cum, leaves_qty: leaves }
            ),
        }
    }

    /// The notification of something that the session did not ask for.
    pub fn notification(&mut self, outcome: Outcome, time: u64) -> Vec<u8> {
        self.cum += outcome.3;
        let (cum, leaves, triggered) = (self.cum, self.leaves(outcome), u8::from(matches!(outcome.2, 164 | 172)));
        macro_rules! notice {
            ($layout:ident { $($field:ident: $value:expr),* }) => {
                recoverable!(self, outcome, time, $layout {
                    appl_resend_flag: 0, market_segment_id: 101, side: 1, cum_qty: cum $(, $field: $value)*
                })
            };
        }
        let report = match outcome {
            Outcome(_, _, 103 | 197 | 199, _) => return bytes(&notice!(CancelOrderNotification {})),
            Outcome(_, b'F', 108 | 135 | 164 | 172, _) => {
                let report = notice!(BookOrderExecution {
                    activity_time: self.activity_time,
                    leaves_qty: leaves,
                    triggered: triggered
                });
                return with_fill(&report, outcome.3, time);
            }
            _ => notice!(ExtendedOrderInformation {
                activity_time: self.activity_time,
                leaves_qty: leaves,
                triggered: triggered,
                order_qty: self.total,
                price: self.price,
                party_id_session_id: SESSION
            }),
        };
        with_fill(&report, outcome.3, time)
    }
}

impl Desk<Gateway> {
    /// Places an order and hears it at the gateway, which does not answer yet.
    #[track_caller]
    pub fn sends(&mut self, order: Order) -> Held {
        self.place(order).unwrap();
        let request = self.next_request();
        macro_rules! held {
            ($layout:ty, |$m:ident| $is_standard:expr) => {{
                let $m = read::<$layout>(&request).unwrap();
                Held {
                    order_id: self.venue.tick(),
                    cl_ord_id: $m.cl_ord_id.raw(),
                    total: $m.order_qty.raw(),
                    price: $m.price.get(),
                    is_standard: $is_standard,
                    asked: (<$layout>::ID, $m.msg_seq_num.raw()),
                    ..Held::default()
                }
            }};
        }
        match template_id(&request) {
            NewOrderSingleShort::ID => held!(NewOrderSingleShort, |m| false),
            NewOrderSingle::ID => held!(NewOrderSingle, |m| m.appl_seq_indicator.raw() == 1),
            other => panic!("{other} is not a new order"),
        }
    }

    /// Places an order, which the gateway adds to the book.
    #[track_caller]
    pub fn has_booked(&mut self, order: Order) -> Held {
        let mut held = self.sends(order);
        self.answers(&mut held, Outcome::ADDED);
        self.wait_for(order.id(), "accepted");
        held
    }

    /// Hears a replace or a cancel, which must name the order and echo its last ActivityTime (manual 4.4.3).
    /// Gives the total and the price of a replace.
    #[track_caller]
    pub fn hears(&mut self, held: &mut Held) -> Option<(i32, Price)> {
        let request = self.next_request();
        macro_rules! heard {
            ($layout:ty, |$m:ident| $wish:expr) => {{
                let $m = read::<$layout>(&request).unwrap();
                assert_eq!(($m.order_id.raw(), $m.activity_time.raw()), (held.order_id, held.activity_time));
                held.asked = (<$layout>::ID, $m.msg_seq_num.raw());
                $wish
            }};
        }
        held.wish = match template_id(&request) {
            ReplaceOrderSingleShort::ID => {
                heard!(ReplaceOrderSingleShort, |m| Some((m.order_qty.raw(), m.price.get())))
            }
            ReplaceOrderSingle::ID => heard!(ReplaceOrderSingle, |m| Some((m.order_qty.raw(), m.price.get()))),
            CancelOrderSingle::ID => heard!(CancelOrderSingle, |m| None),
            other => panic!("{other} is neither a replace nor a cancel"),
        }?;
        Some((held.wish.0, held.wish.1.map_or(rupees(0), Price::from_raw)))
    }

    pub fn answers(&mut self, held: &mut Held, outcome: Outcome) {
        self.venue.write(&held.response(outcome, self.venue.tick()));
    }

    pub fn notifies(&mut self, held: &mut Held, outcome: Outcome) {
        self.venue.write(&held.notification(outcome, self.venue.tick()));
    }

    /// Rejects the request that was last heard.
    pub fn rejects(&mut self, held: &Held, code: u32) {
        self.venue.send(&message!(Reject { msg_seq_num: held.asked.1, session_reject_reason: code }));
    }

    /// Waits until the engine has dealt with all that the gateway has sent.
    #[track_caller]
    pub fn catch_up(&mut self) {
        let before = self.all("throttle").len();
        self.venue.send(&message!(ThrottleUpdateNotification { throttle_no_msgs: 0, throttle_time_interval: 0 }));
        self.wait_for_nth("throttle", before + 1);
    }
}
