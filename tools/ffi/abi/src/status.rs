//! A strategy's open orders and positions at one moment.

use std::ffi::c_char;
use std::mem::MaybeUninit;

use boltline::{InstrumentId, OpenOrder, Qty, Status};

use crate::event::{code_of, price_or_none};
use crate::pointers::{Growing, create, fill, growing, null, required};
use crate::reading::hand_over;
use crate::result::{free, guard};
use crate::router::using;
use crate::{BoltlineEvent, BoltlineMode, BoltlineResult, BoltlineRouter, BoltlineSegment, BoltlineSide};

/// A strategy's open orders and positions at one moment. Its lists give `BOLTLINE_RESULT_NONE` past the last item.
pub struct BoltlineStatus(Status);

/// An order, a leg or a side of a quote that is open or unanswered.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct BoltlineOpenOrder {
    pub size: u32,
    pub side: BoltlineSide,
    pub segment: BoltlineSegment,
    /// Whether the exchange has accepted it.
    pub accepted: bool,
    pub persistent: bool,
    pub id: u64,
    pub instrument: u64,
    /// Its total, as the exchange last confirmed it.
    pub qty: i64,
    pub leaves: i64,
    /// `BOLTLINE_NO_PRICE` for a market order.
    pub price: i64,
    /// Whether it is one side of a quote.
    pub quote: bool,
    pub reserved: [u8; 7],
    /// Whom it is for, as a string.
    pub client: [c_char; 16],
}

/// A position that is not flat.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct BoltlinePosition {
    pub size: u32,
    pub segment: BoltlineSegment,
    pub reserved: [u8; 3],
    pub instrument: u64,
    /// Long is positive.
    pub qty: i64,
}

growing!(BoltlineOpenOrder = 56, BoltlinePosition = 24);

fn open_order(order: &OpenOrder) -> BoltlineOpenOrder {
    BoltlineOpenOrder {
        size: 0,
        side: BoltlineSide::of(order.side),
        segment: BoltlineSegment::of(order.instrument),
        accepted: order.accepted,
        persistent: order.persistent,
        id: order.id,
        instrument: order.instrument.get(),
        qty: order.qty.get(),
        leaves: order.leaves.get(),
        price: price_or_none(order.price),
        quote: order.quote,
        reserved: [0; 7],
        client: code_of(order.client),
    }
}

fn position(&(id, qty): &(InstrumentId, Qty)) -> BoltlinePosition {
    BoltlinePosition {
        size: 0,
        segment: BoltlineSegment::of(id),
        reserved: [0; 3],
        instrument: id.get(),
        qty: qty.get(),
    }
}

unsafe fn item<T: Growing>(
    status: Option<&BoltlineStatus>,
    out: *mut T,
    find: impl FnOnce(&Status) -> Option<T>,
) -> BoltlineResult {
    // SAFETY: The caller's promise is passed on.
    guard(|| unsafe { fill(out, || find(&required(status, "status")?.0).ok_or(BoltlineResult::NONE)) })
}

/// Takes a status. It waits until each session has dealt with every earlier request, and it allocates, so it is not for
/// the order path.
#[unsafe(no_mangle)]
pub extern "C" fn boltline_status(
    router: Option<&mut BoltlineRouter>,
    mut out: Option<&mut MaybeUninit<*mut BoltlineStatus>>,
) -> BoltlineResult {
    if let Some(out) = &mut out {
        out.write(std::ptr::null_mut());
    }
    using(router, |it| create(out, || Ok(BoltlineStatus(it.router.status()?))))
}

/// The next of the events that `status` already reflects, waiting for it if need be. Once this gives
/// `BOLTLINE_RESULT_NONE`, the status is exactly the sum of the events that have been read.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boltline_poll_before(
    router: Option<&mut BoltlineRouter>,
    status: Option<&BoltlineStatus>,
    out: *mut BoltlineEvent,
) -> BoltlineResult {
    let Some(status) = status else { return null("status") };
    // SAFETY: The caller's promise is passed on.
    unsafe { hand_over(router, out, |router| router.poll_before(&status.0)) }
}

/// The stricter of the firm's mode and this strategy's.
#[unsafe(no_mangle)]
pub extern "C" fn boltline_status_mode(
    status: Option<&BoltlineStatus>,
    out: Option<&mut MaybeUninit<BoltlineMode>>,
) -> BoltlineResult {
    guard(|| {
        required(out, "out")?.write(BoltlineMode(required(status, "status")?.0.mode() as u8));
        Ok(())
    })
}

/// One of this strategy's open orders and quotes, which are listed by id.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boltline_status_open_order(
    status: Option<&BoltlineStatus>,
    index: usize,
    out: *mut BoltlineOpenOrder,
) -> BoltlineResult {
    // SAFETY: The caller's promise is passed on.
    unsafe { item(status, out, |status| status.open_orders().get(index).map(open_order)) }
}

/// One of this strategy's positions, which are listed by instrument.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boltline_status_strategy_position(
    status: Option<&BoltlineStatus>,
    index: usize,
    out: *mut BoltlinePosition,
) -> BoltlineResult {
    // SAFETY: The caller's promise is passed on.
    unsafe { item(status, out, |status| status.strategy_positions().get(index).map(position)) }
}

/// The same for the whole engine: every strategy, and fills that match no known order.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boltline_status_firm_position(
    status: Option<&BoltlineStatus>,
    index: usize,
    out: *mut BoltlinePosition,
) -> BoltlineResult {
    // SAFETY: The caller's promise is passed on.
    unsafe { item(status, out, |status| status.firm_positions().get(index).map(position)) }
}

/// Frees a status.
#[unsafe(no_mangle)]
pub extern "C" fn boltline_status_free(status: Option<Box<BoltlineStatus>>) {
    free(status);
}
