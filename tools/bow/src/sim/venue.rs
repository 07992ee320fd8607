//! All that the simulator knows. It has no socket and no clock.

use std::collections::BTreeMap;

use jiff::civil::DateTime;

use super::accounts::Account;
use super::deposits::Deposit;
use super::draft::{Answer, Parameters};
use super::gateway::Connection;
use super::listings::{Listing, listings};
use super::matching::{Execution, Resting};
use super::positions::Held;
use super::watches::Watch;
use crate::account::OWN_CODE;
use crate::ids::{Key, Product};

/// BOW's id and the login id of each user. The first logs in, and deals for the others.
pub(super) const USERS: [(i64, &str); 4] =
    [(101, "DEALER1-T9001"), (201, "CLIENT1-T9001"), (202, "CLIENT2-T9001"), (0, OWN_CODE)];
/// The place in `USERS` of the member's own account.
pub(super) const OWN: usize = 3;

/// What is to go wrong with the next request that places, modifies or cancels.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Loss {
    Request,
    Answer,
}

pub(super) struct Venue {
    /// In India.
    pub(super) now: DateTime,
    pub(super) is_open: bool,
    pub(super) tcp_takes_paise: bool,
    /// Outside equity.
    pub(super) http_takes_paise: bool,
    pub(super) is_trade_list_down: bool,
    pub(super) account: Account,
    pub(super) listings: Vec<Listing>,
    pub(super) orders: Vec<Resting>,
    /// Each thing that happened to an order, with the order as it then stood.
    pub(super) activities: Vec<(&'static str, Resting)>,
    pub(super) executions: Vec<Execution>,
    /// By user, listing and product.
    pub(super) positions: BTreeMap<(usize, usize, Product), Held>,
    pub(super) watches: BTreeMap<i64, Watch>,
    pub(super) default_watch: i64,
    pub(super) deposits: Vec<Deposit>,
    pub(super) connections: BTreeMap<u64, Connection>,
    /// Lines for connections. `None` closes one.
    pub(super) outbox: Vec<(u64, Option<String>)>,
    pub(super) loss: Option<Loss>,
    /// Confirmations are thrown away while this is set.
    pub(super) is_mute: bool,
    /// How often each servlet has succeeded, each TCP request has been taken, and each message has been sent.
    pub(super) operations: BTreeMap<String, u64>,
    last_id: i64,
}

impl Venue {
    pub(super) fn new(now: DateTime, seed: [u8; 16], tcp_takes_paise: bool, http_takes_paise: bool) -> Venue {
        let mut venue = Venue {
            now,
            is_open: true,
            tcp_takes_paise,
            http_takes_paise,
            is_trade_list_down: false,
            account: Account::new(seed),
            listings: listings(now),
            orders: Vec::new(),
            activities: Vec::new(),
            executions: Vec::new(),
            positions: BTreeMap::new(),
            watches: BTreeMap::from([(1, Watch::first())]),
            default_watch: 1,
            deposits: Vec::new(),
            connections: BTreeMap::new(),
            outbox: Vec::new(),
            loss: None,
            is_mute: false,
            operations: BTreeMap::new(),
            last_id: 1000,
        };
        venue.deposits = (0..USERS.len()).map(|user| Deposit::first(venue.next_id(), user)).collect();
        venue
    }

    pub(super) fn next_id(&mut self) -> i64 {
        self.last_id += 1;
        self.last_id
    }

    pub(super) fn count(&mut self, operation: &str) {
        *self.operations.entry(operation.to_owned()).or_default() += 1;
    }

    pub(super) fn listing_of(&self, key: Key) -> Option<usize> {
        self.listings.iter().position(|listing| listing.instrument.key == key)
    }

    /// The listing that three parameters name.
    pub(super) fn listing(&self, given: &Parameters, [token, exchange, market]: [&str; 3]) -> Answer<usize> {
        let key = Key::read(&[token, exchange, market].map(|name| given.text(name)).join("^"));
        key.and_then(|key| self.listing_of(key)).ok_or_else(|| "Invalid token".to_owned())
    }

    /// As `listing`, where the third parameter is a segment.
    pub(super) fn listing_in_segment(
        &self,
        given: &Parameters,
        [token, exchange, segment]: [&str; 3],
    ) -> Answer<usize> {
        let wanted = (given.int(token)?, given.int(exchange)?, given.int(segment)?);
        let is_it = |Listing { instrument, .. }: &Listing| {
            let key = instrument.key;
            [Product::Intraday, Product::Delivery]
                .iter()
                .any(|&product| (key.token, key.exchange.id(), instrument.segment(product)) == wanted)
        };
        self.listings.iter().position(is_it).ok_or_else(|| "Invalid token".to_owned())
    }

    /// Runs a request about orders, unless it or its answer is to be lost.
    pub(super) fn at_risk<T>(&mut self, act: impl FnOnce(&mut Venue) -> T) -> Option<T> {
        let loss = self.loss.take();
        self.is_mute = loss.is_some();
        let answer = (loss != Some(Loss::Request)).then(|| act(self));
        self.is_mute = false;
        answer.filter(|_| loss.is_none())
    }

    /// The body of a servlet's reply, or `None` if the connection is to be closed without one.
    pub(super) fn serve(&mut self, servlet: &str, body: &[u8], cookies: &str) -> Option<String> {
        let given = Parameters(form_urlencoded::parse(body).into_owned().collect());
        let answer = |venue: &mut Venue| {
            let answer = venue.answer(servlet, &given, cookies);
            answer
                .inspect(|_| venue.count(servlet))
                .unwrap_or_else(|why| format!("1|{}~", why.replace(['|', '~'], " ")))
        };
        let is_about_orders = ["AddOrder", "EditOrder", "AddMultiLegOrder", "DeleteOrder"].contains(&servlet);
        if is_about_orders { self.at_risk(answer) } else { Some(answer(self)) }
    }

    fn answer(&mut self, servlet: &str, given: &Parameters, cookies: &str) -> Answer {
        if given.text("Thick Client") != "Y" {
            return Err("Thick Client must be Y".into());
        }
        match servlet {
            "LoginServlet" => self.log_in(given),
            "AuthenticationMode" => self.account.send_otp(given, cookies),
            "AuthenticationLogin" => self.take_otp(given, cookies),
            "ForgotPassword" => self.account.reset_password(given),
            _ if !self.account.has_key(given.text("SessionKey")) => Err("Invalid session. Please log in again".into()),
            "Logout" => Ok(self.log_out()),
            "GetClientInfo" => self.client_info(given),
            "ChangePassword" => self.account.change_password(given),
            "UserSearchServlet" => self.users(given),

            "AddOrder" => self.add_order(given),
            "EditOrder" => self.edit_order(given),
            "AddMultiLegOrder" => self.add_legs(given),
            "DeleteOrder" => self.delete_orders(given),
            "PreEditOrder" => self.order_detail(given),
            "ListOrder" => Ok(self.list_orders(given)),
            "ListTrade" if self.is_trade_list_down => Err("The trades are not available".into()),
            "ListTrade" => self.list_trades(given),
            "ListActivityLog" => Ok(self.activity_log(given)),
            "DownloadOrderFile" => Ok(self.order_file(given)),
            "DownloadTradeFileNew" => Ok(self.trade_file(given)),

            "ListNetPosition" => Ok(self.list_positions(given)),
            "PreEditChangeMarginForDelivery" => self.convertible(given),
            "ChangeMarginForDelivery" => self.convert(given),
            "ListUserStocks" => Ok(self.holdings(given)),
            "ListMarginPositionNew" => Ok(self.margins(given)),
            "EditUserDeposit" => self.edit_deposits(given),
            "ListUserDeposit" => Ok(self.list_deposits(given)),
            "PreEditUserDeposit" => self.deposit_details(given),

            "PreAddArbitrageMarketWatch" => Ok(super::watches::choices()),
            "AddArbitrageMarketWatch" => self.save_watch(None, given),
            "EditArbitrageMarketWatch" => self.save_watch(Some(self.watch_id(given, "MWID")?), given),
            "SetDefaultMarketWatchForUser" => self.set_default_watch(given),
            "ListArbitrageMarketWatch" => self.open_watch(given),
            "PreEditArbitrageMarketWatch" => self.editable_watch(given),
            "DeleteMarketWatch" => self.delete_watch(given),
            "AddArbitrageMarketWatchTokens" => self.add_tokens(given),
            "DeleteArbitrageMarketWatchTokens" => self.delete_tokens(given),

            "ListConciseIndices" => Ok(self.list_indices(given)),
            "GetMarketByPrice" => self.market_by_price(given),
            "ListNEW_MarketStatistics" => self.statistics(given),
            "ListMostActiveByVolume" => self.movers(given, "MVO", |day| Some(day.volume.get().into())),
            "ListMostActiveByValue" => self.movers(given, "MVO", |day| Some(day.value)),
            "ListTopGainer" => self.movers(given, "TG", |day| Some(day.percent).filter(|percent| percent.raw() > 0)),
            "ListTopLoser" => self.movers(given, "TL", |day| Some(day.percent.times(-1)).filter(|fall| fall.raw() > 0)),
            "ListMarketMovement" => self.movements(given),
            "ListNEW_52_WEEK_HighLow" => self.year_extremes(given),
            "ExchangeStatus" => Ok(self.market_states()),
            "DataForFinChart" => self.chart(given),

            _ => self.look_up(servlet, given),
        }
    }
}

/// A user's place in `USERS`, by login id.
pub(super) fn user_named(login_id: &str) -> Answer<usize> {
    USERS.iter().position(|(_, known)| known.eq_ignore_ascii_case(login_id)).ok_or_else(|| "Invalid client".to_owned())
}

/// As `user_named`, for an order, which says whether it is for the member's own account. A blank is the dealer.
pub(super) fn account_named(code: &str, is_own: bool) -> Answer<usize> {
    let user = if code.is_empty() { 0 } else { user_named(code)? };
    if is_own == (user == OWN) { Ok(user) } else { Err(format!("A pro order, and no other, is for {OWN_CODE}")) }
}

pub(super) fn user_numbered(id: i64) -> Answer<usize> {
    USERS.iter().position(|(known, _)| *known == id).ok_or_else(|| "Invalid client".to_owned())
}
