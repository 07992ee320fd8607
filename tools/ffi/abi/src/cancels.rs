//! Cancelling one order, or many.

use boltline::{MassCancel, Selection, SessionHandle};

use crate::names::Names;
use crate::pointers::{growing, read, unused};
use crate::result::{Outcome, invalid};
use crate::router::using;
use crate::{BoltlineFlag, BoltlineResult, BoltlineRouter, BoltlineSegment, BoltlineSession, Builder, given};

/// Some of the strategy's own orders and quotes. Each field that is not 0 narrows them down.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct BoltlineSelection {
    pub size: u32,
    /// `ORDERS_ONLY` or `QUOTES_ONLY`.
    pub flags: BoltlineFlag,
    pub segment: BoltlineSegment,
    pub session: BoltlineSession,
    pub instrument: u64,
    pub product: i32,
    pub trader_id: u32,
}

/// The exchange's own mass cancellation, of an `instrument` or a `product`. It can reach the firm's other sessions.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct BoltlineMassCancel {
    pub size: u32,
    /// `QUOTES` and `ALL_SESSIONS`.
    pub flags: BoltlineFlag,
    pub segment: BoltlineSegment,
    /// The session that sends it.
    pub session: BoltlineSession,
    pub id: u64,
    pub instrument: u64,
    pub product: i32,
    /// Only this trader's, unless it is 0.
    pub trader_id: u32,
    /// The exchange's id of the session that it is for. 0 is the one that sends it.
    pub session_id: u32,
    pub reserved: [u8; 4],
}

growing!(BoltlineSelection = 24, BoltlineMassCancel = 40);

impl BoltlineSelection {
    pub(crate) fn build(&self, names: &Names) -> Outcome<Selection> {
        let [orders_only, quotes_only] = self.flags.split([BoltlineFlag::ORDERS_ONLY, BoltlineFlag::QUOTES_ONLY])?;
        if orders_only && quotes_only {
            return Err(invalid("flags: give ORDERS_ONLY or QUOTES_ONLY, not both"));
        }
        Ok(Selection::all()
            .with(self.segment.optional_instrument(self.instrument)?, Selection::instrument)
            .with(given(self.product), Selection::product)
            .with(given(self.trader_id), Selection::trader_id)
            .with(names.via(self.session)?, Selection::session)
            .when(orders_only, Selection::orders_only)
            .when(quotes_only, Selection::quotes_only))
    }
}

impl BoltlineMassCancel {
    pub(crate) fn build(&self, names: &Names) -> Outcome<(SessionHandle, MassCancel)> {
        unused("BoltlineMassCancel", &self.reserved)?;
        let [quotes, all_sessions] = self.flags.split([BoltlineFlag::QUOTES, BoltlineFlag::ALL_SESSIONS])?;
        let request = match (self.segment.optional_instrument(self.instrument)?, given(self.product), quotes) {
            (Some(instrument), None, false) => MassCancel::instrument(self.id, instrument),
            (None, Some(product), false) => MassCancel::orders(self.id, product),
            (None, Some(product), true) => MassCancel::quotes(self.id, product),
            _ => return Err(invalid("BoltlineMassCancel: give instrument, or product, or product and QUOTES")),
        };
        if all_sessions && self.session_id != 0 {
            return Err(invalid("BoltlineMassCancel: give session_id or ALL_SESSIONS, not both"));
        }
        let request = request
            .with(given(self.trader_id), MassCancel::trader_id)
            .with(given(self.session_id), MassCancel::session_id)
            .when(all_sessions, MassCancel::all_sessions);
        Ok((names.session(self.session)?, request))
    }
}

/// Cancels an open order. No limit, halt, throttle or outage refuses it: it waits its turn.
#[unsafe(no_mangle)]
pub extern "C" fn boltline_cancel(router: Option<&mut BoltlineRouter>, id: u64) -> BoltlineResult {
    using(router, |it| Ok(it.router.cancel(id)?))
}

/// Cancels some or all of this strategy's orders and quotes, and nobody else's. Each gets its own event.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boltline_cancel_all(
    router: Option<&mut BoltlineRouter>,
    selection: *const BoltlineSelection,
) -> BoltlineResult {
    // SAFETY: The caller's promise is passed on.
    using(router, |it| Ok(it.router.cancel_all(unsafe { read(selection)? }.build(&it.names)?)?))
}

/// Sends the exchange's own mass cancellation. It is answered by `DONE`, `REFUSED` or `REJECTED`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boltline_mass_cancel(
    router: Option<&mut BoltlineRouter>,
    request: *const BoltlineMassCancel,
) -> BoltlineResult {
    using(router, |it| {
        // SAFETY: The caller's promise is passed on.
        let (session, request) = unsafe { read(request)? }.build(&it.names)?;
        Ok(it.router.mass_cancel(session, request)?)
    })
}
