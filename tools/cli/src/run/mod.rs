//! `boltline run`: one strategy, which is whatever writes to standard input and reads standard output.

mod command;
mod fields;
mod reply;
mod shell;

use std::path::PathBuf;

use boltline::{Config, Engine, Idle};

use self::shell::Shell;
use crate::failure::Result;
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
    /// Which of the configuration's strategies to be, if it has several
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
    let config = if args.take_over { config.take_over() } else { config };
    let strategy = config::choose("strategy", args.strategy.as_deref(), config.strategy_names())?;
    for (session, _) in &args.from_seq {
        config::choose("session", Some(session), config.session_names())?;
    }

    let start = Start::now();
    let engine = Engine::start(config.clone())?;
    let mut router = engine.router(strategy)?;
    router.set_idle(Idle::Park);
    for (name, seq) in &args.from_seq {
        router.session(name).into_iter().for_each(|session| router.resume_after(session, *seq));
    }

    let waker = router.waker();
    let interrupted = interrupts.on_first(move || waker.wake())?;
    let ((sender, input), waker) = (crossbeam_channel::bounded(QUEUED_LINES), router.waker());
    lines::spawn(move |line| sender.send(line).inspect(|()| waker.wake()).is_ok())?;

    let mut shell = Shell::new(router, &config, &args.config, strategy, start);
    let served = shell.serve(&input, &interrupted);
    engine.stop();
    served.and_then(|()| shell.print_the_rest())
}
