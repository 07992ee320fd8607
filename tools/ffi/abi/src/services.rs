//! Requests to a session that are not about orders.

use boltline::{Price, Qty, Service, SessionHandle};

use crate::names::Names;
use crate::pointers::{growing, read, unused};
use crate::result::{Outcome, invalid};
use crate::router::using;
use crate::{BoltlineBroadcast, BoltlineCmd, BoltlineResult, BoltlineRouter, BoltlineSegment, BoltlineSession};

/// A request that is not about orders. Each takes `id` and `session`, and is answered with that `id`.
///
/// | `cmd` | Takes | Answer |
/// |---|---|---|
/// | `SESSION_LIST` | | `SESSION_LIST` |
/// | `DEBT_INQUIRY` | `instrument`, `qty`, and `price` or `debt_yield` | `DEBT_QUOTE` |
/// | `SUBSCRIBE`, `UNSUBSCRIBE` | `broadcast` | `DONE` |
/// | `LISTENER_HISTORY` | `session_id`, `partition` | `LISTENER` events, and `DONE` |
/// | `LOG_ON_TRADER`, `LOG_OUT_TRADER` | `trader_id` | `DONE` |
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct BoltlineService {
    pub size: u32,
    pub cmd: BoltlineCmd,
    pub session: BoltlineSession,
    pub broadcast: BoltlineBroadcast,
    pub segment: BoltlineSegment,
    pub id: u64,
    pub instrument: u64,
    pub qty: i64,
    pub price: i64,
    /// In 10^-8 of one per cent.
    pub debt_yield: i64,
    pub session_id: u32,
    pub trader_id: u32,
    pub partition: u16,
    pub reserved: [u8; 6],
}
growing!(BoltlineService = 64);

impl BoltlineService {
    pub(crate) fn build(&self, names: &Names) -> Outcome<(SessionHandle, Service)> {
        unused("BoltlineService", &self.reserved)?;
        let (id, instrument, qty) = (self.id, self.segment.instrument(self.instrument)?, Qty::new(self.qty));
        let service = match self.cmd {
            BoltlineCmd::SESSION_LIST => Service::session_list(id),
            BoltlineCmd::DEBT_INQUIRY => match (self.price, self.debt_yield) {
                (price, 0) if price != 0 => Service::debt_at_price(id, instrument, qty, Price::from_raw(price)),
                (0, percent) if percent != 0 => Service::debt_at_yield(id, instrument, qty, Price::from_raw(percent)),
                _ => return Err(invalid("BoltlineService: give price or debt_yield")),
            },
            BoltlineCmd::SUBSCRIBE => Service::subscribe(id, self.broadcast.get()?),
            BoltlineCmd::UNSUBSCRIBE => Service::unsubscribe(id, self.broadcast.get()?),
            BoltlineCmd::LISTENER_HISTORY => Service::listener_history(id, self.session_id, self.partition),
            BoltlineCmd::LOG_ON_TRADER => Service::log_on_trader(id, self.trader_id),
            BoltlineCmd::LOG_OUT_TRADER => Service::log_out_trader(id, self.trader_id),
            BoltlineCmd(number) => return Err(invalid(format_args!("cmd: {number} is not a service"))),
        };
        Ok((names.session(self.session)?, service))
    }
}

/// Asks a session for one of its services.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boltline_request(
    router: Option<&mut BoltlineRouter>,
    service: *const BoltlineService,
) -> BoltlineResult {
    using(router, |it| {
        // SAFETY: The caller's promise is passed on.
        let (session, service) = unsafe { read(service)? }.build(&it.names)?;
        Ok(it.router.request(session, service)?)
    })
}
