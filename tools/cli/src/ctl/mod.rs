//! `boltline ctl`: inspects and controls an engine through the socket in its state folder.

mod flatten;
mod status;
pub mod words;

use std::path::PathBuf;
use std::thread;
use std::time::{Duration, Instant};

use boltline::operator::{Filter, Halt, LinkState, Operator, Order, Overview};
use boltline::{ClientCode, InstrumentId, Mode, Price};

use crate::failure::{Failure, Result};
use crate::output::{Output, log, printable};
use crate::table::counted;

/// How long to wait for the exchange to confirm cancels, or a logout.
const PATIENCE: Duration = Duration::from_secs(10);
const PAUSE: Duration = Duration::from_millis(50);

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  boltline ctl status desk/boltline.toml\n  boltline ctl kill desk/boltline.toml")]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Show the mode, the sessions, the limits and the positions
    #[command(after_help = "Examples:\n  boltline ctl status\n  boltline ctl status --json /var/lib/boltline")]
    Status(Listing),
    /// List the open orders and quotes, and the armed orders
    #[command(after_help = "Examples:\n  boltline ctl orders\n  boltline ctl orders --json desk/boltline.toml")]
    Orders(Listing),
    /// Cancel the orders, quotes and armed orders that match every option. Strategies can still place others
    #[command(after_help = "Examples:\n  boltline ctl cancel --id 17 --strategy maker\n  \
        boltline ctl cancel --instrument 500112\n  boltline ctl cancel --all")]
    Cancel(Cancel),
    /// Refuse all orders and cancel what is open, until `resume`. It also works while the engine is down
    #[command(after_help = "Examples:\n  boltline ctl kill\n  boltline ctl kill --strategy maker desk/boltline.toml")]
    Kill(Party),
    /// Allow only orders that bring a position towards zero. This lifts a kill
    #[command(after_help = "Examples:\n  boltline ctl reduce-only\n  boltline ctl reduce-only --strategy maker")]
    ReduceOnly(Scope),
    /// Lift a kill or reduce-only
    #[command(after_help = "Examples:\n  boltline ctl resume\n  boltline ctl resume --strategy maker")]
    Resume(Party),
    /// Close positions with immediate-or-cancel limit orders. It shows them first, and works during a halt
    #[command(
        after_help = "Examples:\n  boltline ctl flatten --within 0.5\n  boltline ctl flatten --strategy maker --within 1 --yes"
    )]
    Flatten(flatten::Args),
    /// Set a price band that the exchange has moved
    #[command(after_help = "Examples:\n  boltline ctl band --instrument 500112 --low 906.10 --high 1119.30")]
    Band(Band),
    /// Have the engine read its limits, instruments and price bands again, and say what changed
    #[command(after_help = "Examples:\n  boltline ctl reload desk/boltline.toml")]
    Reload(Target),
    /// Let strategies quote again where fill protection has tripped
    #[command(
        after_help = "Examples:\n  boltline ctl rearm\n  boltline ctl rearm --strategy maker --underlying SENSEX"
    )]
    Rearm(Rearm),
    /// Let sessions try again a password that was refused
    #[command(after_help = "Examples:\n  boltline ctl unblock --session eq1")]
    Unblock(Unblock),
    /// Log every session out, for the rest of this run. Persistent orders stay in the book
    #[command(after_help = "Examples:\n  boltline ctl logout desk/boltline.toml")]
    Logout(Target),
}

#[derive(clap::Args)]
pub struct Target {
    /// The engine's configuration, or its state folder. No password is needed
    #[arg(default_value = "boltline.toml")]
    engine: PathBuf,
}

#[derive(clap::Args)]
struct Listing {
    #[command(flatten)]
    target: Target,
    /// Only this client's
    #[arg(long, value_name = "CODE")]
    client: Option<ClientCode>,
    /// Print JSON Lines
    #[arg(long)]
    json: bool,
}

#[derive(clap::Args)]
struct Scope {
    #[command(flatten)]
    target: Target,
    /// Only this strategy, in a running engine [default: the firm]
    #[arg(long, value_name = "NAME")]
    strategy: Option<String>,
}

#[derive(clap::Args)]
struct Party {
    #[command(flatten)]
    scope: Scope,
    /// Only this client, in a running engine
    #[arg(long, value_name = "CODE", conflicts_with = "strategy")]
    client: Option<ClientCode>,
}

#[derive(clap::Args)]
struct Band {
    #[command(flatten)]
    target: Target,
    /// Such as 500112 or equity:500112
    #[arg(long, value_name = "ID")]
    instrument: InstrumentId,
    /// The lowest price that the exchange takes
    #[arg(long, value_name = "PRICE")]
    low: Price,
    /// The highest
    #[arg(long, value_name = "PRICE")]
    high: Price,
}

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("which").args(FILTERS).arg("all").required(true).multiple(true))]
struct Cancel {
    #[command(flatten)]
    target: Target,
    /// The strategy's id for the order
    #[arg(long, value_name = "N")]
    id: Option<u64>,
    /// Only this strategy's
    #[arg(long, value_name = "NAME")]
    strategy: Option<String>,
    /// Only this client's
    #[arg(long, value_name = "CODE")]
    client: Option<ClientCode>,
    /// Only this session's
    #[arg(long, value_name = "NAME")]
    session: Option<String>,
    /// Only in this instrument, such as 500112 or equity:500112
    #[arg(long, value_name = "ID")]
    instrument: Option<InstrumentId>,
    /// Everything that is open or armed
    #[arg(long, conflicts_with_all = FILTERS)]
    all: bool,
}

const FILTERS: [&str; 5] = ["id", "strategy", "client", "session", "instrument"];

#[derive(clap::Args)]
struct Rearm {
    #[command(flatten)]
    target: Target,
    /// Only this strategy's groups [default: every strategy's]
    #[arg(long, value_name = "NAME")]
    strategy: Option<String>,
    /// Only the groups of this underlying [default: all]
    #[arg(long, value_name = "NAME")]
    underlying: Option<String>,
}

#[derive(clap::Args)]
struct Unblock {
    #[command(flatten)]
    target: Target,
    /// Only this session and its traders [default: every session]
    #[arg(long, value_name = "NAME")]
    session: Option<String>,
}

impl Target {
    pub fn open(&self) -> Result<Operator> {
        if !self.engine.is_dir() {
            // A file that is half edited must not stand between an operator and a kill.
            let unusable = |why| Failure::input(format_args!("{why}; the state folder can be named instead"));
            return Operator::of_config(&self.engine).map_err(unusable);
        }
        // A kill that was left in the wrong folder would seem to have worked.
        if self.engine.join("run").is_file() && self.engine.join("lock").is_file() {
            return Ok(Operator::new(&self.engine));
        }
        let folder = self.engine.display();
        Err(Failure::input(format_args!(
            "no engine has used {folder} as its state folder: name the configuration file"
        )))
    }
}

pub fn run(args: Args) -> Result {
    let out = &mut Output::stdout();
    let done = match args.action {
        Action::Status(Listing { target, client: None, json }) => status::print(&target.open()?, json, out),
        Action::Status(Listing { target, client: Some(code), json }) => {
            status::print_client(&target.open()?.client(code)?, json, out)
        }
        Action::Orders(Listing { target, client, json }) => {
            let mut orders = target.open()?.orders(usize::MAX)?;
            orders.retain(|order| client.is_none() || order.client == client);
            status::print_orders(&orders, json, out)
        }
        Action::Flatten(args) => flatten::run(&args, out),
        Action::Band(Band { target, instrument, low, high }) => {
            target.open()?.set_price_band(instrument, low, high)?;
            out.line(format_args!("The band of {instrument} is {low} to {high}."))
        }
        Action::Kill(Party { scope, client: Some(code) }) => halt_client(&scope.target.open()?, code, true, out),
        Action::Resume(Party { scope, client: Some(code) }) => halt_client(&scope.target.open()?, code, false, out),
        Action::Cancel(args) => cancel(args, out),
        Action::Kill(Party { scope, .. }) => kill(&scope, out),
        Action::ReduceOnly(scope) => set_mode(&scope, Mode::ReduceOnly, out),
        Action::Resume(Party { scope, .. }) => set_mode(&scope, Mode::Active, out),
        Action::Reload(target) => reload(&target.open()?, out),
        Action::Rearm(args) => rearm(&args, out),
        Action::Unblock(Unblock { target, session }) => unblock(&target.open()?, session.as_deref(), out),
        Action::Logout(target) => log_out(&target.open()?, out),
    };
    let flushed = out.flush();
    done.and(flushed)
}

impl Scope {
    fn subject(&self) -> String {
        self.strategy.as_ref().map_or_else(|| "The firm".to_owned(), |name| format!("Strategy {name}"))
    }
}

fn kill(scope: &Scope, out: &mut Output) -> Result {
    let operator = scope.target.open()?;
    if scope.strategy.is_some() {
        operator.set_mode(scope.strategy.as_deref(), Mode::Halted)?;
    } else if operator.kill()? == Halt::AtNextStart {
        out.line(format_args!("No engine is running on {}.", printable(operator.state_dir().display())))?;
        return out.line("The next one starts halted. Until then, persistent orders stay in the book.");
    }
    out.line(format_args!("{} is halted, and stays so across restarts.", scope.subject()))?;
    out.flush()?;
    await_cancels(&operator, |order| scope.strategy.is_none() || order.strategy == scope.strategy)?;
    out.line("None of its orders is open.")
}

fn halt_client(operator: &Operator, code: ClientCode, is_halted: bool, out: &mut Output) -> Result {
    operator.halt_client(code, is_halted)?;
    if !is_halted {
        return out.line(format_args!("Client {code} is not halted."));
    }
    out.line(format_args!("Client {code} is halted, and stays so across restarts."))?;
    out.flush()?;
    await_cancels(operator, |order| order.client == Some(code))?;
    out.line("None of its orders is open.")
}

fn cancel(args: Cancel, out: &mut Output) -> Result {
    let (operator, mut filter) = (args.target.open()?, Filter::default());
    (filter.id, filter.strategy, filter.session, filter.instrument) =
        (args.id, args.strategy, args.session, args.instrument);
    filter.client = args.client;
    let orders = operator.cancel(&filter)?;
    if let (Some(id), []) = (args.id, &orders[..]) {
        return Err(Failure::runtime(format_args!("no open order matches id {id}; `boltline ctl orders` lists them")));
    }
    let key = |it: &Order| (it.session.clone(), it.strategy.clone(), it.id, it.instrument);
    let asked: std::collections::HashSet<_> = orders.iter().map(key).collect();
    // A session disarms before it next lists its orders, so an order that is armed with one of these ids is a new one.
    await_cancels(&operator, |order| !order.armed && asked.contains(&key(order)))?;
    let armed = orders.iter().filter(|order| order.armed).count();
    let open = counted(orders.len() - armed, "order");
    if armed == 0 {
        return out.line(format_args!("{open} matched, and none is open now."));
    }
    out.line(format_args!("{open} and {} matched, and none is open or armed now.", counted(armed, "armed order")))
}

/// Fails unless every order that `is_meant` ends soon.
fn await_cancels(operator: &Operator, is_meant: impl Fn(&Order) -> bool) -> Result {
    let started = Instant::now();
    loop {
        let unconfirmed = |why| Failure::runtime(format_args!("the cancels are not confirmed: {why}"));
        match operator.orders(usize::MAX).map_err(unconfirmed)?.iter().filter(|order| is_meant(order)).count() {
            0 => return Ok(()),
            open if started.elapsed() > PATIENCE => {
                return Err(Failure::runtime(format_args!(
                    "{} may still be in the book. The engine keeps trying; `boltline ctl orders` lists them",
                    counted(open, "order")
                )));
            }
            _ => thread::sleep(PAUSE),
        }
    }
}

fn set_mode(scope: &Scope, mode: Mode, out: &mut Output) -> Result {
    let operator = scope.target.open()?;
    operator.set_mode(scope.strategy.as_deref(), mode)?;
    out.line(format_args!("{} is {}.", scope.subject(), words::mode(mode)))?;
    let overview = operator.status()?;
    let is_stricter = |other: Mode| other != mode && other != Mode::Active;
    if scope.strategy.is_some() && is_stricter(overview.mode) {
        out.line(format_args!("The firm is still {}, and that binds it too.", words::mode(overview.mode)))?;
    }
    for it in overview.strategies.iter().filter(|it| scope.strategy.is_none() && is_stricter(it.mode)) {
        out.line(format_args!(
            "Strategy {0} is still {1}: `--strategy {0}` changes that.",
            it.name,
            words::mode(it.mode)
        ))?;
    }
    Ok(())
}

fn reload(operator: &Operator, out: &mut Output) -> Result {
    let reloaded = operator.reload()?;
    reloaded.warnings.iter().for_each(|warning| log("warning", warning));
    let path = printable(reloaded.path.display());
    let verdict = if reloaded.changes.is_empty() { "None has changed." } else { "These have changed:" };
    out.line(format_args!("The limits and instruments of {path} are in force. {verdict}"))?;
    reloaded.changes.iter().try_for_each(|change| out.line(format_args!("  {}", printable(change))))?;
    if reloaded.needs_restart.is_empty() {
        return out.line("Nothing needs a restart.");
    }
    out.line("These keys have changed since the start, and need a restart:")?;
    reloaded.needs_restart.iter().try_for_each(|key| out.line(format_args!("  {}", printable(key))))
}

fn rearm(args: &Rearm, out: &mut Output) -> Result {
    let rearmed = args.target.open()?.rearm(args.strategy.as_deref(), args.underlying.as_deref())?;
    if rearmed.is_empty() {
        return out.line("No group had tripped.");
    }
    rearmed.iter().try_for_each(|it| {
        let (strategy, underlying, cause) = (&it.strategy, &it.underlying, &it.cause);
        out.line(printable(format_args!(
            "Strategy {strategy} may quote in {underlying} again. It had tripped: {cause}"
        )))
    })
}

fn unblock(operator: &Operator, session: Option<&str>, out: &mut Output) -> Result {
    let unblocked = operator.unblock(session)?;
    for session in &unblocked {
        out.line(format_args!("Session {session} and its traders may try their passwords again."))?;
    }
    out.line(if unblocked.is_empty() {
        "No password was blocked."
    } else {
        "The fourth wrong attempt in a row locks an account."
    })
}

fn log_out(operator: &Operator, out: &mut Output) -> Result {
    operator.logout()?;
    let has_stopped = |it: Overview| it.sessions.iter().all(|session| session.state == LinkState::Stopped);
    let started = Instant::now();
    while !has_stopped(operator.status()?) {
        if started.elapsed() > 2 * PATIENCE {
            return Err(Failure::runtime("a session has not logged out yet; `boltline ctl status` says which"));
        }
        thread::sleep(PAUSE);
    }
    out.line("Every session has logged out. Persistent orders stay in the book.")
}
