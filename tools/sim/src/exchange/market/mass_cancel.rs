//! Cancelling many orders or quotes at once, with the lists of those that a freeze holds (manual 4.5.7, 4.13, 5.5).

use std::collections::BTreeSet;

use boltline_market::{Instrument, Instruments, Price};
use boltline_wire::Text;
use boltline_wire::codes::party_id_entering_firm;
use boltline_wire::msg::{
    NotAffectedOrdersGrp, NotAffectedSecuritiesGrp, OrderMassCancellationNotificationV24, OrderMassCancellationRequest,
    OrderMassCancellationRequestV24, OrderMassCancellationResponse, OrderMassCancellationResponseNoHits,
    QuoteMassCancellationNotificationV24, QuoteMassCancellationRequest, QuoteMassCancellationRequestV24,
    QuoteMassCancellationResponse,
};

use super::order::{Kind, Order};
use super::partition::PartitionKey;
use super::rules::require;
use crate::exchange::Exchange;
use crate::exchange::codes::{exec_inst, mass_reason, reason};
use crate::exchange::gateway::{Handled, Refusal, Request};
use crate::exchange::headers::{self, encode, encode_group, fragments};
use crate::{ActionError, Service};

/// The most exceptions that one message can list.
const MAX_EXCEPTIONS: usize = 500;

/// What a mass cancellation is for. Where it names no instrument, session or trader, it is for all.
#[derive(Clone, Copy)]
pub(in crate::exchange) struct Scope {
    product: i32,
    security_id: Option<i64>,
    session_id: Option<u32>,
    trader: Option<u32>,
    algo_id: Text<16>,
    exec_inst: u8,
    reason: u8,
    /// The trader who asked for it.
    entered_by: Option<u32>,
    /// Orders whose price is within this are left alone.
    band: Option<(i64, i64)>,
}

impl Scope {
    fn of(product: i32) -> Self {
        Self {
            product,
            security_id: None,
            session_id: None,
            trader: None,
            algo_id: Text::NONE,
            exec_inst: exec_inst::PERSISTENT_AND_NON_PERSISTENT,
            reason: mass_reason::NO_SPECIAL_REASON,
            entered_by: None,
            band: None,
        }
    }
}

macro_rules! scopes {
    ($($template:ident |$m:ident| { $($field:ident: $value:expr),* })*) => {$(
        impl From<&$template> for Scope {
            fn from($m: &$template) -> Self {
                Self {
                    session_id: $m.target_party_id_session_id.get(),
                    entered_by: $m.sender_sub_id.get(),
                    $($field: $value,)*
                    ..Self::of($m.market_segment_id.raw())
                }
            }
        }
    )*};
}

scopes! {
    OrderMassCancellationRequest |m| {
        security_id: m.security_id.get(), trader: m.target_party_id_executing_trader.get()
    }
    OrderMassCancellationRequestV24 |m| {
        security_id: m.security_id.get(), trader: m.target_party_id_executing_trader.get(), algo_id: m.algo_id
    }
    QuoteMassCancellationRequest |m| {}
    QuoteMassCancellationRequestV24 |m| { algo_id: m.algo_id }
}

/// The OrderID, ClOrdID and instrument of an order that is frozen, and so will be cancelled later.
type Deferred = (u64, Option<u64>, u32);

/// What a sweep of one session's orders found.
#[derive(Default)]
struct Swept {
    hits: usize,
    any_standard: bool,
    deferred: Vec<Deferred>,
}

/// Builds the notification for orders or for quotes.
macro_rules! notification {
    ($template:ident, $scope:expr, $session_id:expr, $report_id:expr, $last:expr) => {
        $template {
            last_fragment: u8::from($last).into(),
            mass_action_report_id: $report_id.into(),
            security_id: $scope.security_id.into(),
            market_segment_id: $scope.product.into(),
            target_party_id_session_id: $session_id.into(),
            target_party_id_executing_trader: $scope.trader.into(),
            party_id_entering_trader: $scope.entered_by.into(),
            party_id_entering_firm: $scope.entered_by.map(|_| party_id_entering_firm::PARTICIPANT).into(),
            algo_id: $scope.algo_id,
            mass_action_reason: $scope.reason.into(),
            ..$template::EMPTY
        }
    };
}

fn order_exceptions(deferred: &[Deferred]) -> impl Iterator<Item = NotAffectedOrdersGrp> {
    deferred.iter().map(|&(order_id, cl_ord_id, _)| NotAffectedOrdersGrp {
        not_affected_order_id: order_id.into(),
        not_aff_orig_cl_ord_id: cl_ord_id.into(),
    })
}

fn order_notification(scope: &Scope, session_id: u32, report_id: u64, piece: (&[Deferred], bool)) -> Vec<u8> {
    let fixed = OrderMassCancellationNotificationV24 {
        exec_inst: scope.exec_inst.into(),
        ..notification!(OrderMassCancellationNotificationV24, scope, session_id, report_id, piece.1)
    };
    encode_group(&fixed, order_exceptions(piece.0))
}

fn is_outside(order: &Order, (low, high): (i64, i64)) -> bool {
    order.terms.price.is_some_and(|price| !(low..=high).contains(&price))
}

impl Exchange {
    pub(super) fn product_partition(&self, request: &Request, product: i32) -> Result<PartitionKey, Refusal> {
        let found = self.partition_of_product(self.sessions[request.session].segment, product);
        let key = found.ok_or_else(|| Refusal::invalid(format!("the session's segment has no product {product}")))?;
        self.partitions[&key].require(Service::Matching).map(|()| key)
    }

    pub(in crate::exchange) fn mass_cancel_orders(&mut self, request: &Request, scope: Scope) -> Handled {
        let partition = self.product_partition(request, scope.product)?;
        if let Some(id) = scope.security_id {
            let product = self.instruments.at(self.find_instrument(request, id)?).product();
            require(product == scope.product, "MarketSegmentID is not the instrument's product (4.3)")?;
        }
        let sessions = match scope.session_id {
            Some(id) => vec![self.sibling(request, id)?],
            None => self.sessions_of(partition.segment),
        };
        let swept: Vec<_> = sessions.into_iter().map(|session| (session, self.sweep(session, &scope, false))).collect();
        let report_id = self.timestamp();
        if swept.iter().all(|(_, swept)| swept.hits == 0) {
            let response = OrderMassCancellationResponseNoHits {
                last_fragment: 1.into(),
                mass_action_report_id: report_id.into(),
                ..OrderMassCancellationResponseNoHits::EMPTY
            };
            self.answer(request, encode(&response));
            return Ok(());
        }
        let deferred: Vec<_> = swept.iter().flat_map(|(_, swept)| &swept.deferred).copied().collect();
        let target = scope.session_id.unwrap_or(self.sessions[request.session].id);
        for piece @ (deferred, last) in fragments(&deferred, MAX_EXCEPTIONS) {
            let fixed = OrderMassCancellationResponse {
                last_fragment: u8::from(last).into(),
                mass_action_report_id: report_id.into(),
                ..OrderMassCancellationResponse::EMPTY
            };
            let (mut response, id) = (encode_group(&fixed, order_exceptions(deferred)), self.next_appl_msg_id());
            headers::recoverable(&mut response, partition.number, Some(id));
            self.answer(request, response);
            self.keep_response(
                request.session,
                partition.number,
                id,
                order_notification(&scope, target, report_id, piece),
            );
        }
        for (session, swept) in swept {
            self.report_orders_swept(session, partition.number, &scope, &swept, report_id, session != request.session);
        }
        Ok(())
    }

    pub(in crate::exchange) fn mass_cancel_quotes(&mut self, request: &Request, scope: Scope) -> Handled {
        let partition = self.product_partition(request, scope.product)?;
        let session = scope.session_id.map_or(Ok(request.session), |id| self.sibling(request, id))?;
        let (swept, report_id) = (self.sweep(session, &scope, true), self.timestamp());
        for (frozen, last) in fragments(&self.quote_exceptions(&swept), MAX_EXCEPTIONS) {
            let fixed = QuoteMassCancellationResponse {
                last_fragment: u8::from(last).into(),
                mass_action_report_id: report_id.into(),
                ..QuoteMassCancellationResponse::EMPTY
            };
            self.answer(request, encode_group(&fixed, frozen.iter().copied()));
        }
        if session != request.session {
            self.report_quotes_swept(session, partition.number, &scope, &swept, report_id);
        }
        Ok(())
    }

    pub(in crate::exchange) fn cancel_on_disconnect(&mut self, session: usize) {
        self.cancel_session(session, exec_inst::NON_PERSISTENT, mass_reason::SESSION_LOSS);
    }

    /// Cancels a session's quotes and its orders of one or both kinds, and tells it product by product.
    pub(in crate::exchange) fn cancel_session(&mut self, session: usize, exec_inst: u8, reason: u8) {
        let owned = self.books.owned_by(session, None);
        let products: BTreeSet<_> =
            owned.map(|order| (order.product, self.partition_of(order.instrument).number)).collect();
        for (product, partition) in products {
            let (scope, report_id) = (Scope { exec_inst, reason, ..Scope::of(product) }, self.timestamp());
            let (orders, quotes) = (self.sweep(session, &scope, false), self.sweep(session, &scope, true));
            self.report_orders_swept(session, partition, &scope, &orders, report_id, true);
            self.report_quotes_swept(session, partition, &scope, &quotes, report_id);
        }
    }

    pub(in crate::exchange) fn move_band(
        &mut self,
        instrument: u32,
        low: Price,
        high: Price,
    ) -> Result<(), ActionError> {
        let moved = self.instruments.at(instrument).clone().with_band(low, high);
        let listed = |it: &Instrument| if it.id() == moved.id() { moved.clone() } else { it.clone() };
        let instruments = Instruments::from_list(self.instruments.iter().map(listed));
        self.instruments = instruments.map_err(|why| ActionError(why.to_string()))?.into();
        self.has_moved_a_band = true;
        let (partition, band) = (self.partition_of(instrument), (low.raw(), high.raw()));
        let scope = Scope {
            security_id: self.security_id(instrument).get(),
            reason: mass_reason::PRICE_BAND_SHRINK,
            band: Some(band),
            ..Scope::of(moved.product())
        };
        for session in self.sessions_of(partition.segment) {
            let (swept, report_id) = (self.sweep(session, &scope, false), self.timestamp());
            self.report_orders_swept(session, partition.number, &scope, &swept, report_id, true);
        }
        // The mass cancellation of quotes has no such reason, so each side is removed by itself.
        let is_left =
            |order: &Order| order.instrument == instrument && !order.pending_cancel && is_outside(order, band);
        self.books.select(is_left).into_iter().for_each(|id| self.cancel_unasked(id, reason::ORDER_CANCELLED));
        Ok(())
    }

    fn sweep(&mut self, session: usize, scope: &Scope, quotes: bool) -> Swept {
        let in_scope = |order: &&Order| {
            (order.kind == Kind::Quote) == quotes
                && order.terms.exec_inst & scope.exec_inst != 0
                && scope.trader.is_none_or(|trader| trader == order.trader)
                && scope.security_id.is_none_or(|id| id == self.security_id(order.instrument).raw())
                && scope.entered_by.is_none_or(|by| quotes || by == order.trader || !self.plain_traders.contains(&by))
                && scope.band.is_none_or(|band| is_outside(order, band))
        };
        let (mut swept, mut gone) = (Swept::default(), Vec::new());
        for order in self.books.owned_by(session, Some(scope.product)).filter(in_scope) {
            swept.hits += 1;
            swept.any_standard |= order.terms.standard;
            if self.books.phase(order.instrument).frozen {
                swept.deferred.push((order.id, order.cl_ord_id, order.instrument));
            } else {
                gone.push(order.id);
            }
        }
        gone.into_iter().for_each(|id| drop(self.books.lift(id)));
        swept.deferred.iter().for_each(|(id, ..)| self.books.defer_cancel(*id));
        swept
    }

    fn quote_exceptions(&self, swept: &Swept) -> Vec<NotAffectedSecuritiesGrp> {
        let ids: BTreeSet<_> =
            swept.deferred.iter().map(|(.., index)| self.instruments.at(*index).id().get()).collect();
        ids.into_iter().map(|id| NotAffectedSecuritiesGrp { not_affected_security_id: id.into() }).collect()
    }

    /// The listeners are told in any case, but an owner that has had a response is not told again.
    fn report_orders_swept(
        &mut self,
        session: usize,
        partition: u16,
        scope: &Scope,
        swept: &Swept,
        id: u64,
        to_owner: bool,
    ) {
        for piece in fragments(&swept.deferred, MAX_EXCEPTIONS).filter(|_| swept.hits > 0) {
            let message = order_notification(scope, self.sessions[session].id, id, piece);
            if to_owner {
                self.notify(session, partition, message.clone());
            }
            if swept.any_standard {
                self.copy_to_listeners(session, partition, message);
            }
        }
    }

    fn report_quotes_swept(&mut self, session: usize, partition: u16, scope: &Scope, swept: &Swept, id: u64) {
        for (frozen, last) in fragments(&self.quote_exceptions(swept), MAX_EXCEPTIONS).filter(|_| swept.hits > 0) {
            let fixed = notification!(QuoteMassCancellationNotificationV24, scope, self.sessions[session].id, id, last);
            self.notify(session, partition, encode_group(&fixed, frozen.iter().copied()));
        }
    }
}
