//! Broadcasts that are not about one order, and the restrictions that risk control puts on trading (manual 4.7 to 4.12).

use boltline_market::Segment;
use boltline_wire::codes::{
    appl_id, list_update_action, matching_engine_status, risk_limit_action, risk_mode_status,
    scope_identifier as scope, segment_indicator,
};
use boltline_wire::msg::{
    GapFill, News, RetransmitOrderEventResponse, RiskCollateralAlertAdmin, RiskCollateralAlertTrader, RiskNotification,
    ServiceAvailability, TradeEnhancementNotification, TradeNotificationStatus,
};
use boltline_wire::{Error, read, template_id};

use super::Ledger;
use crate::event::slot::{Slot, tag};
use crate::refusal::Reason;
use crate::table::touched;

/// A session's id is its member's id times this, plus a number of its own.
const SESSIONS_PER_MEMBER: u32 = 100_000;

/// Risk-reduction mode or a suspension, for the member or one client, in every product or one.
#[derive(Clone, Copy, Debug)]
struct Restriction {
    client: Option<u8>,
    product: Option<i32>,
    /// Its SegmentIndicator, of which several can name one session's segment.
    segment: u8,
    scope: Option<u8>,
    suspends: bool,
    in_force: bool,
    /// The TransactTime and ApplSeqNum of the notice that last set it, so that an older notice cannot undo a newer.
    /// The time comes first, because the two risk streams are numbered apart.
    as_of: (u64, u64),
}

pub(crate) struct Restrictions {
    list: Vec<Restriction>,
    pub any: bool,
}

impl Restrictions {
    /// Past this many, a restriction is left to the exchange to enforce.
    const MOST: usize = 4096;

    pub(super) fn new() -> Self {
        Self { list: touched(Self::MOST), any: false }
    }

    /// In risk-reduction mode the exchange takes only immediate-or-cancel orders (manual 4.5.12).
    pub fn check(&self, client: u8, product: i32, is_ioc: bool) -> Result<(), Reason> {
        let applies = |it: &&Restriction| {
            it.in_force && it.client.is_none_or(|c| c == client) && it.product.is_none_or(|p| p == product)
        };
        match self.list.iter().filter(applies).map(|it| it.suspends).max() {
            Some(true) => Err(Reason::Suspended),
            Some(false) if !is_ioc => Err(Reason::RiskReduction),
            _ => Ok(()),
        }
    }

    fn set(&mut self, new: Restriction) {
        let mut is_known = false;
        for old in self.list.iter_mut().filter(|old| (old.client, old.product) == (new.client, new.product)) {
            let is_same = (old.segment, old.scope) == (new.segment, new.scope);
            is_known |= is_same;
            let lifts_it = !new.in_force
                && new.scope.is_none_or(|_| old.scope == new.scope)
                && !(is_asset_class(old.segment) && is_asset_class(new.segment) && old.segment != new.segment);
            if (is_same || lifts_it) && old.as_of <= new.as_of {
                *old = Restriction { segment: old.segment, scope: old.scope, ..new };
            }
        }
        if !is_known && self.list.len() < Self::MOST {
            self.list.push(new);
        }
        self.any = self.list.iter().any(|it| it.in_force);
    }
}

impl Ledger {
    /// Passes a broadcast on to the strategies, once, and notes where a page of session data will end. Any other
    /// message is not the ledger's business.
    pub(super) fn broadcast(&mut self, message: &[u8]) -> Result<(), Error> {
        macro_rules! is_new {
            ($m:expr) => {{
                let m = $m;
                self.is_new(m.appl_id.raw(), m.partition_id.raw(), m.appl_seq_num.get())
            }};
        }
        let is_new = match template_id(message) {
            News::ID => is_new!(read::<News>(message)?),
            RiskCollateralAlertAdmin::ID => is_new!(read::<RiskCollateralAlertAdmin>(message)?),
            RiskCollateralAlertTrader::ID => is_new!(read::<RiskCollateralAlertTrader>(message)?),
            TradeEnhancementNotification::ID => is_new!(read::<TradeEnhancementNotification>(message)?),
            TradeNotificationStatus::ID => is_new!(read::<TradeNotificationStatus>(message)?),
            RiskNotification::ID => {
                let m = read::<RiskNotification>(message)?;
                self.restrict(&m);
                is_new!(m)
            }
            ServiceAvailability::ID => {
                let m = read::<ServiceAvailability>(message)?;
                let is_down = m.matching_engine_status.raw() == matching_engine_status::UNAVAILABLE;
                self.streams.partition_mut(m.partition_id.raw()).down = is_down;
                true
            }
            GapFill::ID => {
                if read::<GapFill>(message)?.ref_appl_id.raw() == appl_id::SESSION_DATA {
                    self.session_data_gap_fill();
                }
                true
            }
            RetransmitOrderEventResponse::ID => {
                let end = read::<RetransmitOrderEventResponse>(message)?.appl_end_msg_id.get();
                self.streams.page_end = end.map(u128::from_be_bytes);
                return Ok(());
            }
            _ => return Ok(()),
        };
        self.has_work = true;
        if is_new {
            self.out.announce_with(Slot::new(tag::BROADCAST, 0), message);
        }
        Ok(())
    }

    fn is_new(&mut self, appl_id: u8, partition: u16, number: Option<u64>) -> bool {
        let (Some(number), Some(sequence)) = (number, self.streams.sequence(appl_id, partition)) else { return true };
        // News is numbered across days (manual 4.10), so what came before the first that we see is no gap.
        if appl_id == appl_id::NEWS && sequence.highest == 0 {
            sequence.skip_to(number.saturating_sub(1));
        }
        sequence.see(number)
    }

    fn restrict(&mut self, m: &RiskNotification) {
        // The stream may reach back to earlier days. A notice without a date is taken to be today's.
        if m.trade_date.get().is_some_and(|date| date != self.trade_date) {
            return;
        }
        // A clearing member's sessions also hear of the members that it clears for (manual 4.11).
        let member = str::from_utf8(m.business_unit_symbol.as_bytes()).ok().and_then(|id| id.trim().parse().ok());
        if member.is_some_and(|member: u32| member != self.session_id / SESSIONS_PER_MEMBER) {
            return;
        }
        let code = m.client_code.as_bytes().trim_ascii();
        let client = self.client_codes.iter().position(|known| known.as_bytes() == code).map(|client| client as u8);
        let is_a_warning =
            m.risk_mode_status.get().is_none() && m.risk_limit_action.raw() == risk_limit_action::WARNING;
        if is_a_warning || !code.is_empty() && client.is_none() || !concerns(m.segment_indicator.raw(), self.segment) {
            return;
        }
        let suspends = match m.scope_identifier.raw() {
            scope::MEMBER_SUSPENSION..=scope::COOLING_OFF_SUSPENSION => true,
            scope::POSITION_LIMIT_RRM | scope::COOLING_OFF_RRM..=scope::POSITION_LIMIT_RRM_NEAR_MONTH => false,
            _ => m.risk_limit_action.raw() == risk_limit_action::REJECT,
        };
        let in_force = match m.risk_mode_status.get() {
            Some(status) => status == risk_mode_status::IN,
            None => m.list_update_action.raw() == list_update_action::ADD,
        };
        self.restrictions.set(Restriction {
            client,
            product: m.market_segment_id.get().filter(|&product| product > 0),
            segment: m.segment_indicator.raw(),
            scope: m.scope_identifier.get(),
            suspends,
            in_force,
            as_of: (m.transact_time.get().unwrap_or(0), m.appl_seq_num.raw()),
        });
    }
}

/// Whether a SegmentIndicator names one of the two parts of the currency segment.
fn is_asset_class(indicator: u8) -> bool {
    matches!(indicator, segment_indicator::CURRENCY_ASSET_CLASS | segment_indicator::INTEREST_RATE_ASSET_CLASS)
}

/// A segment that we cannot place is taken to be ours.
fn concerns(indicator: u8, segment: Segment) -> bool {
    use segment_indicator::*;
    match indicator {
        EQUITY => segment == Segment::Equity,
        EQUITY_DERIVATIVES => segment == Segment::EquityDerivatives,
        CURRENCY_DERIVATIVES | CURRENCY_ASSET_CLASS | INTEREST_RATE_ASSET_CLASS => segment == Segment::Currency,
        COMMODITY_DERIVATIVES => segment == Segment::Commodity,
        DERIVATIVES => segment != Segment::Equity,
        ELECTRONIC_GOLD_RECEIPTS => false,
        _ => true,
    }
}
