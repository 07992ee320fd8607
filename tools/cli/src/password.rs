//! `boltline password`: logs one session on, and changes its password or its traders' (manual 5.2.4).

use std::io::{self, BufRead, IsTerminal, Read};
use std::path::PathBuf;
use std::time::Duration;

use boltline::{Cmd, Config, Engine, Event, EventKind, Idle, Password};
use zeroize::Zeroizing;

use crate::config;
use crate::failure::{Failure, Result};
use crate::output::{Output, log};
use crate::process::{Interrupts, Start};

/// Far more than any password, so that a line that is cut here is refused for its length.
const MAX_LINE_BYTES: usize = 256;

#[derive(clap::Args)]
#[command(after_help = "\
A new password is never an argument. On a terminal it is asked for twice. Otherwise each is a line of standard input: \
the session's first, then the traders' in the order given.

Examples:
  boltline password boltline.toml --session eq1
  boltline password boltline.toml --session eq1 --trader 600100002 --and-session")]
pub struct Args {
    /// The configuration file. The engine must not be running on it
    config: PathBuf,
    /// Which session, if there are several
    #[arg(long, value_name = "NAME")]
    session: Option<String>,
    /// Change this trader's password, and not the session's
    #[arg(long, value_name = "ID")]
    trader: Vec<u32>,
    /// With --trader, change the session's password too, in the same logon
    #[arg(long, requires = "trader")]
    and_session: bool,
}

/// A trader's id, or `None` for the session itself.
type Account = Option<u32>;

pub fn run(args: Args) -> Result {
    let config = config::load(&args.config)?;
    let session = config::choose("session", args.session.as_deref(), config.session_names())?.to_owned();
    let title = |account: Account| account.map_or_else(|| format!("session {session}"), |id| format!("trader {id}"));
    let own = (args.and_session || args.trader.is_empty()).then_some(None);
    let mut unchanged: Vec<Account> = own.into_iter().chain(args.trader.iter().copied().map(Some)).collect();
    let mut config = config.for_logon_only(&session)?.with_idle(Idle::Park);
    for &account in &unchanged {
        config = config.change_password(&session, account, read_new(&title(account), Password::check_policy)?)?;
    }

    let (mut out, mut expired, mut cause) = (Output::stdout(), Vec::new(), None);
    for event in log_on_and_out(config, &session)? {
        match event.kind() {
            EventKind::PasswordChanged { trader_id, .. } => {
                unchanged.retain(|account| account != trader_id);
                expired.retain(|account| account != trader_id);
                out.line(format_args!("The password of {} has been changed.", title(*trader_id)))?;
                out.line("  Put the new one in the variable or file that the configuration names for it,")?;
                out.line(
                    "  and wherever else this account is configured. This engine will not send the old one again.",
                )?;
            }
            EventKind::PasswordExpiry { trader_id, expired: true, .. } => expired.push(*trader_id),
            EventKind::Rejected { cmd: Cmd::ChangePassword, code, text, .. } => {
                cause = Some(format!("the exchange answered {code}: {text}"));
            }
            EventKind::Down { text, .. } => cause = cause.or(Some(text.to_string())),
            EventKind::Ready { .. } => {
                cause = cause.or(Some("the session logged on, so the new password may be in force already".to_owned()));
            }
            _ => {}
        }
    }
    for account in expired {
        log("warning", format_args!("the password of {} has expired, and this was its grace logon", title(account)));
    }
    out.flush()?;
    let Some(&account) = unchanged.first() else { return Ok(()) };
    let cause = cause.as_deref().unwrap_or("interrupted");
    Err(Failure::runtime(format_args!("no change of the password of {} was confirmed: {cause}", title(account))))
}

/// Asks for a new password, which must pass `check`.
pub fn read_new(title: &str, check: fn(&Password) -> Result<(), boltline::Error>) -> Result<Password> {
    let read = |prompt: &str| ask("new password", prompt);
    let password = read(&format!("New password for {title}: "))?;
    check(&password)?;
    if io::stdin().is_terminal() && read("Again: ")? != password {
        return Err(Failure::input("the two passwords differ"));
    }
    Ok(password)
}

/// Prompts on a terminal, and otherwise takes a line of standard input. `what` is the secret's name in a complaint.
pub fn ask(what: &str, prompt: &str) -> Result<Password> {
    let refuse = |why: &dyn std::fmt::Display| Failure::input(format_args!("the {what} cannot be read: {why}"));
    let text =
        if io::stdin().is_terminal() { rpassword::prompt_password(prompt).map(Zeroizing::new) } else { read_line() };
    Password::new(text.map_err(|why| refuse(&why))?.trim()).map_err(|why| refuse(&why))
}

fn read_line() -> io::Result<Zeroizing<String>> {
    // It never grows, so no copy is left behind.
    let mut line = Zeroizing::new(Vec::with_capacity(MAX_LINE_BYTES));
    io::stdin().lock().take(MAX_LINE_BYTES as u64).read_until(b'\n', &mut line)?;
    Ok(boltline_base::text::decode(&line))
}

/// The events of one logon. Logging out waits for the answers to the changes.
fn log_on_and_out(config: Config, session: &str) -> Result<Vec<Event>> {
    let (interrupts, start) = (Interrupts::catch()?, Start::now());
    let strategy = config.strategy_names().next().unwrap_or_default().to_owned();
    let engine = Engine::start(config)?;
    let mut router = engine.router(&strategy)?;
    let waker = router.waker();
    let interrupted = interrupts.on_first(move || waker.wake())?;

    let (mut engine, mut first_seq, mut events) = (Some(engine), None, Vec::new());
    loop {
        if interrupted.is_set() {
            engine.take().into_iter().for_each(Engine::stop);
        }
        let Some(event) = router.wait(Duration::from_secs(1)) else { if engine.is_some() { continue } else { break } };
        first_seq = first_seq.or(Some(event.seq()));
        if start.precedes(&event) {
            if matches!(event.kind(), EventKind::Ready { .. } | EventKind::Down { .. }) {
                engine.take().into_iter().for_each(Engine::stop);
            }
            events.push(event);
        }
    }
    // These events are the strategy's, and may include fills. It must still get them at its next start.
    if let (Some(session), Some(first_seq)) = (router.session(session), first_seq) {
        router.read_from_seq(session, first_seq - 1);
    }
    Ok(events)
}
