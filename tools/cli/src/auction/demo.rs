//! `boltline auction demo`: a day of two auctions over real sockets, with a restart and three outages in it.

use std::fmt::{Debug, Display};
use std::fs;
use std::path::Path;
use std::time::{Duration, Instant};

use boltline_auction::sim::{Action, Simulator};
use boltline_auction::{
    Client, Config, Event, NewOffer, OfferId, Outcome, Price, Qty, Request, Session, Trade, Update,
};

use super::watch::describe;
use crate::failure::{Failure, Result};
use crate::output::Output;
use crate::table::counted;

const PATIENCE: Duration = Duration::from_secs(60);

pub fn run() -> Result {
    let folder = tempfile::tempdir().map_err(Failure::runtime)?;
    let simulator = Simulator::builder().second_auction(true).start()?;
    let config = configure(&simulator, folder.path())?;
    let mut day = Day::start(&simulator, &config)?;
    day.enter(Session::START)?;
    day.offer("ASTER", 100, 1005)?;
    day.enter(Session::OFFER_ENTRY)?;
    let aster = id_of(day.offer("ASTER", 100, 1005)?)?;
    let banyan = id_of(day.offer("BANYAN", 300, 262)?)?;
    id_of(day.offer("DAHLIA", 100, 3600)?)?;
    day.offer("CEDAR", 75, 40)?;
    day.offer("PIPAL", 10, 172)?;
    day.ask("Update ASTER to 150", Update::new(aster).with_qty(Qty::new(150)).into())?;
    day.ask("Delete BANYAN", Request::Delete(banyan))?;

    day.say("* The exchange takes the next offer, and drops the connection before replying")?;
    simulator.act(Action::LoseReply)?;
    id_of(day.offer("CEDAR", 1000, 41)?)?;
    day.say("* The client dies, starts again, and is given the same offer")?;
    let sent_before = day.sent;
    drop(day);
    let mut day = Day { sent: sent_before, ..Day::start(&simulator, &config)? };
    day.offer("CEDAR", 1000, 41)?;
    day.outage("The connection drops as matching starts", &[Action::Drop, Action::Next])?;
    day.reconcile()?;

    day.enter(Session::START)?;
    day.until(|day| day.client.auction().is_some_and(|auction| auction.number() == 2))?;
    day.enter(Session::OFFER_ENTRY)?;
    day.outage("IML loses the auction system", &[Action::Disconnect])?;
    id_of(day.offer("ASTER", 100, 1005)?)?;
    id_of(day.offer("BANYAN", 2000, 270)?)?;
    day.enter(Session::MATCHING)?;
    day.reconcile()?;

    simulator.act(Action::Next)?;
    day.until(|day| day.client.is_stopped())?;
    agree("counts of offers sent", &[day.sent], &[simulator.offers_received()])?;
    day.say(format_args!(
        "\nReconciled: {} sent, each once, and {}.",
        counted(day.sent, "offer"),
        counted(day.trades.len(), "trade")
    ))
}

/// With long time limits, so that a busy machine adds no outage to the day.
fn configure(simulator: &Simulator, folder: &Path) -> Result<Config> {
    let (path, limit_ms) = (simulator.write_config(folder)?, PATIENCE.as_millis());
    let patient = |text| format!("{text}timeout_ms = {limit_ms}\npatience_ms = {limit_ms}\n");
    let written = fs::read_to_string(&path).and_then(|text| fs::write(&path, patient(text)));
    written.map_err(|why| Failure::unwritable(&path, why))?;
    Ok(Config::load(path)?)
}

fn id_of(outcome: Outcome) -> Result<OfferId> {
    match outcome {
        Outcome::Accepted { offer_id, .. } => Ok(offer_id),
        other => Err(Failure::runtime(format_args!("an offer that should have been accepted was {other}"))),
    }
}

fn agree<T: PartialEq + Debug>(what: &str, ours: &[T], theirs: &[T]) -> Result {
    if ours == theirs {
        return Ok(());
    }
    Err(Failure::runtime(format_args!("the {what} differ: the client has {ours:?}, and the simulator {theirs:?}")))
}

struct Day<'a> {
    simulator: &'a Simulator,
    client: Client,
    readies: u32,
    outcome: Option<Outcome>,
    /// Offers that the exchange answered.
    sent: u64,
    /// As the events told them.
    trades: Vec<Trade>,
}

impl<'a> Day<'a> {
    fn start(simulator: &'a Simulator, config: &Config) -> Result<Self> {
        let client = Client::open(config.clone())?;
        client.broadcast_address().into_iter().for_each(|address| simulator.broadcast_to(address));
        let mut day = Day { simulator, client, readies: 0, outcome: None, sent: 0, trades: Vec::new() };
        day.until(|day| day.readies > 0).map(|()| day)
    }

    fn say(&self, text: impl Display) -> Result {
        let mut out = Output::stdout();
        out.line(text).and_then(|()| out.flush())
    }

    /// Tells the events until none is left and the condition holds.
    fn until(&mut self, holds: impl Fn(&Self) -> bool) -> Result {
        let start = Instant::now();
        while start.elapsed() < PATIENCE {
            match self.client.wait(Duration::from_millis(10))? {
                None if holds(self) => return Ok(()),
                None | Some(Event::Picture(_)) => {}
                Some(Event::Done { outcome, .. }) => self.outcome = Some(outcome),
                Some(event) => {
                    self.say(describe(&event))?;
                    match event {
                        Event::Ready { .. } => self.readies += 1,
                        Event::Trade(trade) => self.trades.push(trade),
                        _ => {}
                    }
                }
            }
        }
        Err(Failure::runtime("the day has stalled"))
    }

    fn enter(&mut self, session: Session) -> Result {
        self.simulator.act(Action::Next)?;
        self.until(|day| day.client.session() == Some(session))
    }

    fn ask(&mut self, what: impl Display, request: Request) -> Result<Outcome> {
        self.client.submit(request);
        self.until(|day| day.outcome.is_some())?;
        let outcome = self.outcome.take().unwrap_or(Outcome::Unknown);
        self.say(format_args!("  {what}: {outcome}")).map(|()| outcome)
    }

    fn offer(&mut self, scrip: &str, qty: i64, rupees: i32) -> Result<Outcome> {
        let offer = NewOffer::new(scrip, Qty::new(qty), Price::rupees(rupees), "C0001");
        let outcome = self.ask(format_args!("Offer {qty} {scrip} at {rupees}"), offer.into())?;
        self.sent += u64::from(matches!(outcome, Outcome::Accepted { .. } | Outcome::Rejected { .. }));
        Ok(outcome)
    }

    fn outage(&mut self, what: &str, actions: &[Action]) -> Result {
        let before = self.readies;
        self.say(format_args!("* {what}"))?;
        actions.iter().try_for_each(|action| self.simulator.act(*action))?;
        self.until(|day| day.readies > before)
    }

    /// Goes on to member query, and compares the two sides there.
    fn reconcile(&mut self) -> Result {
        self.enter(Session::MEMBER_QUERY)?;
        // A request waits for the downloads that this session starts.
        self.ask("Picture of ASTER", Request::Picture("ASTER".to_owned()))?;
        let offers: Vec<_> = self.client.offers()?.cloned().collect();
        agree("offers", &offers, &self.simulator.offers())?;
        agree("trades", &self.trades, &self.simulator.trades())?;
        let (offers, trades) = (counted(offers.len(), "offer"), counted(self.trades.len(), "trade"));
        self.say(format_args!("Client and simulator agree on this auction's {offers} and the day's {trades}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_trade_that_the_client_did_not_report_fails_the_reconciliation() {
        let (folder, simulator) = (tempfile::tempdir().unwrap(), Simulator::builder().start().unwrap());
        let mut day = Day::start(&simulator, &configure(&simulator, folder.path()).unwrap()).unwrap();
        [Session::START, Session::OFFER_ENTRY].into_iter().for_each(|session| day.enter(session).unwrap());
        day.offer("ASTER", 100, 1005).unwrap();
        day.enter(Session::MATCHING).unwrap();
        day.until(|day| !day.trades.is_empty()).unwrap();
        day.trades.clear();
        assert!(matches!(day.reconcile(), Err(Failure::Runtime(text)) if text.starts_with("the trades differ")));
    }
}
