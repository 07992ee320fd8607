//! Market watches.

use super::draft::{Answer, Draft, Parameters, counted};
use super::venue::{USERS, Venue};
use crate::ids::Product;

const COLUMNS: [(i64, &str); 5] = [(2001, "Symbol"), (2002, "Last"), (2003, "Bid"), (2004, "Ask"), (2005, "Volume")];
const MAX_WATCHES: usize = 100;
const MAX_TOKENS: usize = 50;

#[derive(Default)]
pub(super) struct Watch {
    pub(super) name: String,
    columns: Vec<(i64, &'static str)>,
    /// Each entry's id and listing.
    pub(super) tokens: Vec<(i64, usize)>,
}

impl Watch {
    pub(super) fn first() -> Watch {
        Watch { name: "Default".to_owned(), columns: COLUMNS.into(), tokens: vec![(1, 0)] }
    }

    fn head(&self, id: i64) -> String {
        counted([draft!(Watch {
            id: id,
            user_id: USERS[0].0,
            name: self.name,
            segment: 1,
            format: 3,
            row_state: 1,
            watch_type: 1,
            legs: 1
        })])
    }

    fn with_columns(&self, id: i64) -> String {
        let column = |(at, (column, name)): (usize, &(i64, &str))| {
            draft!(WatchColumn { id: at + 2, column_id: column, position: at, name: name })
        };
        self.head(id) + &counted(self.columns.iter().enumerate().map(column))
    }
}

fn column_choices() -> String {
    counted((0..).zip(COLUMNS).map(|(at, (id, name))| {
        draft!(ColumnChoice { column_id: id, position: at, name: name, is_optional: 1, is_default: 1 })
    }))
}

pub(super) fn choices() -> String {
    column_choices() + "0||0|4~"
}

impl Venue {
    pub(super) fn watch_id(&self, given: &Parameters, name: &str) -> Answer<i64> {
        Some(given.int(name)?)
            .filter(|id| self.watches.contains_key(id))
            .ok_or_else(|| "Invalid market watch".to_owned())
    }

    pub(super) fn save_watch(&mut self, id: Option<i64>, given: &Parameters) -> Answer {
        let column = |row| {
            let id = given.int(&format!("MWFFieldId{row}"))?;
            COLUMNS.into_iter().find(|(known, _)| *known == id).ok_or_else(|| format!("Invalid column {id}"))
        };
        let columns = given.rows("numberofmarketwatchfields", 70)?.map(column).collect::<Answer<_>>()?;
        let name = given.text("MWName");
        if !(1..=50).contains(&name.len())
            || name.contains(['|', '~'])
            || id.is_none() && self.watches.len() == MAX_WATCHES
        {
            return Err("Invalid name, or too many market watches".into());
        }
        let id = id.unwrap_or_else(|| self.next_id());
        let watch = self.watches.entry(id).or_default();
        (watch.name, watch.columns) = (name.to_owned(), columns);
        Ok(watch.with_columns(id))
    }

    pub(super) fn set_default_watch(&mut self, given: &Parameters) -> Answer {
        self.default_watch = self.watch_id(given, "marketwatchid")?;
        Ok("0|The default has been set~".into())
    }

    pub(super) fn open_watch(&self, given: &Parameters) -> Answer {
        let id = self.watch_id(given, "MWID")?;
        Ok(self.watches[&id].with_columns(id) + &self.quoted(&self.watches[&id].tokens))
    }

    pub(super) fn editable_watch(&self, given: &Parameters) -> Answer {
        let id = self.watch_id(given, "MWID")?;
        let column = |(at, (column, name)): (usize, &(i64, &str))| {
            draft!(ChosenColumn { id: at + 2, row_state: 1, position: at, column_id: column, name: name })
        };
        let watch = &self.watches[&id];
        Ok(watch.head(id) + &counted(watch.columns.iter().enumerate().map(column)) + &column_choices() + &counted([]))
    }

    pub(super) fn delete_watch(&mut self, given: &Parameters) -> Answer {
        self.watches.remove(&self.watch_id(given, "MWID")?);
        Ok("0|Deleted~".into())
    }

    pub(super) fn add_tokens(&mut self, given: &Parameters) -> Answer {
        let (id, mut added) = (self.watch_id(given, "MWTMWID0")?, Vec::new());
        for row in given.rows("rowcount", (MAX_TOKENS - self.watches[&id].tokens.len()) as i64)? {
            let [token, exchange, segment] = ["MWTToken", "MWTEXID", "MWTSegmentId"].map(|stem| format!("{stem}{row}"));
            let listing = self.listing_in_segment(given, [&token, &exchange, &segment])?;
            added.push((self.next_id(), listing));
        }
        self.watches.entry(id).or_default().tokens.extend(&added);
        Ok(self.quoted(&added))
    }

    pub(super) fn delete_tokens(&mut self, given: &Parameters) -> Answer {
        let ids = given
            .rows("rowcount", MAX_TOKENS as i64)?
            .map(|row| given.int(&format!("MWTID{row}")))
            .collect::<Answer<Vec<_>>>()?;
        if !ids.iter().all(|id| self.watches.values().flat_map(|watch| &watch.tokens).any(|(known, _)| known == id)) {
            return Err("Invalid record".into());
        }
        self.watches.values_mut().for_each(|watch| watch.tokens.retain(|(id, _)| !ids.contains(id)));
        Ok("0|Deleted~".into())
    }

    fn quoted(&self, tokens: &[(i64, usize)]) -> String {
        let entry = |&(id, listing): &(i64, usize)| -> Draft {
            let instrument = &self.listings[listing].instrument;
            draft!(WatchToken { id: id, segment: instrument.segment(Product::Intraday), row_state: 1 })
                .about(instrument)
        };
        counted(tokens.iter().map(|&(_, listing)| self.touchline(listing))) + &counted(tokens.iter().map(entry))
    }
}
