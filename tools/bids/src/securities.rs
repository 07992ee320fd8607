//! Securities that a spreadsheet names outside its Symbol column. They must be those that its bids are for.

use boltline_market::sheet::{Layout, describe, names_a_security};
use boltline_market::table::Row;

use crate::Fault;
use crate::fault::quoted;

/// What tells one government security from another: `710GS2036` is the coupon, the kind and the year.
#[derive(PartialEq)]
struct Security {
    coupon: String,
    kind: String,
    maturity: String,
}

impl Security {
    /// Reads a symbol, or a name that spells one, such as `7.10% GS 2036`.
    fn parse(text: &str) -> Option<Self> {
        let text = text.replace([' ', '.', '%'], "").to_ascii_uppercase();
        let (coupon, rest) = text.split_at(text.find(|letter: char| !letter.is_ascii_digit())?);
        let (kind, rest) = rest.split_at(rest.find(|letter: char| !letter.is_ascii_uppercase())?);
        let digits = rest.strip_suffix(|letter: char| letter.is_ascii_uppercase()).unwrap_or(rest);
        let maturity = match (coupon.len(), kind.len(), digits.len()) {
            _ if !digits.bytes().all(|byte| byte.is_ascii_digit()) => return None,
            (.., 6) if kind == "D" && ["91", "182", "364"].contains(&coupon) => digits,
            (3 | 4, 2, 2 | 4) => &digits[digits.len() - 2..],
            _ => return None,
        };
        Some(Self { coupon: coupon.to_owned(), kind: kind.to_owned(), maturity: maturity.to_owned() })
    }

    /// A state's loan has any two letters, as many a reference does.
    fn is_unmistakable(&self) -> bool {
        matches!(&*self.kind, "GS" | "D")
    }
}

#[derive(Default)]
pub struct OtherNames {
    /// Each unused column's place, its description, and whether its heading is about the security.
    columns: Vec<(usize, String, bool)>,
    /// Those in the titles, as written and as read.
    titled: Vec<(String, Security)>,
}

impl OtherNames {
    pub fn new<'a>(header: &Row, layout: &Layout, titles: impl Iterator<Item = &'a str>) -> Self {
        let column = |place| (place, describe(header, place), names_a_security(header.cell(place)));
        let words = titles.flat_map(|title| title.split(|letter: char| !letter.is_ascii_alphanumeric()));
        let titled = words.filter_map(|word| Some((word.to_owned(), Security::parse(word)?)));
        Self {
            columns: layout.unused().map(column).collect(),
            titled: titled.filter(|it| it.1.is_unmistakable()).collect(),
        }
    }

    /// The fault of a row whose bid is for `symbol`, if the sheet says otherwise.
    pub fn check(&self, row: &Row, symbol: &str) -> Option<Fault> {
        let own = Security::parse(symbol);
        let is_other = |named: &Security| Some(named) != own.as_ref();
        let in_column = self.columns.iter().find_map(|(place, column, is_about_it)| {
            let cell = row.cell(*place);
            let named = Security::parse(cell).filter(|named| *is_about_it || named.is_unmistakable())?;
            is_other(&named).then(|| (format!("column {column}"), cell))
        });
        let in_title = self.titled.first().filter(|_| self.titled.iter().all(|it| is_other(&it.1)));
        let (place, name) = in_column.or(in_title.map(|it| ("the title".to_owned(), &*it.0)))?;
        let problem = format_args!("{place} names {}, but the bid is for {symbol}", quoted(name));
        let fix = "Correct one of the two. To give each row its own security, call its column Symbol";
        (!symbol.is_empty()).then(|| Fault::new(Some(row.line()), problem, fix))
    }
}
