//! The story of a run, for a person.

use std::fmt::Write;
use std::hash::{DefaultHasher, Hash, Hasher};

use boltline::simulation::{SAMPLE_NOW_NS, message_in};
use boltline_wire::{render, template_id};

use crate::world::World;

/// Adds a line to the story, if one is being kept.
macro_rules! note {
    ($world:expr, $($words:tt)+) => {
        if $world.trace.is_some() {
            let line = ($world.now_ns, format!($($words)+));
            $world.trace.as_mut().into_iter().for_each(|trace| trace.push(line.clone()));
        }
    };
}
pub(crate) use note;

const HEARTBEATS: [u16; 2] = [boltline_wire::msg::Heartbeat::ID, boltline_wire::msg::HeartbeatNotification::ID];

impl World {
    /// The notes, and among them the messages that the journals still have. Times are milliseconds into the run.
    ///
    /// It ends with a hash of each journal, so that two stories differ if any record does.
    pub fn story(&mut self) -> String {
        let (mut lines, mut hashes) = (Vec::new(), Vec::new());
        for (index, (session, journal)) in self.plan.sessions.iter().zip(&self.host.journals).enumerate() {
            journal.set_disk_full(false);
            self.running.as_mut().map(|process| process.writer(index).step());
            let (mut reader, mut hasher) = (journal.reader(), DefaultHasher::new());
            while let Ok(Some(record)) = reader.next() {
                (record.kind, record.strategy, record.time_ns, record.payload).hash(&mut hasher);
                let message = message_in(record).filter(|message| !HEARTBEATS.contains(&template_id(message)));
                if let Some(Ok(message)) = message.map(|message| render::message(session.interface.wire(), message)) {
                    lines.push((record.time_ns, format!("    {}: {message}", session.name)));
                }
            }
            hashes
                .push((self.now_ns, format!("the journal of {} has the hash {:016x}", session.name, hasher.finish())));
        }
        lines.extend(self.trace.take().unwrap_or_default());
        lines.sort_by_key(|(time_ns, _)| *time_ns);
        lines.extend(hashes);
        lines.iter().fold(String::new(), |mut story, (time_ns, line)| {
            let _ = writeln!(story, "{:9.3} {line}", (time_ns - SAMPLE_NOW_NS) as f64 / 1e6);
            story
        })
    }
}
