//! Runs a recorded day through other limits.

use std::collections::VecDeque;
use std::path::Path;
use std::sync::Arc;

use boltline_base::Error;
use boltline_journal::Record;
use boltline_market::trading_day;

use super::folder::unusable;
use super::{Reader, Run, Terms};
use crate::command::Cmd;
use crate::config::Config;
use crate::record::{Pieces, Started, kind};
use crate::refusal::Refusal;
use crate::session::{Ruling, Trial};

/// A request that other limits would have decided differently.
#[derive(Clone, Debug)]
pub struct Difference {
    run: Arc<Run>,
    strategy: String,
    cmd: Cmd,
    id: u64,
    terms: Vec<Terms>,
    was_sent: bool,
    refusal: Refusal,
    time_ns: u64,
    offset: u64,
}

impl Difference {
    /// True if it was sent and the other limits refuse it. False if a limit refused it and the others let it through.
    pub fn was_sent(&self) -> bool {
        self.was_sent
    }

    /// The refusal by the other limits if it was sent, and else the one on the day. For a halt, the limit that caused it.
    pub fn refusal(&self) -> Refusal {
        self.refusal
    }

    /// The run and the session that decided it.
    pub fn run(&self) -> &Run {
        &self.run
    }

    /// The strategy that asked for it.
    pub fn strategy(&self) -> &str {
        &self.strategy
    }

    /// Whether it is a new order, a replace, a multi-leg order or a mass quote.
    pub fn cmd(&self) -> Cmd {
        self.cmd
    }

    /// The strategy's id for it. Declared quotes have 0.
    pub fn id(&self) -> u64 {
        self.id
    }

    /// The terms of the order, of each leg or of each side. A refused replace lacks a type or a time in force that it kept.
    pub fn terms(&self) -> &[Terms] {
        &self.terms
    }

    /// When it was decided, in nanoseconds since the Unix epoch.
    pub fn time_ns(&self) -> u64 {
        self.time_ns
    }

    /// The [offset](super::Entry::offset) of the request, or of the event that refused it.
    pub fn offset(&self) -> u64 {
        self.offset
    }
}

/// Runs one day's requests through the limits of the configuration file at `config`, and calls `each` for those that
/// would have been decided differently, in order of time. Returns how many requests it judged.
///
/// `journals` are those of all the day's sessions, not yet read. They are read to their ends. No connection is opened, no
/// file is changed, and the configuration's passwords are not needed. It must have the day's sessions, strategies and
/// profiles, and should have the day's masters.
///
/// Each request is judged against the orders and positions of the day as it really went, so knock-on effects are not
/// followed. The reference prices, deltas and opening positions are those that the journals hold.
/// `docs/journal.md` lists what else is not judged.
///
/// ```no_run
/// use boltline::journal::{Reader, replay};
///
/// let mut journal = Reader::open("state/2026-08-12/eq1.journal")?;
/// replay("tighter.toml", [&mut journal], |it| {
///     println!("{} {}, sent {}: {}", it.cmd(), it.id(), it.was_sent(), it.refusal());
///     Ok::<(), boltline::Error>(())
/// })?;
/// # Ok::<(), boltline::Error>(())
/// ```
pub fn replay<'a, E: From<Error>>(
    config: impl AsRef<Path>,
    journals: impl IntoIterator<Item = &'a mut Reader>,
    mut each: impl FnMut(Difference) -> Result<(), E>,
) -> Result<u64, E> {
    let mut tapes = Vec::new();
    for reader in journals {
        tapes.extend(Tape::start(reader)?);
    }
    let Some(began_ns) = tapes.iter().filter_map(Tape::time_ns).min() else { return Ok(0) };
    let day = tapes.iter().find_map(|tape| tape.run.0.day).unwrap_or_else(|| trading_day(began_ns));
    let mut config = Config::load_offline(config.as_ref(), day)?;
    if let Some(opening) = tapes.iter().find_map(|tape| opening_of(tape.reader.path())) {
        config.use_recorded_openings(&opening)?;
    }
    let sessions = places(&config, &tapes)?;
    let (mut trial, mut judged) = (Trial::new(&config), 0);
    while let Some((_, n)) = tapes.iter().enumerate().filter_map(|(n, tape)| Some((tape.time_ns()?, n))).min() {
        let tape = &mut tapes[n];
        let Some(record) = tape.record() else { break };
        if let Some(ruling) = trial.see(sessions[n], record).map_err(|why| unusable(tape.reader.path(), why))? {
            judged += 1;
            difference(&config, &tape.run, record, ruling).map_or(Ok(()), &mut each)?;
        }
        tape.advance()?;
    }
    Ok(judged)
}

/// The journal's copy of the opening positions. Any other is replaced before the day's first request.
fn opening_of(journal: &Path) -> Option<Vec<u8>> {
    let (mut reader, mut opening) = (boltline_journal::Reader::open(journal).ok()?, Pieces::default());
    while let Some(record) = reader.next().ok()?.filter(|record| record.kind != kind::REQUEST) {
        if record.kind == kind::OPENING {
            opening.add(record.payload)?;
        }
    }
    opening.whole().map(<[u8]>::to_vec)
}

/// Each journal's place among the configuration's sessions.
fn places(config: &Config, tapes: &[Tape<'_>]) -> Result<Vec<usize>, Error> {
    let mut places = Vec::new();
    for Tape { reader, run, .. } in tapes {
        let place = config.session_index(run.session()).map_err(|why| unusable(reader.path(), why))?;
        if places.contains(&place) {
            return Err(unusable(reader.path(), format_args!("it is a second journal of session {}", run.session())));
        }
        places.push(place);
    }
    Ok(places)
}

fn difference(config: &Config, run: &Arc<Run>, record: Record<'_>, ruling: Ruling) -> Option<Difference> {
    let Ruling { strategy, cmd, commands, then, now } = ruling;
    let has_parts = matches!(cmd, Cmd::MultiLeg | Cmd::Quote);
    Some(Difference {
        refusal: then.xor(now)?,
        was_sent: then.is_none(),
        run: run.clone(),
        strategy: config.strategy_names().nth(strategy.into())?.to_owned(),
        cmd,
        id: commands.first()?.id,
        terms: commands.iter().skip(has_parts.into()).map(|&command| Terms::asked(command, run.segment())).collect(),
        time_ns: record.time_ns,
        offset: record.offset,
    })
}

/// A journal, with the records that wait for their turn.
struct Tape<'a> {
    reader: &'a mut Reader,
    run: Arc<Run>,
    /// Each with its payload. It is empty only at the end.
    ahead: VecDeque<(Record<'static>, Vec<u8>)>,
}

impl<'a> Tape<'a> {
    /// `None` if the journal is empty.
    fn start(reader: &'a mut Reader) -> Result<Option<Self>, Error> {
        let Some(first) = next(reader)? else { return Ok(None) };
        let run = run_of(first.0, &first.1).ok_or_else(|| unusable(reader.path(), "it must be read from its start"))?;
        Ok(Some(Self { reader, run, ahead: [first].into() }))
    }

    fn time_ns(&self) -> Option<u64> {
        self.record().map(|record| record.time_ns)
    }

    fn record(&self) -> Option<Record<'_>> {
        self.ahead.front().map(|(record, payload)| Record { payload, ..*record })
    }

    fn advance(&mut self) -> Result<(), Error> {
        self.ahead.pop_front();
        if self.ahead.is_empty() {
            self.ahead.extend(next(self.reader)?);
        }
        if let [(Record { kind: kind::REQUEST, .. }, _)] = self.ahead.make_contiguous() {
            self.bring_valuations_forward()?;
        }
        if let Some(run) = self.record().and_then(|record| run_of(record, record.payload)) {
            self.run = run;
        }
        Ok(())
    }

    /// The prices that a request was checked by are journalled after it has been sent.
    fn bring_valuations_forward(&mut self) -> Result<(), Error> {
        let time_ns = self.time_ns();
        while let Some(next) = next(self.reader)? {
            match next.0.kind {
                kind::TIMING => {}
                kind::VALUATION if Some(next.0.time_ns) == time_ns => self.ahead.insert(self.ahead.len() - 1, next),
                _ => {
                    self.ahead.push_back(next);
                    break;
                }
            }
        }
        Ok(())
    }
}

/// Reads a record, with its payload beside it.
fn next(reader: &mut Reader) -> Result<Option<(Record<'static>, Vec<u8>)>, Error> {
    Ok(reader.next_record()?.map(|Record { kind, strategy, time_ns, payload, offset }| {
        (Record { kind, strategy, time_ns, payload: &[], offset }, payload.to_vec())
    }))
}

fn run_of(record: Record<'_>, payload: &[u8]) -> Option<Arc<Run>> {
    (record.kind == kind::STARTED).then(|| Started::read(payload))?.map(|started| Arc::new(Run(started)))
}
