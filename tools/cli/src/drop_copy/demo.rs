//! `boltline drop-copy demo`: a trading day with its mishaps, against the simulator, and then a reconciliation.

use std::time::{Duration, Instant};

use boltline_drop_copy::sim::Simulator;
use boltline_drop_copy::{Book, Bookmark, Client, Config, Event, Follower, Kind};

use super::report::{position_table, read_book};
use super::sim::{act, trade_at_random};
use crate::failure::{Failure, Result};
use crate::output::Output;
use crate::process::{Interrupted, Interrupts};
use crate::table::{Table, grouped};

/// How long it waits for any one event.
const PATIENCE: Duration = Duration::from_secs(60);

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  boltline drop-copy demo\n  boltline drop-copy demo --trades 1000000")]
pub struct Args {
    /// About how many trades the day has
    #[arg(long, default_value_t = 6000, value_name = "COUNT", value_parser = clap::value_parser!(u32).range(6..=5_000_000))]
    trades: u32,
    /// The seed of the trades
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

pub fn run(args: Args) -> Result {
    let interrupted = Interrupts::catch()?.on_first(|| {})?;
    let folder = tempfile::tempdir().map_err(Failure::runtime)?;
    let simulator = Simulator::builder().seed(args.seed).start()?;
    let config = Config::load(simulator.write_config(folder.path())?)?;
    let (book, out) = (Book::new(), Output::stdout());
    let mut day = Day { simulator, interrupted, out, batch: args.trades / 6, book, kinds: Vec::new(), outages: 0 };

    day.at("09:08", "The pre-open has matched. The client signs on late, and downloads it.")?;
    let mut client = Client::open(config.clone())?;
    day.catch_up(&mut client)?;
    day.at("09:15", "The market opens, and trades arrive as they are made.")?;
    day.catch_up(&mut client)?;

    act(&day.simulator, "drop")?;
    day.at("11:00", "The connection drops, and trading goes on.")?;
    day.catch_up(&mut client)?;
    act(&day.simulator, "corrupt checksum")?;
    day.at("12:30", "A packet is damaged on its way.")?;
    day.catch_up(&mut client)?;

    day.at("14:00", "The client crashes with trades stored and not yet reported, and is restarted.")?;
    // It dies before it has dealt with this event, so the event must come again.
    day.next_event(&mut client)?;
    drop(client);
    act(&day.simulator, "drop")?;
    let mut client = Client::open(config.clone())?;
    day.catch_up(&mut client)?;
    day.at("15:40", "The closing session.")?;
    day.catch_up(&mut client)?;
    client.close()?;

    day.reconcile(&read_book(Follower::new(config.state_dir(), Bookmark::START))?)
}

struct Day {
    simulator: Simulator,
    interrupted: Interrupted,
    out: Output,
    /// How many trades each part of the day has.
    batch: u32,
    /// Made of the events as they were reported.
    book: Book,
    kinds: Vec<Kind>,
    outages: u32,
}

impl Day {
    fn at(&mut self, time: &str, story: &str) -> Result {
        self.out.line(format_args!("{time}  {story}"))?;
        act(&self.simulator, &format!("time {time}"))?;
        trade_at_random(&self.simulator, self.batch)?;
        self.out.flush()
    }

    fn catch_up(&mut self, client: &mut Client) -> Result {
        let made = self.simulator.messages();
        while (self.kinds.len() as u64) < made {
            match self.next_event(client)? {
                Event::Trade(message) => {
                    self.book.apply(&message);
                    self.kinds.push(message.kind());
                }
                Event::Ready { streams, .. } => self.out.line(format_args!("         ready: {streams} streams"))?,
                Event::Down { text, .. } => {
                    self.outages += 1;
                    self.out.line(format_args!("         down: {text}"))?;
                }
                other => return Err(Failure::runtime(format_args!("the simulator caused {other:?}"))),
            }
        }
        Ok(())
    }

    fn next_event(&self, client: &mut Client) -> Result<Event> {
        let started = Instant::now();
        while started.elapsed() < PATIENCE {
            if self.interrupted.is_set() {
                return Err(Failure::runtime("interrupted before the day had ended"));
            }
            if let Some(event) = client.wait(super::TICK)? {
                return Ok(event);
            }
        }
        Err(Failure::runtime(format_args!("trades are missing: nothing came for {PATIENCE:?}")))
    }

    fn reconcile(&mut self, stored: &Book) -> Result {
        let mut events = Table::new(&["Event", ">Count"]);
        for (name, kind) in [
            ("trade", Kind::Confirmed),
            ("trade_cancelled", Kind::Cancelled),
            ("trade_cancel_rejected", Kind::CancelRejected),
            ("trade_modified", Kind::Modified),
        ] {
            events.row(&[&name, &grouped(self.kinds.iter().filter(|&&reported| reported == kind).count())]);
        }
        events.row(&[&"down", &self.outages]);
        self.out.section("Reported", events)?;
        self.out.section("Net positions", position_table(&stored.positions()?))?;

        for (name, book) in [("reported", &self.book), ("stored", stored)] {
            let mut differences = self.simulator.differences(book);
            differences.extend((book.reconfirmed() > 0).then(|| "a trade came twice".to_owned()));
            if !differences.is_empty() {
                let differences = differences.join("; ");
                return Err(Failure::runtime(format_args!("the {name} trades do not reconcile: {differences}")));
            }
        }
        self.out.line(format_args!(
            "\nReconciled: all {} trades, as reported and as stored, and every account's position equal the simulator's.",
            grouped(stored.trades().len())
        ))?;
        self.out.flush()
    }
}
