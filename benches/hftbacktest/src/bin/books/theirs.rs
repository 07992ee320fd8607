//! EOBI's messages as calls of `hftbacktest`'s order-level books.

use boltline_feed::eobi::{self, msg::*};
use boltline_wire::{I64, U8, U64};
use hftbacktest::depth::L3MarketDepth;
use rustc_hash::FxHashMap;

pub const RUPEE: f64 = 1e8;

/// One of `hftbacktest`'s books for each instrument, behind the least that can read the same datagrams.
pub struct Theirs<Depth>(pub FxHashMap<i64, Depth>);

impl<Depth: L3MarketDepth> Theirs<Depth> {
    #[inline(never)]
    pub fn hear(&mut self, datagrams: &[&[u8]]) -> Option<()> {
        datagrams
            .iter()
            .try_for_each(|datagram| eobi::open(datagram).ok()?.1.try_for_each(|message| self.apply(message.ok()?)))
    }

    fn add(&mut self, id: I64, side: U8, priority: U64, price: I64, qty: I64) -> Option<()> {
        let add = if side.raw() == 1 { Depth::add_buy_order } else { Depth::add_sell_order };
        add(self.0.get_mut(&id.raw())?, priority.raw(), price.raw() as f64 / RUPEE, qty.raw() as f64, 0).ok().map(drop)
    }

    fn delete(&mut self, id: I64, priority: U64) -> Option<()> {
        self.0.get_mut(&id.raw())?.delete_order(priority.raw(), 0).ok().map(drop)
    }

    fn resize(&mut self, id: I64, priority: U64, price: I64, qty: impl FnOnce(&Depth) -> Option<f64>) -> Option<()> {
        let depth = self.0.get_mut(&id.raw())?;
        depth.modify_order(priority.raw(), price.raw() as f64 / RUPEE, qty(depth)?, 0).ok().map(drop)
    }

    #[inline(always)]
    fn apply(&mut self, message: eobi::Framed<'_>) -> Option<()> {
        match message.template_id() {
            OrderAdd::ID => {
                let m = message.read::<OrderAdd>().ok()?;
                self.add(m.security_id, m.side, m.trd_reg_ts_time_priority, m.price, m.display_qty)
            }
            OrderDelete::ID => {
                message.read::<OrderDelete>().ok().and_then(|m| self.delete(m.security_id, m.trd_reg_ts_time_priority))
            }
            OrderModify::ID => {
                let m = message.read::<OrderModify>().ok()?;
                self.delete(m.security_id, m.trd_reg_ts_prev_time_priority)?;
                self.add(m.security_id, m.side, m.trd_reg_ts_time_priority, m.price, m.display_qty)
            }
            OrderModifySamePriority::ID => {
                let m = message.read::<OrderModifySamePriority>().ok()?;
                self.resize(m.security_id, m.trd_reg_ts_time_priority, m.price, |_| Some(m.display_qty.raw() as f64))
            }
            FullOrderExecution::ID => message
                .read::<FullOrderExecution>()
                .ok()
                .and_then(|m| self.delete(m.security_id, m.trd_reg_ts_time_priority)),
            PartialOrderExecution::ID => {
                let m = message.read::<PartialOrderExecution>().ok()?;
                let left = |depth: &Depth| {
                    Some(depth.orders().get(&m.trd_reg_ts_time_priority.raw())?.qty - m.last_qty.raw() as f64)
                };
                self.resize(m.security_id, m.trd_reg_ts_time_priority, m.price, left)
            }
            _ => Some(()),
        }
    }
}
