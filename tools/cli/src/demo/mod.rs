//! `boltline demo`: the engine trades against the simulator, and the two must then agree.
//!
//! Each price comes from the feed's book. Along the way both lines of every partition lose datagrams, and the strategy
//! waits for a snapshot. Threads spin only if each session, the feed, the strategy and the simulator can have a core.

mod latency;
mod live;
mod maker;
mod reconcile;
mod report;
mod trader;

use std::collections::BTreeSet;
use std::num::NonZero;
use std::path::{self, PathBuf};
use std::time::Duration;

use boltline::operator::Operator;
use boltline::{Config, Engine, Idle, Instrument, Instruments, Price, Segment, today};
use boltline_sim::{Liquidity, SessionSpec, Simulator, Throttle};

use self::trader::{MOST_LOTS, Trader};
use crate::config::PATIENT_SESSIONS;
use crate::failure::{Failure, Result};
use crate::output::Output;
use crate::process::Interrupts;
use crate::table::{counted, grouped};
use crate::{market, top};

/// How many instruments are traded, in all segments together.
const TRADED: usize = 6;
/// Where an instrument with no close in its files trades.
const MADE_UP_CLOSE_TICKS: i64 = 2000;
/// Between two heartbeats of a product, and two snapshots, which is how long a loss holds trading up.
const FEED_INTERVAL: Duration = Duration::from_millis(100);

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  boltline demo\n  boltline demo --top\n  boltline demo --market-maker")]
pub struct Args {
    /// BSE's master and price-band files [default: a made-up market]
    #[arg(long, num_args = 1.., value_name = "FILE")]
    instruments: Vec<PathBuf>,
    /// How many seconds to trade, up to 60, which is the default with --top. It ends early after 200,000 day orders
    #[arg(long, default_value = "3", default_value_if("top", "true", "60"), value_name = "N", value_parser = seconds)]
    seconds: Duration,
    /// Quote a made-up chain of 400 options instead, for 1 to 10 whole seconds of fake time
    #[arg(long, conflicts_with = "instruments")]
    market_maker: bool,
    /// Trade slowly, and show it as `boltline top` does. q ends it
    #[arg(long, conflicts_with = "market_maker")]
    top: bool,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.0..=60.0).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("expected a number from 0 to 60")
}

pub fn run(args: Args) -> Result {
    if args.market_maker {
        return maker::run(args.seconds);
    }
    if args.top {
        top::require_a_terminal()?;
    }
    let interrupted = Interrupts::catch()?.on_first(|| ())?;
    let instruments = market::load(&args.instruments)?;
    let traded = choose(&instruments)?;
    let mut segments: Vec<Segment> = traded.iter().map(Instrument::segment).collect();
    segments.dedup();
    let (idle, waiting) = idle(segments.len());

    let mut out = Output::stdout();
    let source = if args.instruments.is_empty() { "a made-up market" } else { "the master files" };
    out.line("Boltline trades against its simulated BSE, over TCP and UDP on this machine.\n")?;
    out.line(format_args!(
        "  Market    {} of the {} instruments in {source}",
        traded.len(),
        grouped(instruments.len())
    ))?;
    let sessions = counted(segments.len(), "session");
    out.line(format_args!("  Engine    {sessions} on ETI 2.4, encrypted, with risk checks and the journal on"))?;
    out.line("  Feed      EOBI on lines A and B, which will both lose some of it")?;
    out.line(format_args!("  Threads   {waiting}"))?;
    out.flush()?;

    let folder = tempfile::Builder::new().prefix("boltline-demo-").tempdir().map_err(Failure::runtime)?;
    let (throttle, limits) =
        if args.top { (Throttle::new(300, 1000), live::limits(&traded)) } else { (Throttle::OFF, String::new()) };
    let simulator = start_simulator(&instruments, &traded, &segments, throttle)?;
    let path = simulator.write_config_with(&folder, &(settings(&args.instruments, &traded)? + &limits));
    let config = Config::load(path.map_err(|error| Failure::unwritable(folder.path(), error))?)?.with_idle(idle);
    let operator = Operator::new(config.state_dir());
    let engine = Engine::start(config)?;
    let mut trader = Trader::ready(engine.router("main")?, &simulator, &traded, segments.len())?;
    let refusals = trader.make_mistakes()?;
    let elapsed = if args.top {
        live::trade(&mut trader, Operator::new(operator.state_dir()), args.seconds, &interrupted)?
    } else {
        trader.trade(args.seconds, &interrupted)?
    };
    let reconciled = reconcile::run(&mut trader, &operator, &simulator, &traded)?;
    let control = engine.control();
    engine.stop();

    let tally = &trader.tally;
    out.section(format_args!("Orders, in {:.1} s", elapsed.as_secs_f64()), report::orders(tally))?;
    out.section("Fills and positions", report::positions(tally, &traded, &reconciled))?;
    out.section("Market data", report::feed(tally, &reconciled))?;
    out.section("Mistakes made on purpose, and refused before they were sent", report::refusals(&refusals))?;
    latency::print(tally, &control.latency(), idle, &mut out)?;
    report::verdict(&reconciled.checks, "They agree. To trade by hand, start with `boltline init`.", &mut out)
}

/// By segment, and each with a close.
fn choose(instruments: &Instruments) -> Result<Vec<Instrument>> {
    let each = TRADED / market::segments(instruments).count().max(1);
    let chosen = market::segments(instruments).flat_map(|segment| market::liveliest(instruments, segment, each));
    let with_a_close = |listed: &Instrument| {
        let made_up = Price::from_raw(listed.tick().raw().saturating_mul(MADE_UP_CLOSE_TICKS));
        listed.clone().with_close(listed.close().or(listed.band().map(|(low, _)| low)).unwrap_or(made_up))
    };
    let traded: Vec<Instrument> = chosen.map(with_a_close).collect();
    if traded.is_empty() {
        let (listed, today) = (counted(instruments.len(), "instrument"), today());
        return Err(Failure::input(format_args!(
            "nothing can be traded on {today}: the files list {listed}, all suspended or expired"
        )));
    }
    Ok(traded)
}

/// How the threads will wait, and that in words.
fn idle(sessions: usize) -> (Idle, String) {
    // Each session, the feed and the strategy would spin, and the simulator needs a core beside them.
    let (needed, cores) = (sessions + 3, std::thread::available_parallelism().map_or(1, NonZero::get));
    if needed <= cores {
        (Idle::Spin, format!("spinning, on {} of {cores} cores, not pinned", needed - 1))
    } else {
        (Idle::Park, format!("parked when idle: spinning would need {needed} cores, and there are only {cores}"))
    }
}

fn start_simulator(
    instruments: &Instruments,
    traded: &[Instrument],
    segments: &[Segment],
    throttle: Throttle,
) -> Result<Simulator> {
    let as_traded = |listed: &Instrument| traded.iter().find(|it| it.id() == listed.id()).unwrap_or(listed).clone();
    // Thousands of idle products would fill the feed with their snapshots. The engine recovers every partition that its
    // masters name, so each keeps one instrument.
    let mut partitions = BTreeSet::new();
    let is_listed = |listed: &&Instrument| {
        partitions.insert((listed.segment(), listed.partition())) || traded.iter().any(|it| it.id() == listed.id())
    };
    let instruments =
        Instruments::from_list(instruments.iter().filter(is_listed).map(as_traded)).map_err(Failure::input)?;
    let liquidity = Liquidity::new(traded.iter().map(Instrument::id)).step(Duration::from_millis(2));
    let session = |segment| SessionSpec::new(market::session_id(segment)).segment(segment).throttle(throttle);
    let builder = Simulator::builder().instruments(instruments).liquidity(liquidity);
    let builder = builder.feed(true).feed_heartbeat_interval(FEED_INTERVAL).feed_snapshot_interval(FEED_INTERVAL);
    Ok(segments.iter().fold(builder, |builder, &segment| builder.session(session(segment))).start()?)
}

/// The keys to lay over the simulator's own configuration.
fn settings(files: &[PathBuf], traded: &[Instrument]) -> Result<String> {
    let mut text = format!("{PATIENT_SESSIONS}\n");
    if !files.is_empty() {
        let files: Vec<PathBuf> = files.iter().map(path::absolute).collect::<Result<_, _>>().map_err(Failure::input)?;
        // A JSON array of strings is a TOML one too.
        text += &format!("instruments = {}\n", serde_json::to_string(&files).map_err(Failure::input)?);
    }
    for instrument in traded {
        let (id, most) = (instrument.id(), instrument.lot().get() * MOST_LOTS);
        text += &format!("[risk.instrument.\"{id}\"]\nmax_order_qty = {most}\n");
    }
    Ok(text)
}
