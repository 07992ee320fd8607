//! Times the replay of a large day, and fails if it takes 200 bytes of memory a trade or more.
//!
//! `cargo run --release -p boltline-drop-copy --example replay [TRADES...]`
//!
//! This process is the simulator. Each phase runs in a child, so that the peak of memory is the phase's own.

use std::error::Error;
use std::process::Command;
use std::time::{Duration, Instant};
use std::{env, fs};

use boltline_drop_copy::sim::Simulator;
use boltline_drop_copy::{Book, Bookmark, Client, Config, Event, Follower};

const MAX_BYTES_A_TRADE: u64 = 200;

type Result<T = ()> = std::result::Result<T, Box<dyn Error>>;

fn main() -> Result {
    let args: Vec<String> = env::args().skip(1).collect();
    match &args.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["--phase", phase, config, trades, messages] => measure(phase, config, trades.parse()?, messages.parse()?),
        [] => ["250000", "1000000"].into_iter().try_for_each(replay),
        sizes => sizes.iter().copied().try_for_each(replay),
    }
}

fn replay(trades: &str) -> Result {
    let (simulator, folder) = (Simulator::builder().start()?, tempfile::tempdir()?);
    simulator.act(format!("random {trades}").parse()?)?;
    let (config, messages) = (simulator.write_config(folder.path())?, simulator.messages().to_string());
    for phase in ["download", "restart", "book"] {
        let mut child = Command::new(env::current_exe()?);
        if !child.args(["--phase", phase]).arg(&config).args([trades, &messages]).status()?.success() {
            return Err(format!("the phase {phase} failed").into());
        }
    }
    Ok(())
}

fn measure(phase: &str, config: &str, trades: u64, messages: u64) -> Result {
    let (config, started) = (Config::load(config)?, Instant::now());
    match phase {
        "download" => download(Client::open(config)?, messages)?,
        "restart" => Client::open(config)?.close()?,
        _ => book(Follower::new(config.state_dir(), Bookmark::START), trades)?,
    }
    let (seconds, bytes) = (started.elapsed().as_secs_f64(), peak_bytes()? / trades);
    println!("{trades:>9} trades  {phase:<8}  {:>9.0} trades/s  {bytes:>3} bytes a trade", trades as f64 / seconds);
    if bytes >= MAX_BYTES_A_TRADE {
        return Err(format!("that is not under {MAX_BYTES_A_TRADE} bytes").into());
    }
    Ok(())
}

fn download(mut client: Client, mut messages: u64) -> Result {
    while messages > 0 {
        let event = client.wait(Duration::from_secs(60))?.ok_or("trades are missing")?;
        messages -= u64::from(matches!(event, Event::Trade(_)));
    }
    Ok(client.close()?)
}

fn book(mut follower: Follower, trades: u64) -> Result {
    let mut book = Book::new();
    while let Some(Event::Trade(message)) = follower.poll()? {
        book.apply(&message);
    }
    if book.trades().len() as u64 != trades || book.positions()?.is_empty() {
        return Err("the book is not whole".into());
    }
    Ok(())
}

/// The most that this process has had resident.
fn peak_bytes() -> Result<u64> {
    let status = fs::read_to_string("/proc/self/status")?;
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).ok_or("the kernel gives no VmHWM")?;
    Ok(peak.trim_end_matches("kB").trim().parse::<u64>()? * 1024)
}
