//! New, replace and cancel, and what happens to an order unasked (manual 4.4, 4.5, 6.11).

use super::entry::{Activity, Cancel, New, Replace, Target};
use super::order::{Kind, Order, Provisional, Terms, Told};
use super::reports::{Answering, Report};
use super::rules::{check_change, require};
use crate::RiskMode;
use crate::exchange::codes::{exec_type, ord_type, reason, reject, status, tif};
use crate::exchange::gateway::{Handled, Refusal, Request};
use crate::exchange::{Exchange, RequestKind};

/// The manual says that a block deal times out, but not when.
const BLOCK_DEAL_LIFE_NS: u64 = 90 * 1_000_000_000;

impl Provisional {
    fn added(self) -> u16 {
        if self == Self::RiskReduction { reason::RRM_ORDER_ADDED } else { reason::PROVISIONAL_ORDER_ADDED }
    }

    /// ExecType and ExecRestatementReason.
    fn accepted(self) -> (u8, u16) {
        match self {
            Self::RiskReduction => (exec_type::RRM_ORDER_ACCEPT, reason::RRM_ORDER_ACCEPTED),
            Self::Plain => (exec_type::PROVISIONAL_ACCEPT, reason::PROVISIONAL_ORDER_ACCEPTED),
        }
    }

    fn rejected(self) -> (u8, u16) {
        match self {
            Self::RiskReduction => (exec_type::RRM_ORDER_REJECT, reason::RRM_ORDER_DELETED),
            Self::Plain => (exec_type::PROVISIONAL_REJECT, reason::PROVISIONAL_ORDER_DELETED),
        }
    }
}

/// Manual 4.5.4.
fn loses_priority(old: &Terms, new: &Terms) -> bool {
    let shows = |terms: &Terms| if terms.max_show == 0 { i32::MAX } else { terms.max_show };
    (old.price, old.stop_px, old.ord_type, old.party.client) != (new.price, new.stop_px, new.ord_type, new.party.client)
        || new.qty > old.qty
        || shows(new) > shows(old)
}

fn told(request: &Request, order: &Order) -> Told {
    match request {
        _ if order.owner != Some(request.session) => Told::Perhaps,
        Request { answer_lost: true, .. } => Told::Never,
        _ => Told::On(request.link),
    }
}

impl Exchange {
    pub(in crate::exchange) fn new_order(&mut self, request: &Request, new: New) -> Handled {
        let instrument = self.resolve(request, new.security)?;
        let mode = self.admit_order(request.session, instrument, &new.terms, 0)?;
        self.check_unique(request.session, instrument, &new, None)?;
        if self.books.count(Some(request.session)) >= self.settings.max_open_orders {
            return Err(Refusal::new(
                reject::SESSION_BOOK_ORDER_LIMIT_EXCEEDED,
                "the session has too many open orders",
            ));
        }
        let mut order = self.make_order(Some(request.session), instrument, new.kind, new.terms);
        (order.trader, order.cl_ord_id, order.told) = (request.trader, new.cl_ord_id, told(request, &order));
        self.record_request(RequestKind::New, &order);
        let provisional = match mode {
            RiskMode::Reduction => Provisional::RiskReduction,
            RiskMode::Provisional => Provisional::Plain,
            RiskMode::Normal | RiskMode::Suspended => {
                self.start_block_deal_clock(&mut order);
                self.work(request, order, Answering::New);
                return Ok(());
            }
        };
        order.provisional = Some(provisional);
        order.due_ns = Some(self.now_ns.saturating_add(self.settings.provisional_delay_ns));
        self.answer_order(request, &order, Answering::New, Report::new(&order, exec_type::NEW, provisional.added()));
        self.books.rest(order);
        Ok(())
    }

    pub(in crate::exchange) fn replace_order(&mut self, request: &Request, replace: Replace) -> Handled {
        let Replace { target, new } = replace;
        let instrument = self.resolve(request, new.security)?;
        let (owner, order) = self.find_order(request, instrument, target)?;
        self.check_activity_time(request, order, target.activity, false)?;
        if order.provisional.is_some() {
            return Err(Refusal::new(reject::VALIDATION_ERROR, "the order has no final confirmation yet (6.11)"));
        }
        check_change(order, new.kind, &new.terms)?;
        let named_alike = order.cl_ord_id.is_some() == new.cl_ord_id.is_some();
        require(named_alike, "an order has a ClOrdID for all its life, or never (4.4)")?;
        self.admit_order(owner, instrument, &new.terms, order.cum.min(new.terms.qty))?;
        self.check_unique(owner, instrument, &new, Some(order.id))?;
        let Some(mut order) = self.books.lift(order.id) else { return Ok(()) };

        (order.orig_cl_ord_id, order.cl_ord_id) = (order.cl_ord_id, new.cl_ord_id);
        (order.activity_ns, order.told) = (self.timestamp(), told(request, &order));
        if new.terms.qty <= order.cum {
            // The order keeps its old total, so that OrderQty is still CumQty + CxlQty (4.5.6).
            self.record_request(RequestKind::Cancel, &order);
            order.cancel();
            let report = Report::new(&order, exec_type::CANCELLED, reason::ORDER_REPLACED);
            self.answer_order(request, &order, Answering::Replace, report);
            return Ok(());
        }
        if loses_priority(&order.terms, &new.terms) {
            (order.priority_ns, order.shown) = (order.activity_ns, 0);
        }
        order.terms = Terms { gives_way: order.terms.gives_way, ..new.terms };
        self.record_request(RequestKind::Replace, &order);
        self.work(request, order, Answering::Replace);
        Ok(())
    }

    pub(in crate::exchange) fn cancel_order(&mut self, request: &Request, cancel: Cancel) -> Handled {
        let instrument = self.resolve(request, cancel.security)?;
        let (_, order) = self.find_order(request, instrument, cancel.target)?;
        self.check_activity_time(request, order, cancel.target.activity, true)?;
        let Some(mut order) = self.books.lift(order.id) else { return Ok(()) };
        self.record_request(RequestKind::Cancel, &order);
        (order.orig_cl_ord_id, order.cl_ord_id) =
            (order.cl_ord_id, order.cl_ord_id.map(|old| cancel.cl_ord_id.unwrap_or(old)));
        let report = if self.books.phase(instrument).frozen {
            order.pending_cancel = true;
            Report::new(&order, exec_type::PENDING_CANCEL, reason::ORDER_CANCELLATION_PENDING)
        } else {
            order.cancel();
            let how = order.provisional.map_or(exec_type::CANCELLED, |provisional| provisional.rejected().0);
            Report::new(&order, how, reason::ORDER_CANCELLED)
        };
        self.answer_order(request, &order, Answering::Cancel, report);
        self.books.rest(order);
        Ok(())
    }

    /// Matches a new or replaced order, and answers.
    fn work(&mut self, request: &Request, mut order: Box<Order>, answering: Answering) {
        let mut outcome = self.execute(&mut order);
        if let Some(why) = self.sessions[request.session].faults.cancel_next.take_if(|_| order.leaves() > 0) {
            order.cancel();
            outcome.cancelled_for = Some(why);
        }
        let is_at_the_back = order.priority_ns == order.activity_ns;
        let renews = outcome.triggered || (is_at_the_back && !order.terms.standard);
        let exec_id = renews.then(|| self.renew_priority(&mut order));
        let (how, why) = match answering {
            Answering::New => (exec_type::NEW, reason::ORDER_ADDED),
            _ => (exec_type::REPLACED, reason::ORDER_REPLACED),
        };
        let report = match &outcome {
            _ if outcome.triggered => Report::of(&order, &outcome, exec_type::TRIGGERED, why),
            _ if outcome.converted => Report::of(&order, &outcome, exec_type::REPLACED, reason::MARKET_ORDER_TRIGGERED),
            _ => Report::of(&order, &outcome, how, why),
        };
        self.answer_order(request, &order, answering, Report { exec_id, ..report });
        let instrument = order.instrument;
        self.conclude(order, outcome);
        self.run_triggers(instrument);
    }

    fn check_unique(&self, session: usize, instrument: u32, new: &New, replacing: Option<u64>) -> Handled {
        let twin = new.cl_ord_id.and_then(|id| self.books.by_cl_ord_id(session, instrument, id));
        if twin.is_some_and(|twin| Some(twin.id) != replacing) && new.terms.tif != tif::IOC {
            return Err(Refusal::breach(reject::CLIENT_ORDER_ID_NOT_UNIQUE, "a live order has this ClOrdID (4.4.1)"));
        }
        Ok(())
    }

    /// The order that a request names, and its owner.
    fn find_order(&self, request: &Request, instrument: u32, target: Target) -> Result<(usize, &Order), Refusal> {
        let owner = target.session_id.map_or(Ok(request.session), |id| self.sibling(request, id))?;
        let is_own = owner == request.session;
        require(
            is_own || !self.sessions[request.session].high_frequency,
            "an HF session has only its own orders (5.1.2)",
        )?;
        let found = match (target.order_id, target.orig_cl_ord_id) {
            (Some(id), _) => self.books.get(id),
            (None, Some(cl_ord_id)) => self.books.by_cl_ord_id(owner, instrument, cl_ord_id),
            (None, None) => {
                return Err(Refusal::breach(reject::REQUIRED_TAG_MISSING, "OrderID or OrigClOrdID is required"));
            }
        };
        let fits =
            |order: &&Order| order.owner == Some(owner) && order.instrument == instrument && order.kind != Kind::Quote;
        let order = found.filter(fits).ok_or_else(|| Refusal::new(reject::ORDER_NOT_FOUND, "Order not found"))?;
        require(is_own || order.terms.standard, "another session may touch only standard orders (5.1.1)")?;
        Ok((owner, order))
    }

    /// Manual 4.4.3. After reject 104 a cancellation must work without the ActivityTime that was lost (6.12).
    fn check_activity_time(&self, request: &Request, order: &Order, activity: Activity, cancels: bool) -> Handled {
        let Activity::Echoed(echo) = activity else { return Ok(()) };
        let in_doubt =
            order.told == Told::Never || (echo.is_none() && self.sessions[request.session].had_unknown_result);
        if echo == Some(order.activity_ns) || order.provisional.is_some() || (cancels && in_doubt) {
            return Ok(());
        }
        let refusal =
            Refusal::new(reject::ACTIVITY_TIMESTAMP_NOT_MATCHED, "ActivityTime is not the order's last (4.4.3)");
        Err(refusal.breach_if(order.told == Told::On(request.link)))
    }

    /// The exchange removes an order or a side of a quote, and tells its owner why.
    pub(in crate::exchange) fn cancel_unasked(&mut self, id: u64, why: u16) {
        if let Some(mut order) = self.books.lift(id) {
            order.cancel();
            self.notify_order(&order, Report::new(&order, exec_type::CANCELLED, why));
        }
    }

    fn start_block_deal_clock(&self, order: &mut Order) {
        order.due_ns = (order.terms.ord_type == ord_type::BLOCK_DEAL).then_some(self.now_ns + BLOCK_DEAL_LIFE_NS);
    }

    pub(in crate::exchange) fn run_order_timers(&mut self) {
        while let Some(mut order) = self.books.lift_due(self.now_ns) {
            if let Some(provisional) = order.provisional.take() {
                self.confirm(order, provisional);
            } else {
                order.cancel();
                self.notify_order(
                    &order,
                    Report::new(&order, exec_type::CANCELLED, reason::BLOCK_DEAL_ORDER_TIMED_OUT),
                );
            }
            self.publish_event(None);
        }
    }

    /// The final confirmation (6.11). It is a rejection if the instrument has stopped trading meanwhile.
    fn confirm(&mut self, mut order: Box<Order>, provisional: Provisional) {
        let planned =
            order.owner.is_some_and(|owner| std::mem::take(&mut self.sessions[owner].faults.reject_provisional));
        if planned || self.check_trading(order.instrument).is_err() {
            order.cancel();
            let (how, why) = provisional.rejected();
            return self.notify_order(&order, Report { status: status::SUSPENDED, ..Report::new(&order, how, why) });
        }
        self.start_block_deal_clock(&mut order);
        let ((how, why), instrument) = (provisional.accepted(), order.instrument);
        let outcome = self.execute(&mut order);
        let exec_id = Some(self.renew_priority(&mut order));
        self.notify_order(&order, Report { exec_id, ..Report::of(&order, &outcome, how, why) });
        self.conclude(order, outcome);
        self.run_triggers(instrument);
    }
}
