//! New orders, single and multi-leg, and changes to them.

use std::ffi::c_char;
use std::mem::transmute;

use boltline::{ClientCode, MultiLeg, Order, OrderLeg, Price, Qty, Replace, Side};

use crate::names::Names;
use crate::pointers::{growing, read, read_each, read_if_current, text, unused};
use crate::result::{Outcome, invalid};
use crate::router::{MOST_LEGS, using};
use crate::{
    BoltlineFlag, BoltlineLending, BoltlineOrderType, BoltlineProfile, BoltlineResult, BoltlineRouter, BoltlineSegment,
    BoltlineSelfTrade, BoltlineSession, BoltlineSide, BoltlineTimeInForce, Builder,
};

/// A new order. With only `id`, `instrument`, `side`, `qty` and `price`, it is a lean, non-persistent day limit order.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct BoltlineOrder {
    pub size: u32,
    pub side: BoltlineSide,
    pub segment: BoltlineSegment,
    pub r#type: BoltlineOrderType,
    pub tif: BoltlineTimeInForce,
    /// A positive number that the strategy picks, and can use once a trading day.
    pub id: u64,
    pub instrument: u64,
    pub qty: i64,
    pub price: i64,
    pub trigger: i64,
    /// How much the market data shows. 0 is all of it.
    pub max_show: i64,
    /// How far past its first trade a market order may go, in hundredths of a per cent.
    pub protection_bps: u16,
    /// `PERSISTENT`, `STANDARD`, `BOOK_OR_CANCEL`, `ROLLOVER` and `CONVERTIBLE`.
    pub flags: BoltlineFlag,
    pub self_trade: BoltlineSelfTrade,
    pub lending: BoltlineLending,
    pub profile: BoltlineProfile,
    pub session: BoltlineSession,
}

/// A change to an open order. With `type` 0 the order keeps its type: set at least one of `price`, `trigger` and
/// `protection_bps`, and those left at 0 stay as they are.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct BoltlineReplace {
    pub size: u32,
    pub r#type: BoltlineOrderType,
    pub tif: BoltlineTimeInForce,
    /// `OR_CANCEL` and `SET_MAX_SHOW`.
    pub flags: BoltlineFlag,
    pub id: u64,
    /// The new total, which includes what has been filled.
    pub qty: i64,
    pub price: i64,
    pub trigger: i64,
    /// 0 keeps the order's, unless `SET_MAX_SHOW` is set.
    pub max_show: i64,
    pub protection_bps: u16,
    pub reserved: [u8; 6],
}

/// One leg of a multi-leg order: a limit or a market order.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct BoltlineOrderLeg {
    pub size: u32,
    pub side: BoltlineSide,
    pub segment: BoltlineSegment,
    pub r#type: BoltlineOrderType,
    pub reserved: [u8; 7],
    pub protection_bps: u16,
    pub instrument: u64,
    pub qty: i64,
    pub price: i64,
}

/// Two to 99 legs that trade together, at once and in their ratio. What does not trade is cancelled.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct BoltlineMultiLeg {
    pub size: u32,
    /// `ALL_OR_NONE`.
    pub flags: BoltlineFlag,
    pub profile: BoltlineProfile,
    pub session: BoltlineSession,
    /// From the same numbers as those of single orders.
    pub id: u64,
    pub legs: *const BoltlineOrderLeg,
    pub leg_count: usize,
}

growing!(BoltlineOrder = 64, BoltlineReplace = 56, BoltlineOrderLeg = 40, BoltlineMultiLeg = 32);

impl BoltlineOrder {
    /// The side, if the order sets no option and so is one that `boltline_buy` or `boltline_sell` could send.
    #[inline(always)]
    pub(crate) fn plain(self) -> Option<Side> {
        // SAFETY: The struct is 64 bytes of integers. As words, its small fields are tested several at a time.
        let ([_, head, ..], [.., trigger, max_show, rest]) =
            unsafe { (transmute::<Self, [u32; 16]>(self), transmute::<Self, [u64; 8]>(self)) };
        // `head` is `side`, `segment`, `type` and `tif`. In the last two, 1 means the same as 0.
        match (trigger | max_show | rest, (head & u32::from_ne_bytes([!0, !0, !1, !1])).to_le()) {
            (0, 1) => Some(Side::Buy),
            (0, 2) => Some(Side::Sell),
            _ => None,
        }
    }

    pub(crate) fn build(&self, names: &Names) -> Outcome<Order> {
        use BoltlineFlag as Flag;
        let [persistent, standard, book_or_cancel, rollover, convertible] = (self.flags).split([
            Flag::PERSISTENT,
            Flag::STANDARD,
            Flag::BOOK_OR_CANCEL,
            Flag::ROLLOVER,
            Flag::CONVERTIBLE,
        ])?;
        let order_type = self.r#type.with_prices(self.price, self.trigger, self.protection_bps)?;
        let instrument = self.segment.instrument(self.instrument)?;
        Ok(Order::new(self.id, instrument, self.side.get()?, Qty::new(self.qty), order_type)
            .with(self.tif.get()?, Order::tif)
            .when(persistent, Order::persistent)
            .when(standard, Order::standard)
            .when(book_or_cancel, Order::book_or_cancel)
            .when(rollover, Order::rollover)
            .when(convertible, Order::convertible)
            .max_show(Qty::new(self.max_show))
            .self_trade(self.self_trade.get()?)
            .with(self.lending.get()?, Order::lending)
            .with(names.profile(self.profile)?, Order::profile)
            .with(names.via(self.session)?, Order::session))
    }
}

impl BoltlineReplace {
    pub(crate) fn build(&self) -> Outcome<Replace> {
        unused("BoltlineReplace", &self.reserved)?;
        let [or_cancel, sets_max_show] = self.flags.split([BoltlineFlag::OR_CANCEL, BoltlineFlag::SET_MAX_SHOW])?;
        let (Self { id, price, trigger, protection_bps, .. }, qty) = (*self, Qty::new(self.qty));
        let replace = match self.r#type {
            // A price of 0 is a spread's if it is all that is named, and a spread has no trigger and no protection.
            BoltlineOrderType(0) if (trigger, protection_bps) == (0, 0) => {
                Replace::new(id, qty, Price::from_raw(price))
            }
            BoltlineOrderType(0) => Replace::resize(id, qty)
                .with((price != 0).then_some(Price::from_raw(price)), Replace::price)
                .with((trigger != 0).then_some(Price::from_raw(trigger)), Replace::trigger)
                .with((protection_bps != 0).then_some(protection_bps), Replace::protection_bps),
            named => Replace::to(id, qty, named.with_prices(price, trigger, protection_bps)?),
        };
        Ok(replace
            .with(self.tif.get()?, Replace::tif)
            .with((sets_max_show || self.max_show != 0).then_some(Qty::new(self.max_show)), Replace::max_show)
            .when(or_cancel, Replace::or_cancel))
    }
}

impl BoltlineOrderLeg {
    fn build(&self) -> Outcome<OrderLeg> {
        unused("BoltlineOrderLeg", &self.reserved)?;
        if self.r#type.0 > BoltlineOrderType::MARKET.0 {
            return Err(invalid("type: a leg is a limit or a market order"));
        }
        let order_type = self.r#type.with_prices(self.price, 0, self.protection_bps)?;
        Ok(OrderLeg::new(self.segment.instrument(self.instrument)?, self.side.get()?, Qty::new(self.qty), order_type))
    }
}

impl BoltlineMultiLeg {
    pub(crate) unsafe fn build<'a>(&self, names: &Names, legs: &'a mut Vec<OrderLeg>) -> Outcome<MultiLeg<'a>> {
        let [all_or_none] = self.flags.split([BoltlineFlag::ALL_OR_NONE])?;
        legs.clear();
        let take = |leg: BoltlineOrderLeg| leg.build().map(|leg| legs.push(leg));
        // SAFETY: The caller's promise is passed on.
        unsafe { read_each(("legs", MOST_LEGS), (self.legs, self.leg_count), take)? };
        Ok(MultiLeg::new(self.id, legs)
            .when(all_or_none, MultiLeg::all_or_none)
            .with(names.profile(self.profile)?, MultiLeg::profile)
            .with(names.via(self.session)?, MultiLeg::session))
    }
}

/// Sends a lean, non-persistent day limit order to buy. It is the cheapest way to send one.
#[unsafe(no_mangle)]
#[inline(never)]
pub extern "C" fn boltline_buy(
    router: Option<&mut BoltlineRouter>,
    id: u64,
    instrument: u64,
    qty: i64,
    price: i64,
) -> BoltlineResult {
    using(router, |it| Ok(it.router.place(Order::buy(id, instrument, Qty::new(qty), Price::from_raw(price)))?))
}

/// The same, to sell.
#[unsafe(no_mangle)]
#[inline(never)]
pub extern "C" fn boltline_sell(
    router: Option<&mut BoltlineRouter>,
    id: u64,
    instrument: u64,
    qty: i64,
    price: i64,
) -> BoltlineResult {
    using(router, |it| Ok(it.router.place(Order::sell(id, instrument, Qty::new(qty), Price::from_raw(price)))?))
}

/// Sends a new order of any kind. One that a check stops gives a `REFUSED` event, not an error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boltline_place(
    router: Option<&mut BoltlineRouter>,
    order: *const BoltlineOrder,
) -> BoltlineResult {
    // SAFETY: The caller's promise is passed on.
    unsafe {
        match read_if_current(order).and_then(|order| Some((order.plain()?, order))) {
            Some((Side::Buy, it)) => boltline_buy(router, it.id, it.instrument, it.qty, it.price),
            Some((Side::Sell, it)) => boltline_sell(router, it.id, it.instrument, it.qty, it.price),
            None => place_with_options(router, order),
        }
    }
}

/// Apart, so that a plain order does not pay for its registers and its stack.
#[inline(never)]
unsafe extern "C" fn place_with_options(
    router: Option<&mut BoltlineRouter>,
    order: *const BoltlineOrder,
) -> BoltlineResult {
    // SAFETY: The caller's promise is passed on.
    using(router, |it| Ok(it.router.place(unsafe { read(order)? }.build(&it.names)?)?))
}

pub(crate) unsafe fn client_code(client: *const c_char) -> Outcome<ClientCode> {
    // SAFETY: The caller's promise is passed on.
    unsafe { text(client, "client")? }.parse().map_err(|why| invalid(format_args!("client: {why}")))
}

/// Sends a new order for the client with this code, who needs no entry in the configuration.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boltline_place_for_client(
    router: Option<&mut BoltlineRouter>,
    order: *const BoltlineOrder,
    client: *const c_char,
) -> BoltlineResult {
    using(router, |it| {
        // SAFETY: The caller's promises are passed on.
        let (order, client) = unsafe { (read(order)?, client_code(client)?) };
        Ok(it.router.place(order.build(&it.names)?.client(client))?)
    })
}

/// Rehearses an order, to warm the caches after a quiet spell. It sends nothing, uses nothing up and gives no event.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boltline_warm_up(
    router: Option<&mut BoltlineRouter>,
    order: *const BoltlineOrder,
) -> BoltlineResult {
    // SAFETY: The caller's promise is passed on.
    using(router, |it| unsafe { read(order)? }.build(&it.names).map(|order| it.router.warm_up(order)))
}

/// Changes an open order, at any time. While a request for it is unanswered, the latest replace is kept.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boltline_replace(
    router: Option<&mut BoltlineRouter>,
    replace: *const BoltlineReplace,
) -> BoltlineResult {
    // SAFETY: The caller's promise is passed on.
    using(router, |it| Ok(it.router.replace(unsafe { read(replace)? }.build()?)?))
}

/// Sends a multi-leg order. Its events are those of one order, and each `FILL` names its leg's instrument.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boltline_place_multi_leg(
    router: Option<&mut BoltlineRouter>,
    order: *const BoltlineMultiLeg,
) -> BoltlineResult {
    // SAFETY: The caller's promise is passed on.
    using(router, |it| Ok(it.router.place_multi_leg(unsafe { read(order)?.build(&it.names, &mut it.parts.legs)? })?))
}
