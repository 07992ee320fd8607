//! A CSV file of offers.

use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use boltline_base::Error;
use boltline_market::Qty;
use boltline_market::sheet::{self, Field, SHARES, Sheet};
use boltline_market::table::{Column, Row, TableError};

use crate::participant::MAX_WAITING;
use crate::request::NewOffer;

/// A file may name the scrip in several ways, which must agree.
const SCRIPS: [Field; 3] = [
    Field::key("scrip", &[]),
    Field::key("scrip_code", &["scrip cd", "security code", "BSE code"]),
    Field::key("symbol", &["scrip id", "security id"]),
];
const QTY: Field = Field::amount("qty", &["offer qty", "offered qty", "sell qty", "shares", "no of shares"], SHARES);
const PRICE: Field =
    Field::rate("price", &["rate", "offer price", "offer rate", "sell price", "sell rate"], sheet::PRICE);
const CLIENT: Field = Field::key("client_code", &["client", "client id", "UCC"]);
const NOTICE: Field = Field::note("notice", &["notice no"]);
const REFERENCE: Field = Field::note("reference", &["reference no", "ref", "ref no"]);
const OFFER_ID: Field = Field::note("offer_id", &["offer no", "order id", "order no"]);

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

/// A file of offers, with what was passed over in it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OfferFile {
    rows: Vec<OfferRow>,
    unused_columns: Vec<String>,
}

impl OfferFile {
    /// Reads a file as [`read_offers`] does.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let failed = |why: &dyn Display| Error::config(format_args!("{}: {why}", path.display()));
        read(File::open(path).map_err(|why| failed(&why))?).map_err(|why| failed(&why))
    }

    /// Its rows, without totals.
    pub fn rows(&self) -> &[OfferRow] {
        &self.rows
    }

    /// The columns whose headings are not known, as in `E (Branch)`. They are safe to print.
    pub fn unused_columns(&self) -> &[String] {
        &self.unused_columns
    }
}

/// Reads up to 10,000 offers from the columns `scrip`, `qty`, `price` (in rupees) and `client_code`, and from `notice`
/// and `reference` if they are there. A bad cell spoils only its row. A doubtful heading, a wrong total or a fault in the
/// file's shape is an error. [`Client::check`](crate::Client::check) finds the other faults before any offer is sent.
pub fn read_offers(path: impl AsRef<Path>) -> Result<Vec<OfferRow>, Error> {
    OfferFile::read(path).map(|file| file.rows)
}

struct Columns {
    /// At least one.
    scrips: Vec<Column>,
    qty: Column,
    price: Column,
    client: Column,
    notice: Option<Column>,
    reference: Option<Column>,
    offer_id: Option<Column>,
    descriptions: Vec<usize>,
}

impl Columns {
    fn of(sheet: &Sheet<'_>) -> Result<Self, TableError> {
        let scrips: Vec<Column> = SCRIPS.iter().filter_map(|&field| sheet.find(field)).collect();
        Ok(Self {
            scrips: if scrips.is_empty() { vec![sheet.required(SCRIPS[0])?] } else { scrips },
            qty: sheet.required(QTY)?,
            price: sheet.required(PRICE)?,
            client: sheet.required(CLIENT)?,
            notice: sheet.optional(NOTICE)?,
            reference: sheet.optional(REFERENCE)?,
            offer_id: sheet.find(OFFER_ID),
            descriptions: sheet.security_names(),
        })
    }

    fn offer(&self, row: &Row) -> Result<NewOffer, TableError> {
        let filled = |column| match row.text(column) {
            "" => Err(row.cell_error(column, "is empty")),
            text => Ok(text.to_owned()),
        };
        if let Some(column) = self.offer_id.filter(|&column| !matches!(row.text(column), "" | "-" | "0")) {
            let why = "seems to be an offer that the exchange has: change it with `boltline auction update`. \
                       If the number is your own, call its column reference";
            return Err(row.cell_error(column, why));
        }
        // A spreadsheet may have saved a code as 990001.0.
        let name = |&column| row.id(column).map(|code| code.to_string()).or_else(|_| filled(column)).ok();
        let mut names = self.scrips.iter().filter_map(name);
        let scrip = names.next().ok_or_else(|| row.cell_error(self.scrips[0], "is empty"))?;
        let (qty, price) = (Qty::new(row.count(self.qty)?), row.written_price(self.price)?);
        let offer = NewOffer { other_names: names.collect(), ..NewOffer::new(scrip, qty, price, filled(self.client)?) };
        let optional = |column: Option<Column>| filled(column?).ok();
        let descriptions = self.descriptions.iter().map(|&place| row.cell(place).to_owned()).collect();
        Ok(NewOffer { notice: optional(self.notice), reference: optional(self.reference), descriptions, ..offer })
    }
}

fn read(source: impl Read) -> Result<OfferFile, TableError> {
    // A title may well say "Client" or "Notice", so only these mark the header.
    let fields = [&SCRIPS[..], &[QTY, PRICE, CLIENT, NOTICE, REFERENCE, OFFER_ID]].concat();
    let mut sheet = Sheet::open(source, &fields, &[SCRIPS[0], QTY, PRICE])?.of_sales();
    let (columns, mut rows) = (Columns::of(&sheet)?, Vec::new());
    while let Some(row) = sheet.next_row()? {
        if rows.len() == MAX_WAITING {
            return Err(row.error(format_args!("the limit is {MAX_WAITING} offers in a file")));
        }
        rows.push(OfferRow { line: row.line(), offer: columns.offer(row).map_err(|error| error.cause) });
    }
    if rows.is_empty() {
        return Err(TableError { line: None, cause: "there is no offer below the header".to_owned() });
    }
    Ok(OfferFile { rows, unused_columns: sheet.unknown() })
}

#[cfg(test)]
mod tests {
    use boltline_market::Price;

    use super::*;

    fn offers(text: &str) -> Vec<Result<NewOffer, String>> {
        read(text.as_bytes()).unwrap().rows.into_iter().map(|row| row.offer).collect()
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
    fn the_exchanges_headings_and_grouped_digits_are_read() {
        let offer = NewOffer::new(990_003, Qty::new(1500), Price::paise(101_025), "C7");
        let sheet =
            "Scrip Code,Scrip Name,Qty,Rate,Client Code\n990003,Cedar,\"1,500\",\"1,010.25\",C7\nTotal,,1500,,\n";
        assert_eq!(offers(sheet), [Ok(NewOffer { descriptions: vec!["Cedar".to_owned()], ..offer })]);
    }

    #[test]
    fn a_column_that_says_to_buy_is_named() {
        let with_type = |side| read(format!("scrip,qty,price,client,Type\nA,1,5,C,{side}\n").as_bytes());
        assert_eq!(with_type("Sell").unwrap().rows.len(), 1);
        assert!(with_type("Buy").unwrap_err().to_string().starts_with("line 2: column E (Type) seems to give"));
    }

    #[test]
    fn a_bad_cell_spoils_only_its_row() {
        let rows = offers("scrip,qty,price,client\nA,\"1,00\",5,C\nA,1,5,\nA,1,5,C\n");
        assert!(rows[0].as_ref().unwrap_err().starts_with("qty \"1,00\" is not grouped"));
        assert_eq!(rows[1], Err("client_code is empty".to_owned()));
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
