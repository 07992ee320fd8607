//! Requests about orders and quotes, as the manual's messages.

use boltline_wire::codes::{
    account_type, all_or_none_flag, appl_seq_indicator, exec_inst, price_validity_check_type, product_complex,
    quote_size_type, side, stpc_flag,
};
use boltline_wire::msg::*;
use boltline_wire::{Char, I32, I64, Interface, Text, U8, U32, U64, write};
use zerocopy::IntoBytes;

use crate::client::{Client, ClientCode};
use crate::command::{BPS, Command, Flags, MassRequest, NO_PRICE};
use crate::config::{Profile, SessionConfig};
use crate::record::Entry;

// The manual calls these unused, and requires them.
const NO_PRICE_CHECK: U8 = U8::new(price_validity_check_type::NONE);
const TRADING_CAPACITY: U8 = U8::new(1);
const ACCOUNT: Text<2> = Text::new(b"A1");
const POSITION_EFFECT: Char = Char::new(b'C');
const LEG: LegOrdGrp = LegOrdGrp { leg_account: ACCOUNT, leg_position_effect: POSITION_EFFECT, ..LegOrdGrp::EMPTY };
/// Orders are known by ClOrdID, so the free field stays free.
const MESSAGE_TAG: I32 = I32::new(0);

/// Takes a message. It is inlined for each layout, so that the length is a constant.
pub(crate) trait Sink {
    fn push(&mut self, message: &[u8]);

    /// The same out of line, for a rare layout.
    fn push_rare(&mut self, message: &[u8]);
}

/// How the exchange knows an order.
pub(crate) struct AtExchange {
    /// `None` until we have seen it accepted.
    pub order_id: Option<u64>,
    pub cl_ord_id: u64,
    pub activity_time: u64,
    pub cum: i32,
    /// It was entered in the short layout, and so is replaced in it (manual 4.5.9).
    pub is_short: bool,
}

/// A profile, as this session sends it.
#[derive(Clone)]
pub(crate) struct Template {
    /// Its latest new order in the short layout. The next is made by changing what differs, and the other layouts take
    /// the account from here.
    short: NewOrderSingleShort,
    pub trader: u32,
    pub client: Client,
    pub is_logged_on: bool,
}

/// A message with the fields listed, and the template's account, and the request's header.
macro_rules! from_template {
    ($template:expr, $entry:expr, $layout:ident { $($field:ident: $value:expr),* $(,)? }) => {
        $layout {
            msg_seq_num: $entry.msg_seq_num.into(),
            sender_sub_id: $entry.command.subject.into(),
            sender_location_id: $template.short.sender_location_id,
            account_type: $template.short.account_type,
            algo_id: $template.short.algo_id,
            client_code: $template.short.client_code,
            cp_code: $template.short.cp_code,
            $($field: $value,)*
            ..$layout::EMPTY
        }
    };
}

/// The same for the four long layouts of a single order, which share most of their fields.
macro_rules! long_order {
    ($template:expr, $entry:expr, $layout:ident { $($field:ident: $value:expr),* $(,)? }) => {{
        let command = &$entry.command;
        from_template!($template, $entry, $layout {
            price: command.price.into(),
            max_price_percentage: protection(command),
            message_tag: MESSAGE_TAG,
            order_qty: command.qty.into(),
            max_show: command.max_show.into(),
            market_segment_id: $entry.product.into(),
            appl_seq_indicator: appl_seq(command.flags),
            side: command.side.into(),
            ord_type: command.ord_type.into(),
            price_validity_check_type: NO_PRICE_CHECK,
            time_in_force: command.tif.into(),
            exec_inst: instructions(command.flags),
            rollover_flag: command.flags.has(Flags::ROLLOVER).then_some(1).into(),
            trading_capacity: TRADING_CAPACITY,
            $($field: $value,)*
        })
    }};
}

/// A replace's MaxShow, which is all or a part of what is left to trade (manual 4.5.5). 0 shows it all.
#[inline]
fn shown(replace: &Command, order: &AtExchange) -> i32 {
    if replace.max_show > replace.qty.saturating_sub(order.cum) { 0 } else { replace.max_show }
}

impl Template {
    pub fn new(profile: &Profile, settings: &SessionConfig) -> Self {
        let trader = profile.trader_id.unwrap_or(settings.traders[0].id);
        let short = NewOrderSingleShort {
            sender_sub_id: trader.into(),
            sender_location_id: profile.location_id.into(),
            account_type: profile.account_type.into(),
            price_validity_check_type: NO_PRICE_CHECK,
            algo_id: Text::new(profile.algo_id.as_bytes()),
            client_code: Text::new(profile.client_code.as_bytes()),
            cp_code: Text::new(profile.custodian.as_bytes()),
            ..NewOrderSingleShort::EMPTY
        };
        Self { short, trader, client: profile.client, is_logged_on: false }
    }

    /// The same for another client. That has the custodian of the first of `all` that is its own, and otherwise none.
    pub fn for_client(&self, client: Client, all: &[Self]) -> Self {
        let code = client.code().unwrap_or(ClientCode::OWN);
        let short = NewOrderSingleShort {
            account_type: U8::new(if code == ClientCode::OWN { account_type::OWN } else { account_type::CLIENT }),
            client_code: Text::new(code.as_str().as_bytes()),
            cp_code: all.iter().find(|it| it.client == client).map_or(Text::new(b""), |it| it.short.cp_code),
            ..self.short
        };
        Self { short, client, ..*self }
    }

    /// `legs` gives the number of a complex instrument's legs.
    #[inline(always)]
    pub fn new_order(
        &mut self,
        entry: &Entry,
        cl_ord_id: u64,
        legs: impl FnOnce() -> usize,
        scratch: &mut Vec<u8>,
        sink: &mut impl Sink,
    ) {
        if entry.fits_short_layout() {
            sink.push(self.new_short(entry, cl_ord_id).as_bytes());
        } else if entry.complex == 0 {
            sink.push(self.new_long(entry, cl_ord_id).as_bytes());
        } else {
            self.new_complex(scratch, entry, cl_ord_id, legs());
            sink.push_rare(scratch);
        }
    }

    #[inline(always)]
    pub fn replace(
        &self,
        entry: &Entry,
        order: &AtExchange,
        legs: impl FnOnce() -> usize,
        scratch: &mut Vec<u8>,
        sink: &mut impl Sink,
    ) {
        if order.is_short {
            sink.push(self.replace_short(entry, order).as_bytes());
        } else if entry.complex == 0 {
            sink.push(self.replace_long(entry, order).as_bytes());
        } else {
            self.replace_complex(scratch, entry, order, legs());
            sink.push_rare(scratch);
        }
    }

    #[inline(always)]
    fn new_short(&mut self, Entry { command, msg_seq_num, .. }: &Entry, cl_ord_id: u64) -> &NewOrderSingleShort {
        let message = &mut self.short;
        (message.msg_seq_num, message.cl_ord_id) = ((*msg_seq_num).into(), cl_ord_id.into());
        (message.price, message.order_qty, message.max_show) =
            (command.price.into(), command.qty.into(), command.max_show.into());
        (message.simple_security_id, message.side) = (simple_id(command), command.side.into());
        (message.time_in_force, message.stpc_flag) = (command.tif.into(), self_trade(command.flags));
        message
    }

    #[inline(always)]
    fn new_long(&self, entry: &Entry, cl_ord_id: u64) -> NewOrderSingle {
        long_order!(
            self,
            entry,
            NewOrderSingle {
                cl_ord_id: cl_ord_id.into(),
                stop_px: entry.command.stop.into(),
                simple_security_id: simple_id(&entry.command),
                stpc_flag: self_trade(entry.command.flags),
                account: ACCOUNT,
                position_effect: POSITION_EFFECT,
            }
        )
    }

    fn new_complex(&self, out: &mut Vec<u8>, entry: &Entry, cl_ord_id: u64, legs: usize) {
        let fixed = long_order!(
            self,
            entry,
            NewOrderComplex {
                cl_ord_id: cl_ord_id.into(),
                security_id: security_id(&entry.command),
                product_complex: entry.complex.into(),
                stpc_flag: self_trade(entry.command.flags),
            }
        );
        out.clear();
        write(out, &fixed).entries(std::iter::repeat_n(LEG, legs)).finish();
    }

    #[inline(always)]
    fn replace_short(&self, entry: &Entry, order: &AtExchange) -> ReplaceOrderSingleShort {
        let command = &entry.command;
        from_template!(
            self,
            entry,
            ReplaceOrderSingleShort {
                order_id: order.order_id.into(),
                cl_ord_id: order.cl_ord_id.into(),
                orig_cl_ord_id: order.cl_ord_id.into(),
                activity_time: order.activity_time.into(),
                price: command.price.into(),
                order_qty: command.qty.into(),
                max_show: shown(command, order).into(),
                simple_security_id: simple_id(command),
                side: command.side.into(),
                price_validity_check_type: NO_PRICE_CHECK,
                time_in_force: command.tif.into(),
            }
        )
    }

    #[inline(always)]
    fn replace_long(&self, entry: &Entry, order: &AtExchange) -> ReplaceOrderSingle {
        let mut message = long_order!(
            self,
            entry,
            ReplaceOrderSingle {
                order_id: order.order_id.into(),
                cl_ord_id: order.cl_ord_id.into(),
                orig_cl_ord_id: order.cl_ord_id.into(),
                activity_time: order.activity_time.into(),
                stop_px: entry.command.stop.into(),
                simple_security_id: simple_id(&entry.command),
                account: ACCOUNT,
                position_effect: POSITION_EFFECT,
            }
        );
        message.max_show = shown(&entry.command, order).into();
        message
    }

    fn replace_complex(&self, out: &mut Vec<u8>, entry: &Entry, order: &AtExchange, legs: usize) {
        let mut fixed = long_order!(
            self,
            entry,
            ReplaceOrderComplex {
                order_id: order.order_id.into(),
                cl_ord_id: order.cl_ord_id.into(),
                orig_cl_ord_id: order.cl_ord_id.into(),
                activity_time: order.activity_time.into(),
                security_id: security_id(&entry.command),
                product_complex: entry.complex.into(),
            }
        );
        fixed.max_show = shown(&entry.command, order).into();
        out.clear();
        write(out, &fixed).entries(std::iter::repeat_n(LEG, legs)).finish();
    }

    /// `entries` is the head and then the legs.
    pub fn multi_leg(&self, out: &mut Vec<u8>, entries: &[Entry], cl_ord_id: u64) {
        let head = &entries[0];
        let is_whole = head.command.flags.has(Flags::ALL_OR_NONE);
        let flag =
            if is_whole { all_or_none_flag::FULL_EXECUTION_ONLY } else { all_or_none_flag::FULL_OR_PARTIAL_EXECUTION };
        let fixed =
            from_template!(self, head, NewOrderMultiLeg { cl_ord_id: cl_ord_id.into(), all_or_none_flag: flag.into() });
        let legs = entries[1..].iter().map(|leg| MultiLegOrdGrp {
            security_id: security_id(&leg.command),
            price: leg.command.price.into(),
            max_price_percentage: protection(&leg.command),
            message_tag: MESSAGE_TAG,
            market_segment_id: leg.product.into(),
            order_qty: leg.command.qty.into(),
            product_complex: leg.complex.max(product_complex::SIMPLE_INSTRUMENT).into(),
            side: leg.command.side.into(),
            ord_type: leg.command.ord_type.into(),
            ..MultiLegOrdGrp::EMPTY
        });
        out.clear();
        write(out, &fixed).entries(legs).finish();
    }

    /// `entries` is the head and then the sides, those of one instrument together.
    #[inline(always)]
    pub fn mass_quote(&self, out: &mut Vec<u8>, entries: &[Entry], quote_id: u64) {
        let (head, sides) = (&entries[0], &entries[1..]);
        let is_total = head.command.flags.has(Flags::TOTAL_SIZE);
        let fixed = from_template!(
            self,
            head,
            MassQuoteRequest {
                quote_id: quote_id.into(),
                market_segment_id: sides.first().map(|side| side.product).into(),
                price_validity_check_type: NO_PRICE_CHECK,
                quote_size_type: U8::new(if is_total {
                    quote_size_type::TOTAL_SIZE
                } else {
                    quote_size_type::OPEN_SIZE
                }),
                stpc_flag: self_trade(head.command.flags),
            }
        );
        let quotes = sides.chunk_by(|a, b| a.command.instrument == b.command.instrument).map(|sides| {
            let blank = QuoteEntryGrp {
                security_id: security_id(&sides[0].command),
                message_tag: MESSAGE_TAG,
                ..QuoteEntryGrp::EMPTY
            };
            sides.iter().fold(blank, |quote, Entry { command, .. }| {
                // A side is cancelled by a size of zero and no price (manual 4.6.2).
                let (price, size) =
                    (I64::new(if command.qty == 0 { NO_PRICE } else { command.price }), command.qty.into());
                match command.side {
                    side::BUY => QuoteEntryGrp { bid_px: price, bid_size: size, ..quote },
                    _ => QuoteEntryGrp { offer_px: price, offer_size: size, ..quote },
                }
            })
        });
        out.clear();
        write(out, &fixed).entries(quotes).finish();
    }
}

#[inline(always)]
pub(crate) fn cancel(
    interface: Interface,
    template: &Template,
    entry: &Entry,
    order: &AtExchange,
    sink: &mut impl Sink,
) {
    let algo_id = template.short.algo_id;
    match (interface, entry.complex) {
        (Interface::V2_3, 0) => sink.push(cancel_single(entry, order, algo_id).as_bytes()),
        (Interface::V2_3, _) => sink.push_rare(cancel_complex(entry, order, algo_id).as_bytes()),
        (Interface::V2_4, 0) => sink.push(cancel_v24(entry, order, algo_id).as_bytes()),
        (Interface::V2_4, _) => sink.push_rare(cancel_complex_v24(entry, order, algo_id).as_bytes()),
    }
}

/// `session` is the interface and the id of the session that sends it.
pub(crate) fn mass_cancel(
    session: (Interface, u32),
    template: &Template,
    number: u32,
    request: &MassRequest,
    sink: &mut impl Sink,
) {
    // Without a target session, the exchange would cancel the orders of all of them (manual 4.5.7).
    let target = request.scope.session.or(Some(session.1)).filter(|_| !request.everywhere);
    let algo_id = template.short.algo_id;
    match (session.0, request.quotes) {
        (Interface::V2_3, false) => sink.push_rare(order_mass_cancel(number, request, target).as_bytes()),
        (Interface::V2_3, true) => sink.push_rare(quote_mass_cancel(number, request, target).as_bytes()),
        (Interface::V2_4, false) => sink.push_rare(order_mass_cancel_v24(number, request, target, algo_id).as_bytes()),
        (Interface::V2_4, true) => sink.push_rare(quote_mass_cancel_v24(number, request, target, algo_id).as_bytes()),
    }
}

/// The four layouts of a cancel. An order whose acceptance we never saw is named by its ClOrdID alone (manual 6.12).
macro_rules! cancels {
    ($($name:ident -> $layout:ident |$entry:ident, $order:ident| { $($field:ident: $value:expr,)* })*) => {$(
        #[inline(always)]
        fn $name($entry: &Entry, $order: &AtExchange, algo_id: Text<16>) -> $layout {
            $layout {
                msg_seq_num: $entry.msg_seq_num.into(),
                sender_sub_id: $entry.command.subject.into(),
                order_id: $order.order_id.into(),
                cl_ord_id: $order.cl_ord_id.into(),
                orig_cl_ord_id: $order.cl_ord_id.into(),
                message_tag: MESSAGE_TAG,
                market_segment_id: $entry.product.into(),
                algo_id,
                $($field: $value,)*
                ..$layout::EMPTY
            }
        }
    )*};
}

cancels! {
    cancel_single -> CancelOrderSingle |entry, order| {
        simple_security_id: simple_id(&entry.command),
        activity_time: known_time(order),
    }
    cancel_complex -> CancelOrderComplex |entry, order| {
        security_id: security_id(&entry.command),
        activity_time: known_time(order),
    }
    cancel_v24 -> CancelOrderSingleV24 |entry, order| { simple_security_id: simple_id(&entry.command), }
    cancel_complex_v24 -> CancelOrderComplexV24 |entry, order| { security_id: security_id(&entry.command), }
}

/// The four layouts of a mass cancellation, each for the session `target`.
macro_rules! mass_cancels {
    ($($name:ident($($algo_id:ident)?) -> $layout:ident |$scope:ident| { $($field:ident: $value:expr,)* })*) => {$(
        fn $name(msg_seq_num: u32, request: &MassRequest, target: Option<u32> $(, $algo_id: Text<16>)?) -> $layout {
            let $scope = request.scope;
            $layout {
                msg_seq_num: msg_seq_num.into(),
                sender_sub_id: request.trader.into(),
                market_segment_id: $scope.product.into(),
                target_party_id_session_id: target.into(),
                $($algo_id,)?
                $($field: $value,)*
                ..$layout::EMPTY
            }
        }
    )*};
}

mass_cancels! {
    order_mass_cancel() -> OrderMassCancellationRequest |scope| {
        security_id: scope.instrument.map(u64::cast_signed).into(),
        target_party_id_executing_trader: scope.trader.into(),
    }
    order_mass_cancel_v24(algo_id) -> OrderMassCancellationRequestV24 |scope| {
        security_id: scope.instrument.map(u64::cast_signed).into(),
        target_party_id_executing_trader: scope.trader.into(),
    }
    quote_mass_cancel() -> QuoteMassCancellationRequest |scope| {}
    quote_mass_cancel_v24(algo_id) -> QuoteMassCancellationRequestV24 |scope| {}
}

fn known_time(order: &AtExchange) -> U64 {
    Some(order.activity_time).filter(|&time| time != 0).into()
}

/// The low four bytes of the instrument's id (manual 7.8.14).
#[inline]
fn simple_id(command: &Command) -> U32 {
    U32::new(command.instrument as u32)
}

fn security_id(command: &Command) -> I64 {
    command.instrument.cast_signed().into()
}

fn protection(command: &Command) -> I64 {
    Some(i64::from(command.protection_bps) * BPS).filter(|&protection| protection > 0).into()
}

#[inline]
fn self_trade(flags: Flags) -> U8 {
    U8::new(if flags.has(Flags::CANCEL_RESTING) { stpc_flag::PASSIVE } else { stpc_flag::ACTIVE })
}

fn appl_seq(flags: Flags) -> U8 {
    U8::new(if flags.has(Flags::STANDARD) { appl_seq_indicator::STANDARD } else { appl_seq_indicator::LEAN })
}

fn instructions(flags: Flags) -> U8 {
    U8::new(match (flags.has(Flags::PERSISTENT), flags.has(Flags::BOOK_OR_CANCEL)) {
        (true, false) => exec_inst::PERSISTENT,
        (false, false) => exec_inst::NON_PERSISTENT,
        (true, true) => exec_inst::PERSISTENT_BOC,
        (false, true) => exec_inst::NON_PERSISTENT_BOC,
    })
}
