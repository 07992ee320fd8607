//! A CSV file of offers.

use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use boltline_base::Error;
use boltline_market::Qty;
use boltline_market::table::{Column, Row, Table, TableError};

use crate::participant::MAX_WAITING;
use crate::request::NewOffer;

const SCRIP: &[&str] = &["scrip", "scrip_code", "symbol"];
const QTY: &[&str] = &["qty", "quantity"];
const PRICE: &[&str] = &["price"];
const CLIENT: &[&str] = &["client_code", "client", "client_id"];
const NOTICE: &[&str] = &["notice", "notice_number", "notice_no"];
const REFERENCE: &[&str] = &["reference", "ref", "ref_no"];

/// One row of a file of offers.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OfferRow {
    line: u64,
    offer: Result<NewOffer, String>,
}

impl OfferRow {
    /// The line on which it starts, counted from 1.
    pub fn line(&self) -> u64 {
        self.line
    }

    /// The offer, or why a cell cannot be read.
    pub fn offer(&self) -> Result<&NewOffer, &str> {
        self.offer.as_ref().map_err(String::as_str)
    }
}

/// Reads up to 10,000 offers from the columns `scrip`, `qty`, `price` (in rupees) and `client_code`, and from `notice`
/// and `reference` if they are there. A bad cell spoils only its row. A fault in the file's shape is an error.
pub fn read_offers(path: impl AsRef<Path>) -> Result<Vec<OfferRow>, Error> {
    let path = path.as_ref();
    let failed = |why: &dyn Display| Error::config(format_args!("{}: {why}", path.display()));
    read(File::open(path).map_err(|why| failed(&why))?).map_err(|why| failed(&why))
}

struct Columns {
    scrip: Column,
    qty: Column,
    price: Column,
    client: Column,
    notice: Option<Column>,
    reference: Option<Column>,
}

impl Columns {
    fn of(table: &Table<'_>) -> Result<Self, TableError> {
        let optional = |names| table.optional_column_of(names);
        let required = |names: &'static [&'static str]| optional(names)?.map_or_else(|| table.column(names[0]), Ok);
        Ok(Self {
            scrip: required(SCRIP)?,
            qty: required(QTY)?,
            price: required(PRICE)?,
            client: required(CLIENT)?,
            notice: optional(NOTICE)?,
            reference: optional(REFERENCE)?,
        })
    }

    fn offer(&self, row: &Row) -> Result<NewOffer, TableError> {
        let filled = |column| match row.text(column) {
            "" => Err(row.cell_error(column, "is empty")),
            text => Ok(text.to_owned()),
        };
        // A spreadsheet may have saved a code as 990001.0.
        let scrip = row.id(self.scrip).map(|code| code.to_string()).or_else(|_| filled(self.scrip))?;
        let offer = NewOffer::new(scrip, Qty::new(row.whole(self.qty)?), row.price(self.price)?, filled(self.client)?);
        let optional = |column: Option<Column>| filled(column?).ok();
        Ok(NewOffer { notice: optional(self.notice), reference: optional(self.reference), ..offer })
    }
}

fn read(source: impl Read) -> Result<Vec<OfferRow>, TableError> {
    // A title may well say "Client" or "Notice", so only these mark the header.
    let mut table = Table::open(source, &[SCRIP[0], QTY[0], PRICE[0]])?;
    let (columns, mut rows) = (Columns::of(&table)?, Vec::new());
    while let Some(row) = table.next_row()? {
        if rows.len() == MAX_WAITING {
            return Err(row.error(format_args!("the limit is {MAX_WAITING} offers in a file")));
        }
        rows.push(OfferRow { line: row.line(), offer: columns.offer(row).map_err(|error| error.cause) });
    }
    if rows.is_empty() {
        return Err(TableError { line: None, cause: "there is no offer below the header".to_owned() });
    }
    Ok(rows)
}

#[cfg(test)]
mod tests {
    use boltline_market::Price;

    use super::*;

    fn offers(text: &str) -> Vec<Result<NewOffer, String>> {
        read(text.as_bytes()).unwrap().into_iter().map(|row| row.offer).collect()
    }

    #[test]
    fn a_file_saved_by_a_spreadsheet_gives_the_same_offers() {
        let offer = NewOffer::new(990_001, Qty::new(10), Price::paise(100_005), "007");
        let saved =
            "\u{feff}Offers;;;\r\n\r\nClient ID;PRICE;Quantity;Scrip Code\r\n007;1000,05;10;990001,0\r\n;;;\r\n";
        assert_eq!(offers(saved), [Ok(offer.clone())]);
        let full = "scrip,qty,price,client,notice,ref\n990001,10,1000.05,007,N1,a\n990001,10,1000.05,007,,\n";
        assert_eq!(offers("scrip,qty,price,client,Refund\n990001,10,1000.05,007,5\n"), [Ok(offer.clone())]);
        assert_eq!(offers(full), [Ok(offer.clone().with_notice("N1").with_reference("a")), Ok(offer)]);
    }

    #[test]
    fn a_bad_cell_spoils_only_its_row() {
        let rows = offers("scrip,qty,price,client\nA,\"1,000\",5,C\nA,1,5,\nA,1,5,C\n");
        assert_eq!(rows[0], Err("qty \"1,000\" seems to have a thousands separator: write it without".to_owned()));
        assert_eq!(rows[1], Err("client is empty".to_owned()));
        assert_eq!(rows[2], Ok(NewOffer::new("A", Qty::new(1), Price::rupees(5), "C")));
    }

    #[test]
    fn a_file_of_the_wrong_shape_names_the_line() {
        let fault = |text: &str| read(text.as_bytes()).unwrap_err().to_string();
        let header = "scrip,qty,price,client\n";
        assert_eq!(fault("scrip,qty,price\nA,1,5\n"), "line 1: there is no column client_code");
        assert_eq!(fault(&format!("{header}A,1,5,C\nA,1")), "line 3: the row is cut short: it has 2 of 4 cells");
        assert_eq!(fault(header), "there is no offer below the header");
        let long = format!("{header}{}", "A,1,5,C\n".repeat(10_001));
        assert_eq!(fault(&long), "line 10002: the limit is 10000 offers in a file");
    }
}
