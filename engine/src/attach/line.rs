//! The strategy's end of the socket.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read};
use std::net::Shutdown;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::sync::Mutex;
use std::time::Duration;

use boltline_base::Error;
use boltline_journal::{Opened, Position, Reader, Record};
use boltline_market::{Instruments, WholeInstrument};
use serde::de::DeserializeOwned;
use zerocopy::IntoBytes;

use super::protocol::{FeedAnswer, MAGIC, Opening, Request, VERSION, Welcome, identity, outcome};
use super::socket;
use crate::config::Config;
use crate::control::{RemoteModes, Site};
use crate::event::Mode;
use crate::journal::Folder;
use crate::market_data::{Answer, Ask};
use crate::operator::Operator;
use crate::state::read_checkpoint;
use crate::state::socket::connect;
use crate::status::Status;
use crate::sync::lock;

/// An engine that leaves a request unanswered for this long is taken to have gone.
const PATIENCE: Duration = Duration::from_secs(30);

/// It is also the [`Site`] of the strategy's [`Control`](crate::Control), which is only a stand-in.
pub(crate) struct Line {
    stream: UnixStream,
    /// One request at a time.
    turn: Mutex<()>,
    operator: Operator,
    /// By session.
    journals: Vec<PathBuf>,
}

impl Line {
    /// Also gives the files of the pipes.
    pub fn open(config: &Config, strategy: usize) -> Result<(Self, Welcome, Vec<OwnedFd>), Error> {
        let folder = config.state_dir.display();
        let stream = connect(&config.state_dir, socket::NAME, PATIENCE)
            .map_err(|why| Error::runtime(format_args!("the engine on {folder} cannot be reached: {why}")))?
            .ok_or_else(|| {
                Error::runtime(format_args!("no engine takes strategies on {folder}: start one with `boltline run`"))
            })?;
        let operator = Operator::new(&config.state_dir).for_strategy(&config.strategies[strategy].name);
        let mut line =
            Self { stream: OwnedFd::from(stream).into(), turn: Mutex::new(()), operator, journals: Vec::new() };
        let opening = Opening { magic: MAGIC, version: VERSION };
        let (body, files) = line.exchange(&[opening.as_bytes(), &identity(config, strategy)].concat())?;
        let mut welcome: Welcome = postcard::from_bytes(&body).map_err(|_| senseless())?;
        welcome.terms.clock = welcome.terms.clock.adopted();
        if files.len() != 2 * config.sessions.len() {
            return Err(no_memory());
        }
        let (folder, day) = (Folder::new(&config.state_dir), config.day(welcome.terms.started_ns));
        line.journals = config.session_names().map(|session| folder.journal(day, session)).collect();
        Ok((line, welcome, files))
    }

    fn exchange(&self, request: &[u8]) -> Result<(Vec<u8>, Vec<OwnedFd>), Error> {
        let _turn = lock(&self.turn);
        // It fits in the socket's buffer, which is empty. If the engine has hung up, it may have said why.
        socket::send(&self.stream, request).ok();
        let receive = || -> io::Result<_> {
            let ((outcome, files), mut len, mut body) = (socket::receive_files(&self.stream)?, 0_u64, Vec::new());
            (&self.stream).read_exact(len.as_mut_bytes())?;
            let is_whole = (&self.stream).take(len).read_to_end(&mut body)? as u64 == len;
            if is_whole { Ok((outcome, body, files)) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
        };
        match receive() {
            Ok((outcome::DONE, body, files)) => Ok((body, files)),
            Ok((outcome::CONFIG_ERROR, text, _)) => Err(Error::config(String::from_utf8_lossy(&text))),
            Ok((_, text, _)) => Err(Error::runtime(String::from_utf8_lossy(&text))),
            Err(why) => {
                self.hang_up();
                Err(Error::runtime(format_args!("the engine did not answer: {why}")))
            }
        }
    }

    fn ask<T: DeserializeOwned>(&self, request: Request) -> Result<T, Error> {
        postcard::from_bytes(&self.exchange(&request.to_frame())?.0).map_err(|_| senseless())
    }

    pub fn instruments(&self) -> Result<Instruments, Error> {
        let list: Vec<WholeInstrument> = self.ask(Request::Instruments)?;
        Instruments::from_list(list.into_iter().map(|it| it.0)).map_err(|_| senseless())
    }

    /// `None` if the sessions must be asked again.
    pub fn status(&self) -> Result<Option<Status>, Error> {
        self.ask(Request::Status)
    }

    /// Has the engine make the changes that are in shared memory. Returns how many were possible.
    pub fn make_changes(&self) -> Result<usize, Error> {
        self.ask(Request::Changes)
    }

    pub fn open_board(&self) -> Result<File, Error> {
        let (_, mut files) = self.exchange(&Request::Board.to_frame())?;
        files.pop().map(File::from).ok_or_else(no_memory)
    }

    pub fn ask_feed(&self, ask: Ask) -> Result<Answer, Error> {
        self.ask::<FeedAnswer>(Request::Feed(ask))?.into_answer(ask).ok_or_else(senseless)
    }

    pub fn hang_up(&self) {
        self.stream.shutdown(Shutdown::Both).ok();
    }
}

fn not_ours() -> Error {
    Error::runtime("the state folder is the engine's to write")
}

fn no_memory() -> Error {
    Error::runtime("the engine's shared memory did not arrive: raise the limit on open files")
}

fn senseless() -> Error {
    Error::runtime("the engine's answer cannot be understood")
}

impl Site for Line {
    fn open_journal(&self, _: usize, _: Option<&Position>, _: &mut dyn FnMut(Record<'_>)) -> Result<Opened, Error> {
        Err(not_ours())
    }

    fn read_journal(&self, session: usize) -> Option<Reader> {
        Reader::open(&self.journals[session]).ok()
    }

    fn read_checkpoint(&self, session: usize) -> Option<Box<dyn Read>> {
        read_checkpoint(&self.journals[session])
    }

    fn save_checkpoint(&self, _: usize, _: &[u8]) -> Result<(), Error> {
        Err(not_ours())
    }

    fn load_modes(&self) -> Result<BTreeMap<String, String>, Error> {
        Ok(BTreeMap::new())
    }

    fn save_modes(&self, _: &BTreeMap<String, String>) -> Result<(), Error> {
        Err(not_ours())
    }

    fn remote(&self) -> Option<&dyn RemoteModes> {
        Some(self)
    }
}

impl RemoteModes for Line {
    fn mode(&self, strategy: Option<&str>) -> Result<Mode, Error> {
        let overview = self.operator.status()?;
        let Some(name) = strategy else { return Ok(overview.mode) };
        Ok(overview.strategies.iter().find(|it| it.name == name).map_or(Mode::Active, |it| it.mode))
    }

    fn set_mode(&self, strategy: Option<&str>, mode: Mode) -> Result<(), Error> {
        match (strategy, mode) {
            (None, Mode::Halted) => self.operator.kill().map(drop),
            _ => self.operator.set_mode(strategy, mode),
        }
    }
}
