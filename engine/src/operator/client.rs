//! The other process's end of the control socket.

use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::time::Duration;

use boltline_base::Error;
use boltline_market::{InstrumentId, Price};
use serde::de::DeserializeOwned;

use super::protocol::{Filter, Party, Reloaded, Request, SOCKET, decode_reply};
use super::server::send_all;
use super::station::unblock_sessions;
use crate::client::ClientCode;
use crate::config::Config;
use crate::event::Mode;
use crate::journal::Folder;
use crate::overview::{Client, Day, Exit, Flattening, Order, Overview, Rearmed, Strategy};
use crate::risk::Totals;
use crate::state::{KillFile, Saved, socket};

/// Longer than the engine waits for its sessions.
const PATIENCE: Duration = Duration::from_secs(15);
/// Room for a million open orders.
const MAX_REPLY_BYTES: u64 = 512 << 20;

/// Talks to whichever engine has a state folder. It needs no password, and only the folder's owner or root can use it.
///
/// Each call is a connection of its own, so this outlives the engine's restarts. A call fails if the engine is silent
/// for 15 seconds, or is not running, unless it says otherwise. The engine journals each action with the caller's user id.
#[derive(Clone, Debug)]
pub struct Operator {
    state_dir: PathBuf,
    config: Option<PathBuf>,
    party: Option<Party>,
}

/// What came of [`Operator::kill`]. Either way, the halt survives a restart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Halt {
    /// The engine refuses orders from now on, and its sessions cancel what is open at their next turn.
    InForce,
    /// No engine is running. The next one starts halted, and cancels the persistent orders that are still in the book.
    AtNextStart,
}

impl Operator {
    /// For the engine whose `state_dir` this is.
    pub fn new(state_dir: impl Into<PathBuf>) -> Self {
        Self { state_dir: state_dir.into(), config: None, party: None }
    }

    /// For the engine of a configuration file, which must be TOML with a `state_dir`, and need be no more.
    pub fn of_config(path: impl AsRef<Path>) -> Result<Self, Error> {
        Ok(Self { config: Some(path.as_ref().to_owned()), ..Self::new(Folder::of_config(path)?.path()) })
    }

    /// Has the journal name the fleet, beside the user id, for each action.
    #[must_use]
    pub fn for_the_fleet(self) -> Self {
        Self { party: Some(Party::Fleet), ..self }
    }

    /// With no more right to lift a mode than that strategy has.
    pub(crate) fn for_strategy(self, name: &str) -> Self {
        Self { party: Some(Party::Strategy(name.to_owned())), ..self }
    }

    /// The state folder.
    pub fn state_dir(&self) -> &Path {
        &self.state_dir
    }

    /// The engine as it is now. If none is running, the modes and the share that the next will start with.
    pub fn status(&self) -> Result<Overview, Error> {
        if let Some(overview) = self.try_ask(&Request::Status {})? {
            return Ok(overview);
        }
        let kills = KillFile::of(&self.state_dir);
        let is_killed = kills.left_by()?.is_some();
        let saved = Saved::read(&self.state_dir)?;
        let off = Totals::default();
        let set_by = |scope: Option<&str>| saved.parties(scope).1.map(|(name, mode)| (name.to_owned(), mode)).collect();
        let strategy = |name: &str| Strategy {
            armed_orders: 0,
            name: name.into(),
            mode: saved.mode(Some(name)),
            imposed_mode: Some(saved.parties(Some(name)).0),
            set_by_strategies: set_by(Some(name)),
            cause: None,
            day: Day::default(),
            limits: off,
            used: off,
        };
        let (share, strategies) = (saved.share()?, saved.strategies().map(strategy).collect());
        let or_killed = |mode| if is_killed { Mode::Halted } else { mode };
        Ok(Overview {
            imposed_mode: Some(or_killed(saved.parties(None).0)),
            set_by_strategies: set_by(None),
            mode_commands: saved.mode_commands() + kills.count(),
            share,
            strategies,
            halted_clients: saved.halted_clients().collect(),
            ..Overview::stopped(or_killed(saved.mode(None)))
        })
    }

    /// The open orders and quotes and the armed orders, by session and id, but no more than `most` of each session's.
    pub fn orders(&self, most: usize) -> Result<Vec<Order>, Error> {
        self.ask(&Request::Orders { most })
    }

    /// Has the matching orders and quotes cancelled or disarmed, and returns them without waiting for the exchange. Their
    /// strategies get the usual events, and may place others.
    ///
    /// An `id` that several strategies have open needs a `strategy`.
    pub fn cancel(&self, filter: &Filter) -> Result<Vec<Order>, Error> {
        self.ask(&Request::Cancel { filter: filter.clone() })
    }

    /// One client's positions, profit and use of its limits.
    pub fn client(&self, client: ClientCode) -> Result<Client, Error> {
        self.ask(&Request::Client { client })
    }

    /// Refuses a client's orders and cancels what it has open, or lets it trade again. A halt outlives the trading day.
    pub fn halt_client(&self, client: ClientCode, halted: bool) -> Result<(), Error> {
        self.ask(&Request::HaltClient { client, halted })
    }

    /// Does what [`Router::set_price_band`](crate::Router::set_price_band) does.
    pub fn set_price_band(&self, instrument: InstrumentId, low: Price, high: Price) -> Result<(), Error> {
        self.ask(&Request::SetBand { instrument, low, high })
    }

    /// Lists the orders that would close the positions of the firm, or those of one strategy, one client or both. Each has the
    /// furthest price that is within `within_bps` hundredths of a per cent of the reference price. It sends nothing.
    pub fn flattening(
        &self,
        strategy: Option<&str>,
        client: Option<ClientCode>,
        within_bps: u16,
    ) -> Result<Flattening, Error> {
        self.ask(&Request::Flattening { strategy: strategy.map(str::to_owned), client, within_bps })
    }

    /// Sends one of those orders, also during a halt, and gives its id. It is refused unless it can still only close its
    /// owner's position. That strategy gets its events.
    pub fn close(&self, exit: &Exit) -> Result<u64, Error> {
        self.ask(&Request::Close { exit: exit.clone() })
    }

    /// Halts the firm, whether or not an engine is running.
    ///
    /// If an engine is there but does not confirm, this is an error, and the kill is left in the state folder. The engine
    /// obeys it as soon as it runs again.
    pub fn kill(&self) -> Result<Halt, Error> {
        let ask = || self.try_ask::<bool>(&Request::SetMode { mode: Mode::Halted, strategy: None, only_from: None });
        let first = ask();
        if let Ok(Some(_)) = first {
            return Ok(Halt::InForce);
        }
        let left = KillFile::of(&self.state_dir).leave();
        // An engine listens before it looks for the file, so one that is starting is reached one way or the other.
        match (first.and_then(|_| ask()), left) {
            (Ok(Some(_)), _) => Ok(Halt::InForce),
            (Ok(None), left) => left.map(|()| Halt::AtNextStart),
            (Err(why), Ok(())) => Err(Error::runtime(format_args!(
                "{why}; the kill has been left in the state folder, for the engine to obey as soon as it can"
            ))),
            (Err(why), Err(unsaved)) => Err(Error::runtime(format_args!("{why}; and {unsaved}"))),
        }
    }

    /// Sets the firm's mode, or one strategy's own. `Active` and `ReduceOnly` lift a halt.
    pub fn set_mode(&self, strategy: Option<&str>, mode: Mode) -> Result<(), Error> {
        self.ask::<bool>(&Request::SetMode { mode, strategy: strategy.map(str::to_owned), only_from: None }).map(drop)
    }

    /// Sets the firm's [imposed mode](Overview::imposed_mode) only if it is `from`, and says whether it was. What
    /// strategies have set stays. So a program that goes reduce-only by itself can be sure to lift nobody's halt.
    pub fn change_mode(&self, from: Mode, to: Mode) -> Result<bool, Error> {
        self.ask(&Request::SetMode { mode: to, strategy: None, only_from: Some(from) })
    }

    /// Caps the firm's cumulative limits, in place of any earlier share. A share never raises a configured limit, and
    /// `Totals::default()` removes it. It outlives a reload, a restart and the trading day.
    ///
    /// This returns once the share is saved and every session checks its orders against it. It gives the use of each limit
    /// after that, which can be above the share, since open orders stay. After an error either share may be in force: ask
    /// again, which costs nothing if it has been done.
    pub fn set_share(&self, share: &Totals) -> Result<Totals, Error> {
        self.ask(&Request::SetShare { share: *share })
    }

    /// Has the engine read its configuration file again, as for [`Control::reload`](crate::Control::reload), and waits
    /// until the new limits are in force.
    pub fn reload(&self) -> Result<Reloaded, Error> {
        self.ask(&Request::Reload {})
    }

    /// Re-arms each group whose fill protection has tripped, as [`Router::rearm`](crate::Router::rearm) does, and returns
    /// those trips. `None` means every strategy, or every underlying. The strategies are not told.
    pub fn rearm(&self, strategy: Option<&str>, underlying: Option<&str>) -> Result<Vec<Rearmed>, Error> {
        self.ask(&Request::Rearm { strategy: strategy.map(str::to_owned), underlying: underlying.map(str::to_owned) })
    }

    /// Lets one session, or each, try a refused password again, as [`unblock`](crate::unblock) does. Returns the sessions
    /// that had a block. With [`of_config`](Self::of_config) it also works while no engine is running.
    pub fn unblock(&self, session: Option<&str>) -> Result<Vec<String>, Error> {
        match (self.try_ask(&Request::Unblock { session: session.map(str::to_owned) })?, &self.config) {
            (Some(unblocked), _) => Ok(unblocked),
            (None, Some(path)) => unblock_sessions(&Config::load_offline(path, boltline_market::today())?, session),
            (None, None) => Err(self.not_running()),
        }
    }

    /// Has every session wait briefly for its answers and log out, for the rest of this run. It does not wait for that.
    pub fn logout(&self) -> Result<(), Error> {
        self.ask(&Request::Logout {})
    }

    fn ask<T: DeserializeOwned>(&self, request: &Request) -> Result<T, Error> {
        self.try_ask(request)?.ok_or_else(|| self.not_running())
    }

    fn not_running(&self) -> Error {
        Error::runtime(format_args!("no engine is running on {}", self.state_dir.display()))
    }

    /// `None` if no engine is running.
    fn try_ask<T: DeserializeOwned>(&self, request: &Request) -> Result<Option<T>, Error> {
        let reply = self.exchange(request).map_err(|why| {
            let engine = format!("the engine on {}", self.state_dir.display());
            Error::runtime(match why.kind() {
                io::ErrorKind::WouldBlock => format!("{engine} has not answered for {} seconds", PATIENCE.as_secs()),
                io::ErrorKind::PermissionDenied => format!("{engine} answers only its own user and root"),
                _ => format!("{engine} cannot be reached: {why}"),
            })
        });
        reply?.as_deref().map(decode_reply).transpose()
    }

    fn exchange(&self, request: &Request) -> io::Result<Option<Vec<u8>>> {
        let once = || {
            let Some(socket) = socket::connect(&self.state_dir, SOCKET, PATIENCE)? else { return Ok(None) };
            send_all(&socket, request.encode(self.party.as_ref()).as_bytes(), PATIENCE)?;
            let mut line = Vec::new();
            BufReader::new(socket.take(MAX_REPLY_BYTES)).read_until(b'\n', &mut line)?;
            if line.ends_with(b"\n") { Ok(Some(line)) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
        };
        // An engine that is stopping hangs up, and a second look finds it gone.
        once().or_else(|why: io::Error| match why.kind() {
            io::ErrorKind::UnexpectedEof | io::ErrorKind::ConnectionReset | io::ErrorKind::BrokenPipe => {
                socket::connect(&self.state_dir, SOCKET, PATIENCE)?.map_or(Ok(None), |_| Err(why))
            }
            _ => Err(why),
        })
    }
}
