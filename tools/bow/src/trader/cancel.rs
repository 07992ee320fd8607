//! Cancellations. They need only the list of pending orders: no trades, no master, no limit and no lock.

use std::collections::HashSet;
use std::time::Instant;

use boltline_base::Error;
use boltline_market::Qty;

use super::{Sent, Trader};
use crate::assumed;
use crate::awaited::{Awaited, Outcome};
use crate::book::{Booked, State};
use crate::client::Client;
use crate::entry::{self, Parties};
use crate::event::{Event, Gateway};
use crate::order::Route;
use crate::records::Activity;
use crate::servlets::{DeleteOrder, ListActivityLog, ListOrder};

impl Trader {
    /// Cancels the open order with this id or exchange number. It needs no master, and no limit stops it.
    ///
    /// If the trades cannot be listed, an order that is no longer pending counts as cancelled, with a warning.
    pub fn cancel(&mut self, id: i64, route: Route) -> Result<Outcome, Error> {
        // Lists that cannot be had must not hold up the cancellation of an order that is known.
        self.catch_up();
        if self.book.index_of(id).is_none() {
            self.load_pending()?;
        }
        let request = self.send_cancellation(self.open_order(id)?, route)?;
        Ok(self.outcomes(&[request]).remove(0))
    }

    fn load_pending(&mut self) -> Result<(), Error> {
        let orders = self.client.call(ListOrder::new().user_id(self.client.user_id()?))?;
        self.stale.get_or_insert((Instant::now(), 0));
        self.book.take_pending(orders.orders(), &[])
    }

    fn send_cancellation(&mut self, (index, id): (usize, i64), route: Route) -> Result<(Awaited, Sent), Error> {
        let order = &self.book.orders()[index];
        let awaited = Awaited::Cancellation { index, refusals: order.history.refusals };
        let sent = match route {
            Route::Http => self.post(&DeleteOrder::new(&id.to_string(), order.key().exchange).into())?,
            Route::Tcp => {
                let (user_id, key) = self.client.credentials()?;
                self.write(&entry::cancel_line(
                    id,
                    &order.history.remarks,
                    &Parties::new(user_id, &self.account),
                    key,
                )?)?
            }
        };
        Ok((awaited, sent))
    }

    /// An order that traded and was then modified is listed with a quantity that leaves those trades out. Once it has
    /// gone, they can seem to have filled it. The activity log knows what each trade left pending.
    pub(super) fn only_seems_filled(&mut self, index: usize) -> bool {
        let order = &self.book.orders()[index];
        let (number, history) = (order.order_number(), &order.history);
        if order.state() != State::Filled || !history.is_end_inferred || !history.is_total_unsure {
            return false;
        }
        let Ok(log) = self.client.call(ListActivityLog::new().symbol(order.symbol())) else { return false };
        let is_its_trade =
            |line: &&Activity| line.order_number() == number && assumed::is_trade_activity(line.activity());
        let least_left = log.activities().iter().filter(is_its_trade).map(Activity::leaves).min().flatten();
        least_left.is_some_and(|leaves| leaves > Qty::ZERO)
    }
}

/// Cancels orders while a [`Trader`] has the state folder, or while BOW cannot list the trades.
pub struct Canceller {
    trader: Trader,
    route: Route,
}

impl Canceller {
    /// Loads the pending orders. The client must be logged in. By HTTP it connects to no gateway, so it cannot take a
    /// trader's confirmations.
    pub fn connect(client: Client, route: Route) -> Result<Canceller, Error> {
        let gateways: &[_] = if route == Route::Tcp { &[Gateway::Order] } else { &[] };
        let mut trader = Trader::start(client, gateways, None)?;
        trader.load_pending()?;
        Ok(Canceller { trader, route })
    }

    /// The ids of the pending orders, or of those of the client with this code. A code that no order has must be that
    /// of an [`Account`](crate::Account), so that a mistyped one is an error.
    pub fn pending(&mut self, client: Option<&str>) -> Result<Vec<i64>, Error> {
        let Trader { book, client: bow, .. } = &mut self.trader;
        let ids_of = |code: Option<&str>| {
            let has_code = |order: &Booked| code.is_none_or(|code| order.client().eq_ignore_ascii_case(code));
            let wanted = book.orders().iter().filter(|order| order.state() == State::Open && has_code(order));
            Vec::from_iter(wanted.filter_map(Booked::id))
        };
        match (ids_of(client), client) {
            (ids, Some(code)) if ids.is_empty() || code.is_empty() => {
                bow.find_account(code).map(|account| ids_of(Some(account.code())))
            }
            (ids, _) => Ok(ids),
        }
    }

    /// Cancels the orders with these ids or exchange numbers. All are sent before any answer is waited for, and one
    /// that fails does not stop the others. An `Err` means that nothing was sent for that order.
    pub fn cancel(&mut self, ids: &[i64]) -> Vec<Result<Outcome, Error>> {
        let (trader, mut requests, mut named) = (&mut self.trader, Vec::new(), HashSet::new());
        let mut send = |id: &i64| {
            let (index, id) = trader.open_order(*id)?;
            if !named.insert(index) {
                return Err(Error::config(format_args!("order {id} is named twice")));
            }
            requests.push(trader.send_cancellation((index, id), self.route)?);
            Ok(index)
        };
        let places = Vec::from_iter(ids.iter().map(&mut send));
        let mut outcomes = trader.outcomes(&requests).into_iter();
        // A gateway's confirmation does not say what had traded.
        if self.route == Route::Tcp && !requests.is_empty() {
            let cancelled = Vec::from_iter(places.iter().flatten().copied());
            trader.look_up(&cancelled).err().into_iter().for_each(|why| trader.queue(Event::warning(why)));
        }
        let mut outcome = |index: usize| match outcomes.next() {
            Some(Outcome::Confirmed(_)) => Outcome::Confirmed(trader.book.orders()[index].clone()),
            Some(other) => other,
            None => unreachable!("each request that was sent has an outcome"),
        };
        places.into_iter().map(|place| place.map(&mut outcome)).collect()
    }

    /// Takes the warnings and the gateway's events that have come so far.
    pub fn take_events(&mut self) -> Vec<Event> {
        self.trader.waiting.drain(..).collect()
    }
}
