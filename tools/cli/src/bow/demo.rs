//! `boltline bow demo`: a short day against the simulator, with an outage and a lost answer in it.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use boltline_bow::servlets::ListNetPosition;
use boltline_bow::sim::{OTP, Simulator};
use boltline_bow::{
    Booked, Change, Client, Config, Error, Event, Gateway, Key, Message, Order, Outcome, Password, Price, Qty, Route,
    Side, Subscription, Trader,
};

use super::trade::described;
use crate::failure::{Failure, Result};
use crate::output::Output;
use crate::table::{Table, counted};

const PATIENCE: Duration = Duration::from_secs(60);
const GATEWAYS: [Gateway; 2] = [Gateway::Order, Gateway::Broadcast];

struct Day {
    simulator: Simulator,
    trader: Trader,
    out: Output,
}

pub fn run() -> Result {
    let (simulator, folder) = (Simulator::builder().start()?, tempfile::tempdir().map_err(Failure::runtime)?);
    let mut client = Client::open(Config::load(simulator.write_config(folder.path())?)?)?;
    client.log_in()?;
    client.request_otp()?;
    client.confirm_otp(&Password::new(OTP)?)?;
    let mut key = |symbol| {
        Ok::<_, Failure>(
            client.master()?.with_symbol(symbol)?.first().ok_or_else(|| Failure::runtime("the master is empty"))?.key(),
        )
    };
    let (aster, dollar) = (key("ASTER")?, key("USDINR")?);

    let mut day = Day { simulator, trader: Trader::connect(client)?, out: Output::stdout() };
    day.out.line(format_args!("Logged in to the simulator at {}, with a one-time password.\n", day.simulator.url()))?;
    day.trade(aster, dollar)?;
    day.reconcile()?;
    day.trader.client().log_out()?;
    day.out.flush()
}

impl Day {
    fn trade(&mut self, aster: Key, dollar: Key) -> Result {
        let order = |key, side, qty, rupees| Order::limit(key, side, Qty::new(qty), Price::rupees(rupees));
        self.until("both gateways", |day, _| day.connections() == 2)?;
        self.trader.feed().subscribe(&Subscription::Touchlines(1, vec![aster]));
        self.step("HTTP: buy 150", |trader| trader.place(&order(aster, Side::Buy, 150, 1001), Route::Http))?;
        self.step("TCP: sell 3", |trader| trader.place(&order(dollar, Side::Sell, 3, 84), Route::Tcp))?;
        let bid = self.step("TCP: bid for 40", |trader| trader.place(&order(aster, Side::Buy, 40, 990), Route::Tcp))?;
        self.step("HTTP: raise the bid", |trader| {
            trader.modify(bid, Change::default().price(Some(Price::rupees(995))), Route::Http)
        })?;
        let offer =
            self.step("HTTP: offer 25", |trader| trader.place(&order(aster, Side::Sell, 25, 1020), Route::Http))?;
        self.step("TCP: make the offer 30", |trader| {
            trader.modify(offer, Change::default().qty(Qty::new(30)), Route::Tcp)
        })?;
        match self.trader.place(&order(aster, Side::Buy, 9000, 1000), Route::Tcp) {
            Err(refusal) => self.say("TCP: buy 9,000", refusal)?,
            Ok(outcome) => {
                return Err(Failure::runtime(format_args!("an order above the limit was sent: {outcome:?}")));
            }
        }

        let fallen = Price::rupees(994);
        GATEWAYS.into_iter().for_each(|gateway| self.simulator.set_down(gateway, true));
        self.simulator.move_price(aster, fallen)?;
        self.say("Both gateways drop", "the market falls to 994, and fills the bid unheard")?;
        self.until("the outage to be seen", |_, event| matches!(event, Some(Event::Down { .. })))?;
        GATEWAYS.into_iter().for_each(|gateway| self.simulator.set_down(gateway, false));
        self.until(
            "the subscription to be made again",
            |_, event| matches!(event, Some(Event::Message(Message::Touchline(quote))) if quote.low() == Some(fallen)),
        )?;
        self.until("both gateways, and the fill", |day, _| {
            day.connections() >= 4 && day.trader.book().get(bid).is_some_and(|bid| bid.leaves() == Qty::ZERO)
        })?;
        self.say("They are back", self.trader.book().get(bid).map_or_else(String::new, described))?;

        self.step("TCP: cancel the offer", |trader| trader.cancel(offer, Route::Tcp))?;
        self.simulator.lose_next_answer();
        self.step("HTTP: bid, answer lost", |trader| trader.place(&order(aster, Side::Buy, 15, 980), Route::Http))?;
        Ok(())
    }

    fn say(&mut self, title: &str, text: impl std::fmt::Display) -> Result {
        self.out.line(format_args!("{title:<24}{text}"))
    }

    /// Gives the id of the order that is confirmed, once the book has the trades that it made at once.
    fn step(&mut self, title: &str, request: impl FnOnce(&mut Trader) -> Result<Outcome, Error>) -> Result<i64> {
        let number = match request(&mut self.trader)? {
            Outcome::Confirmed(order) => order.order_number().unwrap_or_default(),
            other => return Err(Failure::runtime(format_args!("{title}: {other:?}"))),
        };
        self.until(title, |day, _| {
            let filled =
                day.simulator.orders().iter().find(|order| order.order_number == number).map(|order| order.filled);
            day.trader.book().get(number).is_some_and(|order| order.id().is_some() && Some(order.filled()) == filled)
        })?;
        let order = self.trader.book().get(number);
        let id = order.and_then(Booked::id).unwrap_or_default();
        self.say(title, order.map_or_else(String::new, described)).map(|()| id)
    }

    /// How many the simulator has taken. It acknowledges none.
    fn connections(&self) -> u64 {
        self.simulator.operations().get("CONNECT").copied().unwrap_or(0)
    }

    fn until(&mut self, what: &str, is_so: impl Fn(&Day, Option<Event>) -> bool) -> Result {
        let deadline = Instant::now() + PATIENCE;
        while Instant::now() < deadline {
            let event = self.trader.wait(Duration::from_millis(10));
            if is_so(self, event) {
                return Ok(());
            }
        }
        Err(Failure::runtime(format_args!("gave up waiting for {what}")))
    }

    /// Compares the book, and the positions that BOW lists, with what the simulator holds.
    fn reconcile(&mut self) -> Result {
        let standing =
            |order: &Booked| (order.order_number(), order.state(), order.price(), order.filled(), order.leaves());
        let ours: Vec<_> = self.trader.book().orders().iter().map(standing).collect();
        let theirs = self.simulator.orders().into_iter();
        let theirs: Vec<_> = theirs
            .map(|order| (Some(order.order_number), order.state, Some(order.price), order.filled, order.leaves))
            .collect();
        if ours != theirs {
            return Err(Failure::runtime(format_args!("the book has {ours:?}, and the simulator {theirs:?}")));
        }
        let mut positions = BTreeMap::<Key, [i64; 3]>::new();
        for fill in self.trader.book().fills() {
            positions.entry(fill.key).or_default()[0] += fill.side.sign() * fill.qty.get();
        }
        for row in self.trader.client().call(ListNetPosition::new())?.detailed() {
            positions.entry(row.key()).or_default()[1] += row.net_qty().get();
        }
        for (key, qty) in self.simulator.positions() {
            positions.entry(key).or_default()[2] += qty.get();
        }
        let mut table = Table::new(&["INSTRUMENT", ">BOOK", ">LISTED", ">SIMULATOR"]);
        positions.iter().for_each(|(key, [book, listed, simulator])| table.row(&[key, book, listed, simulator]));
        self.out.section("Positions", table)?;
        if positions.values().any(|[book, listed, simulator]| book != simulator || listed != simulator) {
            return Err(Failure::runtime("the positions differ from the simulator's"));
        }
        let (orders, trades) = (counted(ours.len(), "order"), counted(self.trader.book().fills().len(), "trade"));
        self.out.line(format_args!("\nReconciled: {orders} and {trades} equal the simulator's."))
    }
}
