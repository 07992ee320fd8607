//! The same rows as a table, CSV or JSON Lines.

use std::fmt::Display;

use serde::Serialize;
use serde_json::{Value, json};

use crate::failure::Result;
use crate::output::Output;
use crate::sheet::{self, Sheet};
use crate::table::{Table, or_dash};

#[derive(clap::Args, Clone, Copy)]
#[group(multiple = false)]
pub struct Format {
    /// Print JSON Lines
    #[arg(long)]
    json: bool,
    /// Print CSV
    #[arg(long)]
    csv: bool,
}

/// The keys of `record` and those of `more`, as one object.
pub fn joined(record: &impl Serialize, more: Value) -> Value {
    let mut row = json!(record);
    if let (Value::Object(row), Value::Object(more)) = (&mut row, more) {
        row.extend(more);
    }
    row
}

fn plain(value: &Value) -> Option<String> {
    match value {
        Value::Null => None,
        Value::String(text) => Some(text.clone()),
        other => Some(other.to_string()),
    }
}

impl Format {
    pub fn is_json(self) -> bool {
        self.json
    }

    /// Prints a line that only a table has above it.
    pub fn title(self, title: impl Display) -> Result {
        let mut out = Output::stdout();
        if !self.json && !self.csv {
            out.line(format_args!("{title}\n"))?;
        }
        out.flush()
    }

    /// JSON has every key of a row. The others have those in `columns`, where `>` marks one that is aligned right.
    pub fn print<const N: usize>(self, columns: [&str; N], rows: impl IntoIterator<Item = Value>) -> Result {
        let (keys, mut out) = (columns.map(|column| column.trim_start_matches('>')), Output::stdout());
        if self.json {
            rows.into_iter().try_for_each(|row| out.json(&row))?;
        } else if self.csv {
            let mut sheet = Sheet::new(keys)?;
            for row in rows {
                sheet.row(keys.map(|key| match &row[key] {
                    Value::String(text) => sheet::text(text),
                    other => sheet::optional(plain(other)),
                }))?;
            }
            sheet.finish()?;
        } else {
            let mut table = Table::new(&columns);
            for row in rows {
                let cells = keys.map(|key| or_dash(plain(&row[key])));
                table.row(&cells.each_ref().map(|cell| cell as &dyn Display));
            }
            table.print(&mut out)?;
        }
        out.flush()
    }
}
