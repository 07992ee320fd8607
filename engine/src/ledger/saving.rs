//! The ledger in a checkpoint. Only a ledger that is being replayed is saved or loaded.

use super::order::{Kind, NONE};
use super::{Ledger, MASSES_DUE, SERIAL_MASK};
use crate::risk::{History, Limits};
use crate::saving::{Loader, Saver};

impl Ledger {
    pub fn save(&self, out: &mut Saver) {
        // Every field is named, so that a new one cannot be forgotten. Those left out come from the configuration, are
        // worked out from the others, or mean nothing until a session takes the ledger.
        #[rustfmt::skip]
        let Self {
            out: publisher, orders, ids, holdings, requests, streams, restrictions, accounts, history, executions, quotes,
            products, cancels_due, masses_due, replaces_due, runs, needs_review, ended, has_suspects, cl_ord_id_base,
            trade_date, interface, all_trades, has_several_traders, masses_lost,
            rules: _, kept_for_exits: _, resting: _, quoted_sides: _, all_quoted_sides: _, trips: _, are_losses_due: _, protections: _,
            fills: _, claims: _, overflowed: _, lacks_history: _, has_work: _, watched: _, place: _, session_id: _, segment: _,
        } = self;
        out.put((orders.capacity(), has_several_traders));
        out.put(history);
        accounts.save(out);
        out.put(&publisher.regenerated);
        ids.save(out);
        orders.save(out);
        requests.save(out);
        streams.save(out);
        restrictions.save(out);
        executions.save(out);
        out.put_all(holdings.len(), holdings.iter());
        out.put_all(quotes.len(), quotes.iter());
        out.put((products, cancels_due, masses_due, replaces_due));
        out.put((runs, needs_review, ended, has_suspects, cl_ord_id_base, trade_date, all_trades, masses_lost));
        out.put(interface.as_str());
    }

    /// Fails if the ledger was saved under another configuration, or does not hang together. It must be empty before.
    pub fn load(&mut self, from: &mut Loader<'_>, limits: &Limits) -> Option<()> {
        from.expect((self.orders.capacity(), self.has_several_traders))?;
        self.history = Some(from.take::<Option<Box<History>>>()?.filter(|history| history.serves(limits))?);
        self.accounts.load(from)?;
        self.out.regenerated = from.take()?;
        self.ids.load(from)?;
        self.orders.load(from)?;
        self.requests.load(from)?;
        self.streams.load(from)?;
        self.restrictions.load(from)?;
        self.executions.load(from)?;
        from.all(|holding| _ = self.holdings.push(holding))?;
        from.all(|book| _ = self.quotes.push(book))?;
        from.all(|product| self.products.push(product))?;
        from.all(|slot| self.cancels_due.push_back(slot))?;
        from.all(|mass| self.masses_due.push_back(mass))?;
        from.all(|slot| self.replaces_due.push_back(slot))?;
        let Self {
            runs, needs_review, ended, has_suspects, cl_ord_id_base, trade_date, all_trades, masses_lost, ..
        } = self;
        (*runs, *needs_review, *ended, *has_suspects, *cl_ord_id_base, *trade_date, *all_trades, *masses_lost) =
            from.take()?;
        self.interface = from.take::<String>()?.parse().ok()?;
        (self.hangs_together() && self.count_quotes()).then_some(())
    }

    /// Whether every slot and serial leads to what it should.
    fn hangs_together(&self) -> bool {
        let is_serial = |serial: u32| (serial as usize) < self.ids.len();
        let is_slot = |&slot: &u32| (slot as usize) < self.orders.capacity();
        let are_orders_sound = self.orders.iter().all(|(slot, order)| {
            let is_named = |record: &super::IdRecord| {
                record.kind == order.kind && (record.slot == slot || matches!(order.kind, Kind::Leg | Kind::Quote))
            };
            let parts = std::iter::successors(Some(slot), |&slot| self.next_part(slot));
            self.ids.get(order.serial).is_some_and(is_named) && parts.take(256).count() < 256
        });
        let is_first_part = |(serial, slot)| self.orders.get(slot).is_some_and(|order| order.serial == serial);
        are_orders_sound
            && self.ids.open_serials().all(is_first_part)
            && self.requests.name_only(is_serial)
            && self.executions.rows().iter().all(|it| it.serial == NONE || is_serial(it.serial))
            && self.cancels_due.iter().chain(&self.replaces_due).all(is_slot)
            && self.masses_due.len() <= MASSES_DUE
            && self.cl_ord_id_base & SERIAL_MASK == 0
            && self.ended <= u64::from(u32::MAX) << 16
    }
}
