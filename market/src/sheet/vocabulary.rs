//! From a heading to the field that it names.

use std::collections::HashMap;

use super::Field;

/// No heading has more, and the rest of a long title need not be looked at.
const MAX_WORDS: usize = 12;
const FILLERS: &str = "in of the optional required mandatory";
/// After the name of a figure, these make a unit even without brackets.
const UNITS: &str = "rs paise paisa usd lakh lakhs lac lacs crore crores cr thousand thousands 000 k mn million \
                     millions percent bps units shares nos lots contracts yield";
/// Beside a field's name, these make another version of that field.
const VERSIONS: &str = "new old revised final original updated corrected modified amended actual 1 2";
/// Beside a figure's name, these make something else, such as a closing price or a cheque's amount.
const OTHER_THINGS: &str = "name code desc description date time type id no avg average price rate value amount \
                            close closing prev previous last market ltp mtm settlement strike high low floor ceiling \
                            band tick lot cut hawala auction shortage buy sell allotted allotment paid received cheque \
                            blocked refund balance margin brokerage fee fees gst coupon interest";

/// A heading as words in small letters, without marks.
pub(super) struct Words {
    all: Vec<String>,
    /// How many come before any bracket.
    unbracketed: usize,
}

impl Words {
    pub fn of(heading: &str) -> Self {
        let (name, note) = heading.split_once(['(', '[']).unwrap_or((heading, ""));
        let mut all = split(name);
        let unbracketed = all.len();
        all.extend(split(note));
        Self { all, unbracketed }
    }

    pub fn has_any(&self, list: &str) -> bool {
        self.all.iter().any(|word| is_among(list, word))
    }

    /// Whether each word is in one of the lists.
    pub fn are_all(&self, lists: &[&str]) -> bool {
        self.all.iter().all(|word| lists.iter().any(|list| is_among(list, word)))
    }

    pub fn plain(&self) -> String {
        joined(&self.all)
    }
}

/// Whether a list with spaces between its words has this one, in any letter case.
pub(super) fn is_among(list: &str, word: &str) -> bool {
    list.split(' ').any(|listed| listed.eq_ignore_ascii_case(word))
}

fn split(text: &str) -> Vec<String> {
    let (mut spaced, mut before) = (String::new(), ' ');
    for letter in text.chars().take(20 * MAX_WORDS) {
        if (before.is_lowercase() && letter.is_uppercase()) || (before.is_alphabetic() && letter.is_ascii_digit()) {
            spaced.push(' ');
        }
        match letter {
            '₹' => spaced.push_str(" rs "),
            '$' => spaced.push_str(" usd "),
            '%' => spaced.push_str(" percent "),
            _ => spaced.push(if letter.is_alphanumeric() { letter.to_ascii_lowercase() } else { ' ' }),
        }
        before = letter;
    }
    let words = spaced.split_whitespace().filter(|word| !is_among(FILLERS, word)).take(MAX_WORDS);
    words.map(|word| if is_among("inr rupees", word) { "rs" } else { word }.to_owned()).collect()
}

fn joined(words: &[String]) -> String {
    words.concat().replace("number", "no").replace("quantity", "qty")
}

/// What a heading says of the field with this index.
#[derive(Clone, Copy)]
pub(super) enum Meaning {
    Is(usize),
    OtherUnit(usize),
    CouldBe(usize),
}

/// The fields of one kind of sheet, each known by its index.
pub struct Vocabulary {
    fields: Vec<Field>,
    headings: HashMap<String, usize>,
}

impl Vocabulary {
    /// No two fields may share a heading.
    pub fn new(fields: impl IntoIterator<Item = Field>) -> Self {
        let mut vocabulary = Self { fields: fields.into_iter().collect(), headings: HashMap::new() };
        for (index, field) in vocabulary.fields.clone().into_iter().enumerate() {
            field.headings.iter().chain([&field.name]).for_each(|heading| vocabulary.add(index, heading));
        }
        vocabulary
    }

    /// Gives a field one more heading.
    pub fn add(&mut self, index: usize, heading: &str) {
        let earlier = self.headings.insert(Words::of(heading).plain(), index);
        debug_assert!(earlier.is_none_or(|earlier| earlier == index), "{heading} names two fields");
    }

    /// The field that a heading names, in whatever unit.
    pub fn field_named(&self, heading: &str) -> Option<usize> {
        match self.named(&Words::of(heading))? {
            Meaning::Is(index) | Meaning::OtherUnit(index) => Some(index),
            Meaning::CouldBe(_) => None,
        }
    }

    /// The field with this index.
    pub fn field(&self, index: usize) -> Field {
        self.fields[index]
    }

    pub(super) fn index_of(&self, field: Field) -> Option<usize> {
        self.fields.iter().position(|other| other.name == field.name)
    }

    pub(super) fn meaning(&self, heading: &str) -> Option<Meaning> {
        let words = Words::of(heading);
        self.named(&words).or_else(|| self.resembled(&words).map(Meaning::CouldBe))
    }

    /// Whether a heading is a stand-in, or starts as one of the field's does. Too many words start as an abbreviation does.
    pub(super) fn starts_like(&self, heading: &str, index: usize) -> bool {
        let words = Words::of(heading);
        let (plain, is_other) = (words.plain(), self.fields[index].unit().is_some() && words.has_any("name code"));
        let starts = |(known, &of): (&String, &usize)| of == index && known.len() > 3 && plain.starts_with(known);
        let name = joined(&words.all[..words.unbracketed]);
        let stands_in = self.fields[index].stand_ins.iter().any(|heading| Words::of(heading).plain() == name);
        stands_in || (!is_other && self.headings.iter().any(starts))
    }

    /// By the longest known heading that it starts with, and the note after that.
    fn named(&self, words: &Words) -> Option<Meaning> {
        let known = |count| Some((*self.headings.get(&joined(&words.all[..count]))?, count));
        let (index, count) = (1..=words.all.len()).rev().find_map(known)?;
        let (note, is_bracketed) = (&words.all[count..], count >= words.unbracketed);
        let Some(unit) = self.fields[index].unit() else { return is_bracketed.then_some(Meaning::Is(index)) };
        let has_any = |list| note.iter().any(|word| is_among(list, word));
        if note.is_empty() || unit.notes.iter().any(|known| Words::of(known).plain() == joined(note)) {
            Some(Meaning::Is(index))
        } else {
            (is_bracketed || (has_any(UNITS) && !has_any(OTHER_THINGS))).then_some(Meaning::OtherUnit(index))
        }
    }

    /// The field whose name is among the words, unless the rest make it something else.
    fn resembled(&self, words: &Words) -> Option<usize> {
        let all = &words.all;
        let within = |(start, end): (usize, usize)| {
            let index = *self.headings.get(&joined(&all[start..end]))?;
            let mut rest = all[..start].iter().chain(&all[end..words.unbracketed.max(end)]);
            let could_be = match self.fields[index].unit() {
                Some(_) => words.has_any(VERSIONS) || !rest.any(|word| is_among(OTHER_THINGS, word)),
                None => rest.all(|word| is_among(VERSIONS, word)),
            };
            could_be.then_some(index)
        };
        let name = joined(&all[..words.unbracketed]);
        let doubts = |field: &Field| field.doubtful.iter().any(|heading| Words::of(heading).plain() == name);
        let spans = (0..words.unbracketed).flat_map(|start| (start + 1..=all.len()).rev().map(move |end| (start, end)));
        self.fields.iter().position(doubts).or_else(|| spans.into_iter().find_map(within))
    }
}
