//! News, and the exchange's risk control (manual 4.10, 4.11, 6.11).

use std::collections::BTreeSet;

use boltline_market::Segment;
use boltline_wire::Text;
use boltline_wire::codes::{
    increment_decrement_status, list_update_action, member_type, requesting_party_id_executing_system,
    risk_limit_action, risk_mode_status, rrm_state, scope_identifier, segment_indicator,
};
use boltline_wire::msg::{News, RiskCollateralAlertAdmin, RiskCollateralAlertTrader, RiskNotification};

use super::Done;
use crate::exchange::Exchange;
use crate::exchange::codes::{appl, exec_inst, mass_reason, member, reason};
use crate::exchange::headers::{encode, encode_text};
use crate::exchange::market::ClientCode;
use crate::{ActionError, RiskMode};

/// The member's made-up collateral, in paise for each percent of it.
const COLLATERAL_PER_CENT: i64 = 100_000_000;

fn indicator(segment: Segment) -> u8 {
    match segment {
        Segment::EquityDerivatives => segment_indicator::EQUITY_DERIVATIVES,
        Segment::Currency => segment_indicator::CURRENCY_DERIVATIVES,
        Segment::Commodity => segment_indicator::COMMODITY_DERIVATIVES,
        _ => segment_indicator::EQUITY,
    }
}

impl Exchange {
    pub(super) fn publish_news(&mut self, headline: &str, text: &str) -> Done {
        if !(1..=256).contains(&headline.len()) || text.len() > 2_000 {
            return Err(ActionError("a headline has 1 to 256 bytes, and its text at most 2000".into()));
        }
        let fixed = News { orig_time: self.now_ns.into(), headline: Text::new(headline.as_bytes()), ..News::EMPTY };
        for segment in self.sessions.iter().map(|session| session.segment).collect::<BTreeSet<_>>() {
            self.publish_to_segment(segment, appl::NEWS, encode_text(&fixed, text));
        }
        Ok(())
    }

    pub(super) fn alert_collateral(&mut self, segment: Segment, percent: u8) {
        let reducing = self.risk_modes.get(&(segment, None)) == Some(&RiskMode::Reduction);
        macro_rules! alert {
            ($template:ident) => {
                $template {
                    orig_time: self.now_ns.into(),
                    percentage_utilized: (100 * i32::from(percent)).into(),
                    market_id: member::MARKET_ID.into(),
                    rrm_state: if reducing { rrm_state::IN_RRM } else { rrm_state::NO_RRM }.into(),
                    member_type: member_type::TRADING_MEMBER.into(),
                    increment_decrement_status: increment_decrement_status::INCREMENT.into(),
                    segment_indicator: indicator(segment).into(),
                    business_unit_symbol: Text::new(member::UNIT.to_string().as_bytes()),
                    ..$template::EMPTY
                }
            };
        }
        let trader = alert!(RiskCollateralAlertTrader);
        let admin = RiskCollateralAlertAdmin {
            total_collateral: (100 * COLLATERAL_PER_CENT).into(),
            utilized_collateral: (i64::from(percent) * COLLATERAL_PER_CENT).into(),
            unutilized_collateral: ((100 - i64::from(percent)) * COLLATERAL_PER_CENT).into(),
            ..alert!(RiskCollateralAlertAdmin)
        };
        let text = format!("{percent}% of the collateral is in use");
        self.publish_to_segment(segment, appl::RISK_CONTROL, encode_text(&trader, &text));
        self.publish_to_segment(segment, appl::RISK_ADMIN, encode_text(&admin, &text));
    }

    pub(super) fn set_risk_mode(&mut self, segment: Segment, mode: RiskMode, client: Option<&str>) -> Done {
        if client.is_some_and(|code| !(1..=12).contains(&code.len())) {
            return Err(ActionError("a client code has 1 to 12 characters".into()));
        }
        let client = client.map(|code| ClientCode::new(code.to_ascii_uppercase().as_bytes()));
        let old = match mode {
            RiskMode::Normal => self.risk_modes.remove(&(segment, client)),
            _ => self.risk_modes.insert((segment, client), mode),
        };
        if old == Some(mode) {
            return Ok(());
        }
        self.announce_risk_mode(segment, old.unwrap_or(RiskMode::Normal), client, false);
        self.announce_risk_mode(segment, mode, client, true);
        let (for_member, for_client) = match mode {
            RiskMode::Reduction => (mass_reason::RRM_COLLATERAL, reason::CLIENT_RRM),
            RiskMode::Suspended => (mass_reason::BUSINESS_UNIT_SUSPENDED, reason::CLIENT_SUSPENDED),
            RiskMode::Normal | RiskMode::Provisional => return Ok(()),
        };
        for session in self.sessions_of(segment) {
            match client {
                None => self.cancel_session(session, exec_inst::PERSISTENT_AND_NON_PERSISTENT, for_member),
                Some(client) => {
                    let ids =
                        self.books.select(|order| order.owner == Some(session) && order.terms.party.client == client);
                    ids.into_iter().for_each(|id| self.cancel_unasked(id, for_client));
                }
            }
        }
        Ok(())
    }

    fn announce_risk_mode(&mut self, segment: Segment, mode: RiskMode, client: Option<ClientCode>, entering: bool) {
        let scope = match mode {
            RiskMode::Reduction => scope_identifier::COLLATERAL_RRM,
            RiskMode::Suspended => scope_identifier::MEMBER_SUSPENSION,
            RiskMode::Normal | RiskMode::Provisional => return,
        };
        let message = RiskNotification {
            transact_time: self.timestamp().into(),
            trade_date: self.trade_date.into(),
            party_detail_id_executing_unit: member::UNIT.into(),
            requesting_party_id_executing_system: requesting_party_id_executing_system::EUREX_CLEARING.into(),
            market_id: member::MARKET_ID.into(),
            risk_mode_status: if entering { risk_mode_status::IN } else { risk_mode_status::OUT }.into(),
            segment_indicator: indicator(segment).into(),
            list_update_action: if entering { list_update_action::ADD } else { list_update_action::DELETE }.into(),
            risk_limit_action: risk_limit_action::REJECT.into(),
            scope_identifier: scope.into(),
            client_code: client.map_or(Text::NONE, ClientCode::text),
            requesting_party_entering_firm: Text::new(b"EXCHANGE"),
            business_unit_symbol: Text::new(member::UNIT.to_string().as_bytes()),
            ..RiskNotification::EMPTY
        };
        self.publish_to_segment(segment, appl::RISK_CONTROL, encode(&message));
    }
}
