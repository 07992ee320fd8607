//! `boltline run`: one strategy, which is whatever writes to standard input and reads standard output. It also
//! serves the strategies that attach from processes of their own, and there may be no other.

mod command;
mod fields;
mod reply;
mod service;
mod shell;

use std::path::PathBuf;

use boltline::{Config, Engine, Idle};

use self::shell::Shell;
use crate::failure::{Failure, Result};
use crate::output::{log, start_logging};
use crate::process::{Interrupts, Start, forbid_core_dumps};
use crate::{config, lines};

/// How far the reader may run ahead. Beyond that, whoever writes to standard input waits.
const QUEUED_LINES: usize = 1024;

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  boltline run desk/boltline.toml\n  \
    boltline run desk/boltline.toml --strategy maker --from-seq eq1=120")]
pub struct Args {
    /// The configuration file
    config: PathBuf,
    /// This host is a spare with no journal: start halted, and rebuild positions from the exchange
    #[arg(long)]
    take_over: bool,
    /// Print again the session's events after number N; 0 is the start of the day
    #[arg(long, value_name = "SESSION=N", value_parser = session_and_seq)]
    from_seq: Vec<(String, u64)>,
    /// Which of the configuration's strategies to be, if several do not attach
    #[arg(long, value_name = "NAME")]
    strategy: Option<String>,
}

fn session_and_seq(text: &str) -> Result<(String, u64), &'static str> {
    let parsed = text.split_once('=').and_then(|(session, seq)| Some((session.to_owned(), seq.parse().ok()?)));
    parsed.ok_or("expected a session's name and an event's number, such as eq1=120")
}

pub fn run(args: Args) -> Result {
    let interrupts = Interrupts::catch()?;
    forbid_core_dumps()?;
    let config = Config::load(&args.config)?;
    start_logging(&config);
    config.warnings().iter().for_each(|warning| log("warning", warning));
    if config.instruments().is_empty() {
        return Err(Failure::input("`instruments` names no instrument, so every order would be refused"));
    }
    let config = if args.take_over { config.take_over() } else { config };
    let is_resident = |name: &str| config.resident_strategies().any(|resident| resident == name);
    if let Some(name) =
        config.strategy_names().find(|&name| args.strategy.as_deref() == Some(name) && !is_resident(name))
    {
        return Err(Failure::input(format_args!(
            "strategy {name} has `attach = true`, so `run` serves it and cannot be it"
        )));
    }
    if !config.strategy_names().any(is_resident) {
        if args.strategy.is_some() || !args.from_seq.is_empty() {
            return Err(Failure::input("every strategy attaches, so --strategy and --from-seq have nothing to act on"));
        }
        return service::serve(config, interrupts);
    }
    let strategy = config::choose("strategy", args.strategy.as_deref(), config.resident_strategies())?;
    for (session, _) in &args.from_seq {
        config::choose("session", Some(session), config.session_names())?;
    }

    let start = Start::now();
    let engine = Engine::start(config.clone())?;
    let mut router = engine.router(strategy)?;
    router.set_idle(Idle::Park);
    for (name, seq) in &args.from_seq {
        router.session(name).into_iter().for_each(|session| router.read_from_seq(session, *seq));
    }

    let waker = router.waker();
    let interrupted = interrupts.on_first(move || waker.wake())?;
    let ((sender, input), waker) = (crossbeam_channel::bounded(QUEUED_LINES), router.waker());
    lines::spawn(move |line| sender.send(line).inspect(|()| waker.wake()).is_ok())?;

    let mut shell = Shell::new(router, &config, &args.config, strategy, start, interrupted);
    let served = shell.serve(&input);
    engine.stop();
    served.and_then(|()| shell.print_the_rest())
}
