//! An engine as another process sees and controls it.

mod actions;
mod books;
mod lifting;
mod metrics;
mod shares;
mod socket;

use boltline::journal::{EntryKind, Reader};
use boltline::operator::{Operator, Overview};

use crate::support::*;

impl Desk {
    fn operator(&self) -> Operator {
        Operator::of_config(self.config_path()).unwrap()
    }

    /// Makes a call while the strategies go on polling, as an inline one must.
    fn operate<T: Send>(&mut self, call: impl FnOnce(Operator) -> Result<T, Error> + Send) -> Result<T, Error> {
        let operator = self.operator();
        std::thread::scope(|scope| {
            let call = scope.spawn(|| call(operator));
            self.wait_until("the operator's call", |_| call.is_finished());
            call.join().unwrap()
        })
    }

    #[track_caller]
    fn shows(&mut self, what: &str, holds: impl Fn(&Overview) -> bool) -> Overview {
        let mut shown = None;
        self.wait_until(what, |desk| holds(shown.insert(desk.operate(|it| it.status()).unwrap())));
        shown.unwrap()
    }

    /// Stops the engine, and checks that the first session's journal says that this process's user did each of these.
    #[track_caller]
    fn journal_blames_me_for(&mut self, actions: &[&str]) {
        self.stop();
        let user = std::os::unix::fs::MetadataExt::uid(&self.folder.path().metadata().unwrap());
        let mut reader = Reader::open(self.journal_file()).unwrap();
        let entries = std::iter::from_fn(|| reader.read().unwrap());
        let note = |entry: boltline::journal::Entry| match entry.kind() {
            EntryKind::Note { text, .. } => Some(text.clone()),
            _ => None,
        };
        let notes: Vec<String> = entries.filter_map(note).collect();
        for action in actions {
            assert!(notes.contains(&format!("{action} by user {user}")), "{action} is not in {notes:#?}");
        }
    }
}
