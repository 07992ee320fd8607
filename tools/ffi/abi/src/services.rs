//! Requests to a session that are not about orders.

use boltline::{Price, Qty, Service, SessionHandle};

use crate::names::Names;
use crate::pointers::{growing, read, unused};
use crate::result::{Outcome, invalid};
use crate::router::using;
use crate::{BoltlineBroadcast, BoltlineCmd, BoltlineResult, BoltlineRouter, BoltlineSegment, BoltlineSession};

/// A request that is not about orders. Each takes `id` and `session`, and is answered with that `id`.
/// A field that it does not take must be 0.
///
/// | `cmd` | Takes | Answer |
/// |---|---|---|
/// | `SESSION_LIST` | | `SESSION_LIST` |
/// | `DEBT_INQUIRY` | `instrument`, `segment`, `qty`, and `price` or `debt_yield` | `DEBT_QUOTE` |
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
        match self.needless_field() {
            Some(field) => Err(invalid(format_args!("{field}: it does not go with this cmd"))),
            None => Ok((names.session(self.session)?, service)),
        }
    }

    /// If it were ignored now, no later release could give it a meaning.
    fn needless_field(&self) -> Option<&'static str> {
        use BoltlineCmd as Cmd;
        let (debt, history) = (self.cmd == Cmd::DEBT_INQUIRY, self.cmd == Cmd::LISTENER_HISTORY);
        let fields = [
            ("broadcast", self.broadcast.0 != 0, matches!(self.cmd, Cmd::SUBSCRIBE | Cmd::UNSUBSCRIBE)),
            ("segment", self.segment.0 != 0, debt),
            ("instrument", self.instrument != 0, debt),
            ("qty", self.qty != 0, debt),
            ("price", self.price != 0, debt),
            ("debt_yield", self.debt_yield != 0, debt),
            ("session_id", self.session_id != 0, history),
            ("partition", self.partition != 0, history),
            ("trader_id", self.trader_id != 0, matches!(self.cmd, Cmd::LOG_ON_TRADER | Cmd::LOG_OUT_TRADER)),
        ];
        fields.into_iter().find(|&(_, is_set, is_taken)| is_set && !is_taken).map(|(field, ..)| field)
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
