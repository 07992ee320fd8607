//! Compares the halts that the model calls for with those that there were.

use boltline::{EventKind, Mode, Reason, Scope};

use super::{Audit, Books, Due, Halt};
use crate::limits::{Whose, place};
use crate::world::World;
use crate::{Verdict, ensure};

impl World {
    pub(super) fn judge_halts(&mut self, audit: &Audit, halts: &[Halt], before: &Books, after: &Books) -> Verdict {
        let due = |whose: Whose, limit: Option<Reason>| {
            let theirs = halts.iter().filter(|it| it.0 == whose && limit.is_none_or(|limit| limit == it.1));
            theirs.map(|it| it.2).max().unwrap_or(Due::No)
        };
        for whose in self.scopes() {
            let [was, is] = [before, after].map(|books| books.modes[place(whose)] == Mode::Halted);
            ensure!(was || !is || due(whose, None) != Due::No, "nothing calls for the halt of {whose:?}");
            for &(_, limit, _) in halts.iter().filter(|it| it.0 == whose && it.2 == Due::Yes && !was) {
                // An event that passes both the firm's window and its strategy's halts the firm alone.
                let is_the_firms = whose.is_some() && limit != Reason::MaxLoss && due(None, Some(limit)) != Due::No;
                ensure!(is || is_the_firms, "{} of {whose:?} is passed, with no halt", limit.as_str());
                if is {
                    self.tally.note("rightly halted", limit.as_str());
                }
            }
        }
        for (strategy, kind) in &audit.heard {
            let EventKind::Mode { cause: Some(cause), .. } = kind else { continue };
            let whose = (cause.scope() != Some(Scope::Firm)).then_some(*strategy);
            let is_due = before.modes[place(whose)] == Mode::Halted || due(whose, Some(cause.reason())) != Due::No;
            ensure!(is_due, "s{strategy} is halted for the wrong cause: {cause:?}");
        }
        Ok(())
    }
}
