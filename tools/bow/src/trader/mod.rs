//! Sends orders by either route, keeps the book, and finds out what became of a request whose answer was lost.

mod cancel;

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use boltline_base::{Error, FolderLock, back_off_ns};
use boltline_market::Price;

pub use self::cancel::Canceller;
use crate::account::Account;
use crate::awaited::{Awaited, Outcome};
use crate::book::{Book, State};
use crate::client::Client;
use crate::entry::{self, Entry, Parties};
use crate::event::{Event, Gateway};
use crate::feed::Feed;
use crate::form::Form;
use crate::instrument::Instrument;
use crate::order::{Change, Order, Route};
use crate::records::OrderDetail;
use crate::reply::CallError;
use crate::servlets::{ListOrder, ListTrade, PreEditOrder};

const GATEWAYS: [Gateway; 2] = [Gateway::Order, Gateway::Broadcast];
/// Past this the oldest events give way. The book has had them already.
const MAX_WAITING: usize = 65_536;
/// How long a confirmation is waited for before the lists are asked. The wait then doubles.
const FIRST_LOOK_UP: Duration = Duration::from_millis(500);

/// Trades, one request at a time. An `Err` from a request means that nothing was sent.
///
/// No request is ever sent twice. If its answer does not come, the lists of orders and trades are asked until the
/// configured time is up.
pub struct Trader {
    client: Client,
    /// Whom new orders are for.
    account: Account,
    feed: Feed,
    book: Book,
    waiting: VecDeque<Event>,
    dropped: u64,
    /// While the book may have missed something: when to ask the lists, and how often that has failed.
    stale: Option<(Instant, u64)>,
    /// A [`Canceller`] has none.
    _lock: Option<FolderLock>,
}

/// What is known once a request has left.
#[derive(Clone)]
enum Sent {
    Unanswered(String),
    Rejected(String),
}

impl Trader {
    /// Connects to the configured gateways, and loads the day's orders and trades. The client must be logged in.
    ///
    /// Two traders could take each other's confirmations, so a state folder has only one at a time. A
    /// [`Canceller`] works beside it.
    pub fn connect(client: Client) -> Result<Trader, Error> {
        let lock = FolderLock::take(&client.config().state_dir, "BOW trader")?;
        let mut trader = Trader::start(client, &GATEWAYS, Some(lock))?;
        trader.reconcile()?;
        Ok(trader)
    }

    /// Returns when each of these gateways has connected or failed to. The book is still empty.
    fn start(client: Client, gateways: &[Gateway], _lock: Option<FolderLock>) -> Result<Trader, Error> {
        let (feed, account) = (Feed::start(&client, gateways)?, client.config().account.clone());
        let mut untried: Vec<_> =
            gateways.iter().copied().filter(|&gateway| client.config().gateway(gateway).is_some()).collect();
        let deadline = Instant::now() + client.config().timeout;
        let mut trader = Trader {
            client,
            account,
            feed,
            book: Book::default(),
            waiting: VecDeque::new(),
            dropped: 0,
            stale: None,
            _lock,
        };
        while !untried.is_empty() && Instant::now() < deadline && trader.take_event(deadline) {
            if let Some(Event::Ready { gateway } | Event::Down { gateway, .. }) = trader.waiting.back() {
                untried.retain(|untried| untried != gateway);
            }
        }
        Ok(trader)
    }

    /// Has later orders placed for this account, and not for the configured one. See [`Client::find_account`].
    pub fn act_for(&mut self, account: Account) {
        self.account = account;
    }

    /// The orders and trades, as of the last call.
    pub fn book(&self) -> &Book {
        &self.book
    }

    /// For the other servlets.
    pub fn client(&mut self) -> &mut Client {
        &mut self.client
    }

    /// For subscriptions, whose quotes [`wait`](Self::wait) gives.
    pub fn feed(&self) -> &Feed {
        &self.feed
    }

    /// The next event, if one comes in time. The book has it already, and is reconciled here after an outage.
    pub fn wait(&mut self, timeout: Duration) -> Option<Event> {
        let deadline = Instant::now() + timeout.min(Duration::from_secs(86_400));
        while self.waiting.is_empty() {
            let (due, failures) = self.stale.unwrap_or((deadline, 0));
            if self.stale.is_some() && due <= Instant::now() {
                self.stale = Some((Instant::now() + Duration::from_nanos(back_off_ns(failures)), failures + 1));
                let event = self.reconcile().map_or_else(Event::warning, |()| Event::Reconciled);
                self.queue(event);
            } else if !self.take_event(due.min(deadline)) && Instant::now() >= deadline {
                return None;
            }
        }
        match std::mem::take(&mut self.dropped) {
            0 => self.waiting.pop_front(),
            count => Some(Event::warning(format_args!("{count} events were not taken in time; the book has them"))),
        }
    }

    /// Checks the book against the lists of pending orders and of trades.
    pub fn reconcile(&mut self) -> Result<(), Error> {
        self.look_up(&[])
    }

    /// As `reconcile`. If the orders at `cancelled` have had cancellations sent, it does without the trades if it must.
    fn look_up(&mut self, cancelled: &[usize]) -> Result<(), Error> {
        // What was sent before the lists must not be applied after them.
        self.catch_up();
        let user_id = self.client.user_id()?;
        // In this order, an order that has left the first list has its trades in the second.
        let orders = self.client.call(ListOrder::new().user_id(user_id))?;
        match self.client.call(ListTrade::new().user_id(user_id)) {
            Ok(trades) => {
                self.book.reconcile(orders.orders(), trades.trades())?;
                self.stale = None;
            }
            Err(why) if cancelled.is_empty() => return Err(why.into()),
            Err(why) => {
                self.book.take_pending(orders.orders(), cancelled)?;
                self.stale.get_or_insert((Instant::now(), 0));
                self.queue(Event::warning(format_args!(
                    "the trades could not be listed, so more of a cancelled order may have traded than is shown: {why}"
                )));
            }
        }
        Ok(())
    }

    /// Places an order, and waits for its confirmation.
    pub fn place(&mut self, order: &Order, route: Route) -> Result<Outcome, Error> {
        let instrument = self.prepare(order)?;
        self.refresh()?;
        let awaited = self.new_order(order);
        let sent = self.send(order, &instrument, &self.account.clone(), None, route)?;
        Ok(self.outcomes(&[(awaited, sent)]).remove(0))
    }

    /// Places two to four orders on BSE that trade at once or are cancelled, by HTTP. Each leg has an outcome.
    pub fn place_legs(&mut self, legs: &[Order]) -> Result<Vec<Outcome>, Error> {
        let instruments = legs.iter().map(|leg| self.prepare(leg)).collect::<Result<Vec<_>, _>>()?;
        let parties = &Parties::new(self.client.user_id()?, &self.account);
        let entries = legs.iter().zip(&instruments).map(|(order, instrument)| Entry {
            order,
            instrument,
            parties,
            replaces: None,
        });
        let form = entry::multi_leg_form(&entries.collect::<Vec<_>>())?;
        self.refresh()?;
        let awaited: Vec<_> = legs.iter().map(|leg| self.new_order(leg)).collect();
        let sent = self.post(&form)?;
        Ok(self.outcomes(&Vec::from_iter(awaited.into_iter().map(|leg| (leg, sent.clone())))))
    }

    /// Modifies the open order with this id or exchange number. It stays with its account, and its new terms pass the
    /// limits.
    pub fn modify(&mut self, id: i64, change: Change, route: Route) -> Result<Outcome, Error> {
        self.refresh()?;
        let (index, id) = self.open_order(id)?;
        let details = self.client.call(PreEditOrder::new(id))?;
        let old =
            details.order().first().ok_or_else(|| Error::runtime(format_args!("BOW has no pending order {id}")))?;
        let account = Account::of_order(old, &self.account)?;
        let order = change.applied_to(Order::pending(old))?;
        let instrument = self.prepare(&order)?;
        self.catch_up();
        let awaited = Awaited::Modification { index, before: Box::new(self.book.orders()[index].clone()), order };
        let sent = self.send(&order, &instrument, &account, Some(old), route)?;
        Ok(self.outcomes(&[(awaited, sent)]).remove(0))
    }

    fn prepare(&mut self, order: &Order) -> Result<Instrument, Error> {
        order.check()?;
        self.client.instrument(order.key)
    }

    fn new_order(&self, order: &Order) -> Awaited {
        let client = if self.account.is_own() { "" } else { self.account.code() }.to_owned();
        Awaited::New { order: *order, client, known: self.book.orders().len() }
    }

    fn open_order(&self, id: i64) -> Result<(usize, i64), Error> {
        let index =
            self.book.index_of(id).ok_or_else(|| Error::runtime(format_args!("there is no pending order {id}")))?;
        match &self.book.orders()[index] {
            order if order.state() != State::Open => {
                Err(Error::runtime(format_args!("order {id} is already {}", order.state())))
            }
            order => Ok((index, order.id().unwrap_or(id))),
        }
    }

    fn send(
        &mut self,
        order: &Order,
        instrument: &Instrument,
        account: &Account,
        replaces: Option<&OrderDetail>,
        route: Route,
    ) -> Result<Sent, Error> {
        if route == Route::Tcp {
            self.client.check_limits(
                order.key,
                order.side,
                order.qty,
                order.price.unwrap_or(Price::ZERO),
                order.trigger.unwrap_or(Price::ZERO),
            )?;
        }
        let entry = Entry { order, instrument, parties: &Parties::new(self.client.user_id()?, account), replaces };
        match route {
            Route::Http => self.post(&entry.form()),
            Route::Tcp => self.write(&entry.line(self.client.config().tcp_price_unit, self.client.credentials()?.1)?),
        }
    }

    fn post(&mut self, form: &Form) -> Result<Sent, Error> {
        match self.client.send(form) {
            Ok(_) => Ok(Sent::Unanswered("BOW took the request, but did not confirm it".to_owned())),
            Err(CallError::Lost(why)) => Ok(Sent::Unanswered(why.to_string())),
            Err(CallError::Rejected { text }) => Ok(Sent::Rejected(text)),
            Err(CallError::NotSent(error)) => Err(error),
        }
    }

    fn write(&self, line: &str) -> Result<Sent, Error> {
        if self.client.config().gateway(Gateway::Order).is_none() {
            return Err(Error::config("orders over TCP need `order_gateway` in the configuration"));
        }
        self.feed.send_order(line).map(|()| Sent::Unanswered("the order gateway did not answer".to_owned()))
    }

    fn outcomes(&mut self, requests: &[(Awaited, Sent)]) -> Vec<Outcome> {
        let is_open = |(_, sent): &(Awaited, Sent)| matches!(sent, Sent::Unanswered(_));
        let cancelled = Vec::from_iter(requests.iter().filter(|it| is_open(it)).filter_map(|(it, _)| it.cancels()));
        let start = Instant::now();
        let deadline = start + self.client.config().timeout;
        let mut pause = FIRST_LOOK_UP;
        let mut look_up_at = if self.hears_confirmations() { deadline.min(start + pause) } else { start };
        let (mut answers, mut lists, mut is_over) = (vec![None; requests.len()], Ok(()), false);
        loop {
            for (at, (request, _)) in requests.iter().enumerate().filter(|(_, request)| is_open(request)) {
                if answers[at].is_none() {
                    let taken: Vec<usize> = answers.iter().flatten().map(|(index, _)| *index).collect();
                    answers[at] = request.answer(&mut self.book, &taken);
                }
            }
            if is_over || requests.iter().zip(&answers).all(|(request, answer)| answer.is_some() || !is_open(request)) {
                break;
            }
            if Instant::now() >= look_up_at || !self.take_event(look_up_at) {
                is_over = Instant::now() >= deadline;
                lists = self.look_up(&cancelled);
                pause *= 2;
                look_up_at = deadline.min(Instant::now() + pause);
            }
        }
        let lists = lists.map_or_else(
            |why| format!("the lists could not be had: {why}"),
            |()| "the lists do not show it".to_owned(),
        );
        let outcome = |((request, sent), answer): (&(Awaited, Sent), Option<(usize, Outcome)>)| match (answer, sent) {
            (Some((index, Outcome::Confirmed(order))), _)
                if request.needs_another_look(&order) && self.reconcile().is_ok() =>
            {
                Outcome::Confirmed(self.book.orders()[index].clone())
            }
            (Some((index, Outcome::Ended(_))), _) if request.cancels().is_some() && self.only_seems_filled(index) => {
                self.book.was_cancelled(index);
                Outcome::Confirmed(self.book.orders()[index].clone())
            }
            (Some((_, outcome)), _) => outcome,
            (None, Sent::Rejected(text)) => Outcome::Rejected { text: text.clone() },
            (None, Sent::Unanswered(silence)) => Outcome::Unknown { text: format!("{silence}, and {lists}") },
        };
        requests.iter().zip(answers).map(outcome).collect()
    }

    fn hears_confirmations(&self) -> bool {
        GATEWAYS.into_iter().any(|gateway| self.feed.is_ready(gateway))
    }

    /// Brings the book up to date, so that no earlier order can be taken for the next one.
    fn refresh(&mut self) -> Result<(), Error> {
        self.catch_up();
        if self.stale.is_some() || !self.hears_confirmations() { self.reconcile() } else { Ok(()) }
    }

    fn catch_up(&mut self) {
        for _ in 0..MAX_WAITING {
            if !self.take_event(Instant::now()) {
                break;
            }
        }
    }

    /// Says whether an event came by `deadline`.
    fn take_event(&mut self, deadline: Instant) -> bool {
        let Some(event) = self.feed.wait(deadline.saturating_duration_since(Instant::now())) else { return false };
        let fault = if let Event::Message(message) = &event { self.book.apply(message).err() } else { None };
        if fault.is_some() || !matches!(event, Event::Message(_)) {
            self.stale.get_or_insert((Instant::now(), 0));
        }
        self.queue(event);
        fault.into_iter().for_each(|fault| self.queue(Event::warning(fault)));
        true
    }

    fn queue(&mut self, event: Event) {
        if self.waiting.len() == MAX_WAITING {
            self.waiting.pop_front();
            self.dropped += 1;
        }
        self.waiting.push_back(event);
    }
}
