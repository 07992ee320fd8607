//! Finds NSE's answer to each uploaded row. A new bid has no number yet, so they are paired by what they say.

use std::collections::{HashMap, VecDeque};

use super::Line;
use crate::Record;
use crate::field::Field::*;

/// An uploaded row, NSE's answer, or both.
#[derive(Clone, Copy)]
pub struct Pair<'a> {
    pub entry: Option<&'a Line>,
    pub answer: Option<&'a Line>,
    /// The answer's place among all answers, which is the only sign of when it came.
    pub turn: usize,
}

/// Each is tried on the rows that the one before left over, so a row that NSE changed still finds its answer.
const KEYS: [fn(&Record) -> String; 3] = [
    |it| {
        let (size, rate, reference) = (it.face_value(), it.text(Rate), it.text(Reference));
        format!("{},{},{size:?},{rate},{reference}", subject(it, it.text(Pan)), it.account())
    },
    |it| subject(it, it.text(Pan)),
    |it| subject(it, &it.account()),
];

/// What a row does, and to which order or for which investor.
fn subject(record: &Record, investor: &str) -> String {
    match record.order().filter(|_| record.is_change()) {
        Some(order) => format!("{},{order}", record.text(Activity)),
        None => format!("{},{},{investor}", record.text(Activity), record.text(Symbol)),
    }
}

/// The entries in their order, and then the answers that have no entry.
pub fn pairs<'a>(entries: &[&'a Line], answers: &[&'a Line]) -> Vec<Pair<'a>> {
    let mut pairs: Vec<Pair> =
        entries.iter().map(|&entry| Pair { entry: Some(entry), answer: None, turn: 0 }).collect();
    let mut left: Vec<(usize, &Line)> = answers.iter().copied().enumerate().collect();
    // Of two equal rows NSE accepts the first, so the successes choose first.
    left.sort_by_key(|(_, answer)| answer.record.format().is_error());
    for key in KEYS {
        let mut waiting: HashMap<String, VecDeque<usize>> = HashMap::new();
        for at in (0..entries.len()).filter(|&at| !left.is_empty() && pairs[at].answer.is_none()) {
            waiting.entry(key(&entries[at].record)).or_default().push_back(at);
        }
        left.retain(|&(turn, answer)| {
            let found = waiting.get_mut(&key(&answer.record)).and_then(VecDeque::pop_front);
            found.map(|at| pairs[at] = Pair { answer: Some(answer), turn, ..pairs[at] }).is_none()
        });
    }
    pairs.extend(left.into_iter().map(|(turn, answer)| Pair { entry: None, answer: Some(answer), turn }));
    pairs
}
