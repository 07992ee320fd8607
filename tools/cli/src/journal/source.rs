//! Finds the journals that a command is about, and reads them as one.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use boltline::journal::{Entry, Folder, Reader, RunState};
use boltline::{Date, Instruments};

use crate::failure::{Failure, Result};
use crate::output::log;

#[derive(clap::Args)]
#[group(id = "journals")]
pub struct Args {
    /// A state folder, a configuration, or one journal file
    #[arg(required = true, value_name = "SOURCE")]
    source: Option<PathBuf>,
    /// The trading day [default: the latest that has a journal]
    #[arg(long, value_name = "YYYY-MM-DD")]
    day: Option<Date>,
    /// Only this session
    #[arg(long, value_name = "NAME")]
    session: Option<String>,
}

impl Args {
    /// With `path` as the source, unless one was given.
    pub fn or(self, path: &Path) -> Self {
        Self { source: self.source.or_else(|| Some(path.to_owned())), ..self }
    }
}

/// The journals of some sessions, merged in order of time.
pub struct Source {
    journals: Vec<Journal>,
    /// What the configuration names, if the source is one.
    pub opening_positions: Option<PathBuf>,
    masters: Vec<PathBuf>,
    /// The trading day. That of a lone journal is known once an entry has been read.
    pub day: Option<Date>,
}

struct Journal {
    path: PathBuf,
    reader: Reader,
    /// The entry that waits for its turn.
    ahead: Option<Entry>,
    is_at_end: bool,
}

impl Source {
    pub fn open(args: &Args) -> Result<Self> {
        let path = args.source.as_deref().ok_or_else(|| Failure::input("name a state folder or a journal"))?;
        let ((paths, day), folder) = if is_journal(path) {
            if args.day.is_some() || args.session.is_some() {
                let why = "is the journal of one session and one day, so --day and --session do not apply";
                return Err(Failure::input(format_args!("{} {why}", path.display())));
            }
            ((vec![path.to_owned()], day_of_folder(path)), None)
        } else {
            let folder = if path.is_dir() { Folder::new(path) } else { Folder::of_config(path)? };
            let day = chosen_day(&folder, args)?;
            ((journals_in(&folder, day, args)?, Some(day)), Some(folder))
        };
        let opening_positions = folder.as_ref().and_then(Folder::opening_positions).map(Path::to_owned);
        let masters = folder.map_or_else(Vec::new, |folder| folder.masters().to_vec());
        let open = |path: PathBuf| Ok(Journal { reader: Reader::open(&path)?, path, ahead: None, is_at_end: false });
        Ok(Self { journals: paths.into_iter().map(open).collect::<Result<_>>()?, opening_positions, masters, day })
    }

    /// The next entry, with the place of its journal among these. After `None`, a later call finds what has been added.
    pub fn read(&mut self) -> Result<Option<(usize, Entry)>> {
        for journal in self.journals.iter_mut().filter(|journal| journal.ahead.is_none() && !journal.is_at_end) {
            journal.ahead = journal.reader.read()?;
            journal.is_at_end = journal.ahead.is_none();
        }
        let times = self.journals.iter().zip(0..).filter_map(|(it, place)| Some((it.ahead.as_ref()?.time_ns(), place)));
        let Some((time_ns, place)) = times.min() else {
            self.look_again();
            return Ok(None);
        };
        self.day.get_or_insert_with(|| boltline_market::trading_day(time_ns));
        Ok(self.journals[place].ahead.take().map(|entry| (place, entry)))
    }

    /// Has [`read`](Self::read) try again those journals that had come to their end.
    pub fn look_again(&mut self) {
        self.journals.iter_mut().for_each(|journal| journal.is_at_end = false);
    }

    /// The instruments of the configuration's master files as they are now, or why there are none.
    pub fn instruments(&self) -> Result<Instruments, String> {
        if self.masters.is_empty() {
            return Err("SOURCE is not a configuration that names master files".to_owned());
        }
        Instruments::load(&self.masters, self.day.unwrap_or_else(boltline::today)).map_err(|why| why.to_string())
    }

    pub fn journals(&self) -> usize {
        self.journals.len()
    }

    /// For a caller that reads the journals itself.
    pub fn readers(&mut self) -> impl Iterator<Item = &mut Reader> {
        self.journals.iter_mut().map(|journal| &mut journal.reader)
    }

    /// Once all has been read, says what may be missing.
    pub fn remarks(&self) -> Result<Remarks> {
        let mut remarks = Remarks::default();
        for Journal { path, reader, .. } in &self.journals {
            let (path, tail) = (path.display(), reader.tail()?);
            if tail.torn_bytes() > 0 {
                let (bytes, offset) = (tail.torn_bytes(), tail.offset());
                remarks
                    .gaps
                    .push(format!("{path} has a torn tail: {bytes} bytes at offset {offset} are no whole record"));
            }
            match tail.state() {
                RunState::Running => remarks.is_running = true,
                RunState::Interrupted => remarks.gaps.push(format!(
                    "{path}: its last run was interrupted, and the last records may still be in its staging ring; \
                     start the engine on that state folder to move them to the file"
                )),
                RunState::TailLost => {
                    remarks.gaps.push(format!("{path}: the last records of its last run may be lost"))
                }
                _ => {}
            }
        }
        Ok(remarks)
    }
}

/// Why what has been read may not be the whole day.
#[derive(Default, PartialEq)]
pub struct Remarks {
    pub gaps: Vec<String>,
    is_running: bool,
}

impl Remarks {
    pub fn warn(&self) {
        self.gaps.iter().for_each(|gap| log("warning", gap));
    }

    /// For output that might be taken for final.
    pub fn warn_of_all(&self) {
        self.warn();
        if self.is_running {
            log("note", "the engine is still running, so this is the day so far");
        }
    }
}

/// By its name, so that a spoilt one is not called a bad configuration, or else by its first bytes.
fn is_journal(path: &Path) -> bool {
    let mut start = [0; 8];
    path.extension().is_some_and(|it| it == "journal") && !path.is_dir()
        || path.is_file()
            && File::open(path).and_then(|mut it| it.read_exact(&mut start)).is_ok()
            && start == *b"BOLTJRNL"
}

/// The day that names the folder of a journal that is still where the engine wrote it.
fn day_of_folder(journal: &Path) -> Option<Date> {
    journal.canonicalize().ok()?.parent()?.file_name()?.to_str()?.parse().ok()
}

fn lacks(folder: &Folder, what: String) -> Failure {
    Failure::input(format_args!("{} has no journal{what}", folder.path().display()))
}

fn chosen_day(folder: &Folder, args: &Args) -> Result<Date> {
    let days = folder.days()?;
    let latest = *days.last().ok_or_else(|| lacks(folder, ": name the folder that `state_dir` names".to_owned()))?;
    let day = args.day.unwrap_or(latest);
    if !days.contains(&day) {
        return Err(lacks(folder, format!(" of {day}: its days run from {} to {latest}", days[0])));
    }
    Ok(day)
}

fn journals_in(folder: &Folder, day: Date, args: &Args) -> Result<Vec<PathBuf>> {
    let sessions = folder.sessions(day)?;
    match &args.session {
        None => Ok(sessions.iter().map(|session| folder.journal(day, session)).collect()),
        Some(session) if sessions.contains(session) => Ok(vec![folder.journal(day, session)]),
        Some(session) => Err(lacks(folder, format!(" of session {session} on {day}, only of {}", sessions.join(", ")))),
    }
}
