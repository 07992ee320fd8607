//! Deposits. The one at a user's own level limits open orders and positions, at their full value.

use super::draft::{Answer, Parameters, headed, listed, scaled};
use super::venue::{USERS, Venue, user_named};
use crate::assumed::DEPOSIT_SCALE;
use crate::decimal::Decimal;
use crate::ids::Product;
use crate::records::{Deposit as DepositRow, DepositDetail, Margin, MarginUse};

const MAX_DEPOSITS: usize = 1000;

#[derive(Clone)]
pub(super) struct Deposit {
    id: i64,
    user: usize,
    /// The level, category, exchange, market and segment. A user has one deposit for each.
    scope: [i64; 5],
    cash: Decimal,
    multiplier: Decimal,
    effective: Decimal,
    adhoc: Decimal,
}

impl Deposit {
    pub(super) fn first(id: i64, user: usize) -> Deposit {
        let cash = Decimal::from(10_000_000);
        Deposit { id, user, scope: [0; 5], cash, multiplier: 1.into(), effective: cash, adhoc: Decimal::ZERO }
    }

    fn scope(&self, at: usize) -> String {
        if self.scope[at] == 0 { String::new() } else { self.scope[at].to_string() }
    }
}

impl Venue {
    pub(super) fn effective_deposit(&self, user: usize) -> Decimal {
        let own = self.deposits.iter().find(|deposit| deposit.user == user && deposit.scope == [0; 5]);
        own.map_or(Decimal::ZERO, |deposit| deposit.effective)
    }

    /// By one listing, or by all.
    pub(super) fn used(&self, user: usize, listing: Option<usize>) -> Decimal {
        let counts = |whose, what| whose == user && listing.is_none_or(|listing| listing == what);
        let orders = self.orders.iter().filter(|order| counts(order.terms.user, order.terms.listing));
        let positions =
            self.positions.iter().filter(|((whose, what, _), held)| counts(*whose, *what) && held.net().0 != 0);
        orders
            .map(|order| self.pending_value(order))
            .chain(positions.map(|(_, held)| held.net().1.abs()))
            .fold(Decimal::ZERO, Decimal::plus)
    }

    pub(super) fn edit_deposits(&mut self, given: &Parameters) -> Answer {
        let (user, mut deposits) = (user_named(given.text("USLOGINID"))?, self.deposits.clone());
        for row in given.rows("rowcount", 25)? {
            let number = |stem: &str| given.or_zero(&format!("{stem}{row}"));
            let amount = |stem| number(stem).map(|amount| Decimal::from(amount).over(DEPOSIT_SCALE));
            if number("UDUSID")? != USERS[user].0 {
                return Err(format!("UDUSID{row} is not the id of USLOGINID"));
            }
            let scope = [
                number("UDDepositLevel")?,
                number("UDCategory")?,
                number("UDExchange")?,
                number("UDMarket")?,
                number("UDSEGMENT")?,
            ];
            let old = deposits
                .iter()
                .position(|deposit| (deposit.user, deposit.scope) == (user, scope))
                .map(|at| deposits.remove(at));
            if number("UDROWSTATE")? != 0 {
                let id = old.map_or_else(|| self.next_id(), |old| old.id);
                let (cash, multiplier) = (amount("UDAmount1")?, amount("UDAmount2")?);
                deposits.push(Deposit {
                    id,
                    user,
                    scope,
                    cash,
                    multiplier,
                    effective: amount("UDDeposit")?,
                    adhoc: amount("UDADHOCMARGIN")?,
                });
            }
        }
        if deposits.len() > MAX_DEPOSITS {
            return Err(format!("The simulator keeps at most {MAX_DEPOSITS} deposits"));
        }
        deposits.sort_by_key(|deposit| deposit.id);
        self.deposits = deposits;
        Ok("0|Updated~".into())
    }

    fn deposits_of(&self, given: &Parameters) -> impl Iterator<Item = &Deposit> {
        self.deposits.iter().filter(|deposit| {
            given.admits("USBackOfficeId", USERS[deposit.user].1)
                && given.admits("exchange", deposit.scope[2])
                && given.admits("market", deposit.scope[3])
        })
    }

    pub(super) fn list_deposits(&self, given: &Parameters) -> String {
        listed::<DepositRow>(self.deposits_of(given).map(|deposit| {
            draft!(Deposit {
                id: deposit.id,
                user: USERS[deposit.user].1,
                category: deposit.scope(1),
                exchange: deposit.scope(2),
                market: deposit.scope(3),
                cash: deposit.cash,
                effective: deposit.effective,
                multiplier: deposit.multiplier,
                adhoc: deposit.adhoc,
            })
        }))
    }

    pub(super) fn deposit_details(&self, given: &Parameters) -> Answer {
        let id = given.int("UDID")?;
        let user = self.deposits.iter().find(|deposit| deposit.id == id).ok_or("Invalid deposit")?.user;
        let wire = |amount: Decimal| scaled(amount, DEPOSIT_SCALE);
        Ok(headed::<DepositDetail>(self.deposits.iter().filter(|deposit| deposit.user == user).map(|deposit| {
            draft!(DepositDetail {
                id: deposit.id,
                user_id: USERS[user].0,
                level: deposit.scope[0],
                category: deposit.scope(1),
                exchange: deposit.scope(2),
                market: deposit.scope(3),
                segment: deposit.scope(4),
                cash: wire(deposit.cash),
                multiplier: wire(deposit.multiplier),
                effective: wire(deposit.effective),
                adhoc: wire(deposit.adhoc),
                row_state: 1,
            })
        })))
    }

    pub(super) fn margins(&self, given: &Parameters) -> String {
        let own: Vec<_> = self.deposits_of(given).filter(|deposit| deposit.scope == [0; 5]).collect();
        let margin = |deposit: &&Deposit| {
            let used = self.used(deposit.user, None);
            draft!(Margin {
                id: deposit.id,
                user: USERS[deposit.user].1,
                effective: deposit.effective,
                ledger: deposit.cash,
                adhoc: deposit.adhoc,
                used: used,
                remaining: deposit.effective.minus(used),
            })
        };
        let pairs = own.iter().flat_map(|deposit| (0..self.listings.len()).map(|listing| (deposit.user, listing)));
        let uses = pairs.filter_map(|(user, listing)| {
            let used = Some(self.used(user, Some(listing))).filter(|used| *used != Decimal::ZERO)?;
            let held =
                [Product::Intraday, Product::Delivery].map(|product| self.positions.get(&(user, listing, product)));
            let net: i64 = held.into_iter().flatten().map(|held| held.net().0).sum();
            let instrument = &self.listings[listing].instrument;
            Some(
                draft!(MarginUse { key_value: instrument.key, user: USERS[user].1, net_qty: net, used: used })
                    .naming(instrument),
            )
        });
        listed::<Margin>(own.iter().map(margin)) + &listed::<MarginUse>(uses)
    }
}
