//! Requests of the session layer that follow the logon.

use boltline_wire::codes::session_sub_mode;
use boltline_wire::msg::{
    DebtInquiryRequest, DebtInquiryResponse, SessionListInquireResponse, SessionLogoutResponse, SessionPasswordChange,
    SessionPasswordChangeResponse, SessionsGrp, UserLogon, UserLogonResponse, UserLogout, UserLogoutResponse,
    UserPasswordChange, UserPasswordChangeResponse,
};

use super::{Credentials, Handled, Refusal, Request};
use crate::Account;
use crate::exchange::Exchange;
use crate::exchange::codes::reject;
use crate::exchange::headers::{encode, encode_group};

/// Masters have no terms of bonds, so every instrument is priced as a perpetual one: 8 rupees a year on a face value
/// of 100, of which a quarter has accrued. Price times yield is then constant.
const PRICE_TIMES_YIELD: i64 = 800 * 10_i64.pow(16);
const ACCRUED_INTEREST: i64 = 2 * 10_i64.pow(8);
const PRICE_UNITS_PER_PAISA: i64 = 10_i64.pow(6);

impl Exchange {
    pub(super) fn credentials_of(&mut self, account: Account) -> Result<&mut Credentials, Refusal> {
        self.credentials
            .get_mut(&account)
            .ok_or_else(|| Refusal::new(reject::VALIDATION_ERROR, "there is no such user"))
    }

    /// Another session that a request names. It must be of the same segment.
    pub(in crate::exchange) fn sibling(&self, request: &Request, id: u32) -> Result<usize, Refusal> {
        let segment = self.sessions[request.session].segment;
        let found = self.session_index(id).filter(|&index| self.sessions[index].segment == segment);
        found.ok_or_else(|| Refusal::invalid(format!("the business unit has no session {id} in this segment")))
    }

    pub(super) fn log_user_on(&mut self, request: &Request, message: &UserLogon) -> Handled {
        let (trader, now_ns) = (message.username.raw(), self.now_ns);
        if self.links[&request.link].traders.contains(&trader) {
            return Err(Refusal::breach(reject::USER_ALREADY_LOGGED_IN, "the user is already logged on here (5.2.3)"));
        }
        let credentials = self.credentials_of(Account::Trader(trader))?;
        credentials.admit(message.password.as_bytes())?;
        let response = UserLogonResponse {
            last_login_time: credentials.log_on(now_ns).into(),
            days_left_for_passwd_expiry: credentials.days_left.into(),
            grace_logins_left: credentials.grace_if_expired().into(),
            ..UserLogonResponse::EMPTY
        };
        if let Some(link) = self.open_link(request.link) {
            link.traders.insert(trader);
        }
        self.respond(request, encode(&response));
        Ok(())
    }

    pub(super) fn log_user_out(&mut self, request: &Request, message: &UserLogout) -> Handled {
        if !self.open_link(request.link).is_some_and(|link| link.traders.remove(&message.username.raw())) {
            return Err(Refusal::invalid("the user is not logged on here"));
        }
        self.respond(request, encode(&UserLogoutResponse::EMPTY));
        Ok(())
    }

    pub(super) fn log_out(&mut self, request: &Request) -> Handled {
        self.respond(request, encode(&SessionLogoutResponse::EMPTY));
        self.doom(request.link);
        Ok(())
    }

    pub(super) fn change_session_password(&mut self, request: &Request, message: &SessionPasswordChange) -> Handled {
        let id = self.sessions[request.session].id;
        if message.party_id_session_id.raw() != id {
            return Err(Refusal::invalid("a session can change only its own password"));
        }
        self.credentials_of(Account::Session(id))?
            .change(message.password.as_bytes(), message.new_password.as_bytes())?;
        self.respond(request, encode(&SessionPasswordChangeResponse::EMPTY));
        Ok(())
    }

    pub(super) fn change_user_password(&mut self, request: &Request, message: &UserPasswordChange) -> Handled {
        let credentials = self.credentials_of(Account::Trader(message.username.raw()))?;
        credentials.change(message.password.as_bytes(), message.new_password.as_bytes())?;
        self.respond(request, encode(&UserPasswordChangeResponse::EMPTY));
        Ok(())
    }

    pub(super) fn list_sessions(&mut self, request: &Request) -> Handled {
        let asking = &self.sessions[request.session];
        if asking.high_frequency {
            return Err(Refusal::invalid("an HF session cannot ask for the session list (5.1)"));
        }
        let entries =
            self.sessions.iter().filter(|session| session.segment == asking.segment).map(|session| SessionsGrp {
                party_id_session_id: session.id.into(),
                session_mode: session.mode().into(),
                session_sub_mode: session_sub_mode::REGULAR_TRADING.into(),
                ..SessionsGrp::EMPTY
            });
        self.respond(request, encode_group(&SessionListInquireResponse::EMPTY, entries));
        Ok(())
    }

    pub(super) fn debt_inquiry(&mut self, request: &Request, message: &DebtInquiryRequest) -> Handled {
        self.find_instrument(request, message.security_id.raw())?;
        let (price, percent) = match (message.underlying_px.get(), message.r#yield.get()) {
            (Some(price @ 1..), _) => (price, PRICE_TIMES_YIELD / price),
            (None, Some(percent @ 1..)) => (PRICE_TIMES_YIELD / percent, percent),
            _ => return Err(Refusal::invalid("a debt inquiry needs a price or a yield above zero")),
        };
        let (dirty_price, qty) = (price.saturating_add(ACCRUED_INTEREST), message.order_qty.raw());
        let response = DebtInquiryResponse {
            last_fragment: 1.into(),
            underlying_px: price.into(),
            r#yield: percent.into(),
            accrued_interest_amt: ACCRUED_INTEREST.into(),
            gross_trade_amt: (dirty_price / PRICE_UNITS_PER_PAISA).checked_mul(qty.into()).into(),
            underlying_dirty_price: dirty_price.into(),
            security_id: message.security_id,
            order_qty: message.order_qty,
            settl_type: self.trade_date.into(),
            ..DebtInquiryResponse::EMPTY
        };
        self.answer(request, encode(&response));
        Ok(())
    }
}
