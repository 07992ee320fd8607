//! A cold thread for one caller: admits it, answers its requests, and sees it out however it goes.

use std::io::{self, Read};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::time::{Duration, Instant};

use boltline_base::{Error, ErrorKind};
use boltline_market::WholeInstrument;
use boltline_rings::shared::{Damaged, Reader, Region};
use zerocopy::{FromBytes, IntoBytes};

use super::acceptor::{GateHandle, Registry, StrategyEntry};
use super::gate::{Attachment, Call, DAMAGED};
use super::pipe::{Pipe, Word};
use super::protocol::{
    FeedAnswer, Identity, MAGIC, Opening, Request, Standing, VERSION, Welcome, encode, message_change, outcome,
};
use super::socket;
use crate::assembly::command_slots;
use crate::ends::{join_answers, make_room};
use crate::log::Notice;
use crate::market_data::{BoardWriter, board_words};
use crate::risk::Rules;
use crate::session::Past;
use crate::state::socket::peer;
use crate::table::touched;

/// The longest that a handler blocks, and so how often it looks round.
pub(super) const LOOK: Duration = Duration::from_millis(20);
/// For a caller to say who it is, and for the process before it to go.
const ARRIVAL: Duration = Duration::from_secs(5);
/// For a strategy to read one reply.
const REPLY: Duration = Duration::from_secs(30);
/// For a strategy to read its last events, once the sessions have ended.
const FAREWELL: Duration = Duration::from_secs(1);

pub(super) struct Caller<'a> {
    stream: UnixStream,
    registry: &'a Registry,
}

/// Whether the call only found nothing to do in its time.
fn is_idle(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted)
}

fn no_memory(why: io::Error) -> Error {
    Error::runtime(format_args!("the engine cannot make shared memory: {why}"))
}

impl<'a> Caller<'a> {
    pub fn new(stream: UnixStream, registry: &'a Registry) -> io::Result<Self> {
        stream.set_read_timeout(Some(LOOK))?;
        stream.set_write_timeout(Some(LOOK))?;
        Ok(Self { stream, registry })
    }

    pub fn attend(self) {
        let shared = self.registry.control.shared();
        match self.find_seat() {
            Ok((entry, handles, name)) => {
                let mut attached =
                    Attached { caller: &self, entry, handles, pipes: Vec::new(), is_damaged: Arc::default() };
                let why = match attached.begin(&name) {
                    Ok(()) => {
                        shared.log(Notice::info("attached", format_args!("{name} attached")));
                        attached.serve()
                    }
                    Err(error) => {
                        self.refuse(&error);
                        "it could not be welcomed"
                    }
                };
                attached.end(why);
                shared.log(Notice::info("detached", format_args!("{name} was detached: {why}")));
            }
            Err(error) => self.refuse(&error),
        }
    }

    fn is_closing(&self) -> bool {
        self.registry.is_closing.load(Acquire)
    }

    /// The caller's strategy with its gates' handles, and what the journal is to call it.
    fn find_seat(&self) -> Result<(&'a StrategyEntry, Vec<GateHandle>, Arc<str>), Error> {
        // The socket's mode keeps other users out.
        let process = peer(&self.stream).map_err(Error::runtime)?.pid;
        let deadline = Instant::now() + ARRIVAL;
        let senseless = || Error::runtime("the caller did not introduce itself as a strategy");
        let opening = self.read::<Opening>(deadline).filter(|it| it.magic == MAGIC).ok_or_else(senseless)?;
        if opening.version != VERSION {
            return Err(Error::runtime(format_args!(
                "the strategy attaches by version {}, and the engine by version {VERSION}: build both from one release",
                opening.version
            )));
        }
        let identity: Identity = self.read(deadline).ok_or_else(senseless)?;
        let entry = self.registry.entries.iter().find(|entry| entry.identity == identity).ok_or_else(|| {
            Error::config("the running engine has other sessions, strategies or profiles than this configuration")
        })?;
        let name = &self.registry.control.config().strategies[usize::from(entry.strategy)].name;
        entry.waiting.fetch_add(1, Relaxed);
        let handles = entry.idle_handles.1.recv_timeout(ARRIVAL);
        entry.waiting.fetch_sub(1, Relaxed);
        let handles = handles.map_err(|_| Error::runtime(format_args!("strategy {name} is attached already")))?;
        Ok((entry, handles, format!("strategy {name} in process {process}").into()))
    }

    fn read<T: FromBytes + IntoBytes>(&self, deadline: Instant) -> Option<T> {
        let (mut value, mut filled) = (T::new_zeroed(), 0);
        while !self.read_more(value.as_mut_bytes(), &mut filled)? {
            if Instant::now() > deadline || self.is_closing() {
                return None;
            }
        }
        Some(value)
    }

    /// Reads once. Returns whether `buffer` is now full, or `None` if the caller has gone.
    fn read_more(&self, buffer: &mut [u8], filled: &mut usize) -> Option<bool> {
        match (&self.stream).read(&mut buffer[*filled..]) {
            Ok(bytes @ 1..) => *filled += bytes,
            Err(error) if is_idle(&error) => {}
            _ => return None,
        }
        Some(*filled == buffer.len())
    }

    pub fn refuse(&self, error: &Error) {
        self.reply(Err(error), &[]).ok();
    }

    fn reply(&self, body: Result<&[u8], &Error>, files: &[OwnedFd]) -> io::Result<()> {
        let text = body.err().map(Error::to_string).unwrap_or_default();
        let (outcome, body) = match body {
            Ok(body) => (outcome::DONE, body),
            Err(error) if error.kind() == ErrorKind::Config => (outcome::CONFIG_ERROR, text.as_bytes()),
            Err(_) => (outcome::RUNTIME_ERROR, text.as_bytes()),
        };
        let message = [&[outcome], (body.len() as u64).as_bytes(), body].concat();
        let (deadline, mut sent) = (Instant::now() + REPLY, 0);
        loop {
            let outcome = match sent {
                0 if !files.is_empty() => socket::send_files(&self.stream, outcome, files),
                _ => socket::send(&self.stream, &message[sent..]),
            };
            sent += outcome.or_else(|error| if is_idle(&error) { Ok(0) } else { Err(error) })?;
            if sent == message.len() {
                return Ok(());
            }
            if Instant::now() > deadline || self.is_closing() {
                return Err(io::ErrorKind::TimedOut.into());
            }
        }
    }
}

/// One attachment, from when the caller gets the gates' handles until it gives them back.
struct Attached<'a> {
    caller: &'a Caller<'a>,
    entry: &'a StrategyEntry,
    handles: Vec<GateHandle>,
    /// Those that have been given to their gates.
    pipes: Vec<Arc<Pipe>>,
    is_damaged: Arc<AtomicBool>,
}

impl Attached<'_> {
    /// Each attachment has new memory, so a process that has been seen out can do nothing with what it still has.
    fn begin(&mut self, name: &Arc<str>) -> Result<(), Error> {
        let (control, strategy) = (&self.caller.registry.control, usize::from(self.entry.strategy));
        let (capacity, routes) = (control.config().capacity, usize::from(self.handles.len() > 1));
        let (mut standings, mut files) = (Vec::new(), Vec::new());
        for (handle, session) in self.handles.iter().zip(&control.shared().sessions) {
            let (pipe, theirs) = Pipe::create(command_slots(control.config())).map_err(no_memory)?;
            let (pipe, handled) = (Arc::new(pipe), handle.cursors.get(strategy) as u32);
            pipe.seal(Word::Handled, handled);
            // The strategy's last process may have left a ring of commands, each with an id of its own.
            let ids = touched(routes * (session.counters.id_blocks.load(Relaxed) + command_slots(control.config())));
            let past = Past { ids, quoted_products: touched(routes * capacity.open_orders as usize), last_seq: 0 };
            let attachment = Attachment::new(
                pipe.clone(),
                handled,
                self.entry.terms.lease_ms,
                name.clone(),
                self.is_damaged.clone(),
            );
            self.pipes.push(pipe);
            handle.calls.send(Call::Admit(attachment, past)).ok();
            control.shared().call_attention();
            let mut past = handle.replies.recv().map_err(|_| Error::runtime("the engine has stopped"))?;
            past.ids.shrink_to_fit();
            standings.push(Standing { handled, earlier: handle.earlier, past });
            files.extend(theirs);
        }
        self.caller.reply(Ok(&encode(&Welcome { terms: self.entry.terms, standings })), &files).map_err(Error::runtime)
    }

    /// Returns why the attachment is over.
    fn serve(&self) -> &'static str {
        let lease = Duration::from_millis(self.entry.terms.lease_ms.into());
        let (mut frame, mut filled, mut changes) = ([0; _], 0, Reader::new(self.pipes[0].changes.clone()));
        let (mut polls, mut polled_at, mut closed_at) = (0, Instant::now(), None);
        loop {
            let Some(is_whole) = self.caller.read_more(&mut frame, &mut filled) else { return "it has gone" };
            if is_whole {
                let Some(request) = Request::from_frame(&frame) else { return "it sent what is not a request" };
                let mut file = None;
                let body = self.answer(request, &mut changes, &mut file);
                if self.caller.reply(body.as_deref(), file.as_slice()).is_err() {
                    return "it did not read a reply";
                }
                filled = 0;
            }
            self.keep_cursors();
            let count = self.pipes[0].get(Word::Polls);
            if std::mem::replace(&mut polls, count) != count {
                polled_at = Instant::now();
            }
            if self.is_damaged.load(Acquire) {
                return DAMAGED;
            }
            if self.entry.waiting.load(Relaxed) > 0 && polled_at.elapsed() > lease {
                return "it had stopped polling, and another process has taken its place";
            }
            if self.caller.is_closing() && closed_at.get_or_insert_with(Instant::now).elapsed() > FAREWELL {
                return "the engine has stopped";
            }
        }
    }

    /// A file that is to go with the answer is left in `file`.
    fn answer(&self, request: Request, changes: &mut Reader, file: &mut Option<OwnedFd>) -> Result<Vec<u8>, Error> {
        let (control, strategy) = (&self.caller.registry.control, self.entry.strategy);
        let (shared, rules) = (control.shared(), control.shared().rules());
        let feed = || self.caller.registry.feed.as_ref().ok_or_else(|| Error::config("the engine has no `[[feed]]`"));
        Ok(match request {
            Request::Changes => {
                let made = self.make_changes(changes, &rules).inspect_err(|_| self.is_damaged.store(true, Release));
                encode(&made.map_err(|Damaged| Error::runtime(DAMAGED))?)
            }
            Request::Instruments => {
                encode(&rules.instruments().iter().cloned().map(WholeInstrument).collect::<Vec<_>>())
            }
            Request::Status => {
                let channels = shared.sessions.iter().map(|session| &session.channels[usize::from(strategy)]);
                let is_whole = channels.filter(|channel| make_room(channel)).count() == 0;
                encode(&is_whole.then(|| join_answers(shared, &rules, strategy)))
            }
            Request::Board => {
                let (region, theirs) =
                    Region::create(board_words(control.config().capacity.books as usize)).map_err(no_memory)?;
                let (board, pipe) = (BoardWriter::new(region), self.pipes[0].clone());
                feed()?.call(move |data, _| data.open_board(strategy, board, Box::new(move || pipe.ring())))?;
                *file = Some(theirs.into());
                Vec::new()
            }
            Request::Feed(ask) => {
                encode(&FeedAnswer::from(feed()?.call(move |data, now_ns| data.answer(strategy, ask, now_ns))??))
            }
        })
    }

    /// Makes at most a ringful, and returns how many of them were possible.
    fn make_changes(&self, changes: &mut Reader, rules: &Rules) -> Result<u64, Damaged> {
        let (shared, mut made) = (self.caller.registry.control.shared(), 0);
        for _ in 0..changes.capacity() {
            let Some(message) = changes.peek(0)? else { break };
            let change = message_change(message).ok_or(Damaged)?;
            made += u64::from(change.apply(rules, shared, self.entry.strategy, &self.entry.terms.clock));
            changes.skip(1);
        }
        Ok(made)
    }

    /// A word that has been written over is ignored, so events are then repeated and not lost.
    fn keep_cursors(&self) {
        for (pipe, handle) in self.pipes.iter().zip(&self.handles) {
            if let Ok(handled) = pipe.unseal(Word::Handled) {
                handle.cursors.set(self.entry.strategy.into(), handled.into());
            }
        }
    }

    fn end(self, why: &'static str) {
        self.pipes.iter().for_each(|pipe| pipe.close());
        let strategy = self.entry.strategy;
        self.caller.registry.feed.iter().for_each(|feed| drop(feed.call(move |data, _| data.close_board(strategy))));
        let handles = &self.handles[..self.pipes.len()];
        handles.iter().for_each(|handle| drop(handle.calls.send(Call::Dismiss(why))));
        self.caller.registry.control.shared().call_attention();
        handles.iter().for_each(|handle| drop(handle.replies.recv()));
        self.keep_cursors();
        self.entry.idle_handles.0.try_send(self.handles).ok();
    }
}
