//! The library, through its public API. Every record here is written out directly from the annexure's tables.

mod faults;
mod formats;
mod properties;
mod reconcile;
mod sheets;
mod workbooks;

use boltline_bids::{Error, Format, Options, Reader, Row};

const BULK: &str = "710GS2036,GS,NSDL,IN300001,00000011,50000,105.25,AAAPA1111A,REF1,0,N";
const BULK_CDSL: &str = "710GS2036,GS,CDSL,,0200000100000022,10000,105.25,AAAPB2222B,,,N";
const BULK_SUCCESS: &str =
    "710GS2036,GS,NSDL,IN300001,00000011,50000,105.25,AAAPA1111A,REF1,2026121400000001,N,TM90001000000001,52625,CLERK1";
const BULK_ERROR: &str = "710GS2036,GS,CDSL,,0200000100000022,10000,105.25,AAAPB2222B,,0,N,,,CLERK1,Invalid account";
const UNIFORM: &str = "91D190327,5001,IND,First Client,CDSL,0,1200000100000033,2000,1,100.00,N,200000,,AAAPC3333C,BANK01,\
                       LOCATION1,REF3,0,N";
const UNIFORM_SUCCESS: &str = "91D190327,5001,IND,First Client,CDSL,0,1200000100000033,2000,1,100.00,N,200000,,\
                               AAAPC3333C,BANK01,LOCATION1,REF3,2026121400000003,N,CLERK1,";
const UNIFORM_ERROR: &str = "91D190327,5001,IND,First Client,CDSL,0,1200000100000033,2000,1,100.00,N,200000,,AAAPC3333C,\
                             BANK01,LOCATION1,REF3,0,N,CLERK1,Issue is closed";
const PAY_IN: &str = "1,14-DEC-2026,M,90001,710GS2036,GS,2026121400000001,50000.00,52625.00";
const PROVISIONAL: &str = "1,M,90001,710GS2036,2026121400000001,50000,52625.00,NSDL,IN300001,00000011,TM90001000000001,\
                           18-DEC-2026,21-DEC-2026,101.3275,40000.00,575.89,41106.89,11518.11,,P: Funds awaited";
const FINAL: &str = "1,M,90001,710GS2036,2026121400000001,50000,52625.00,NSDL,IN300001,00000011,TM90001000000001,\
                     18-DEC-2026,21-DEC-2026,101.3275,40000.00,575.89,41106.89,11518.11,22-DEC-2026,\
                     S: Payout completed,Member,23-DEC-2026,2026241";

const SAMPLES: [(Format, &str); 9] = [
    (Format::BulkEntry, BULK),
    (Format::BulkSuccess, BULK_SUCCESS),
    (Format::BulkError, BULK_ERROR),
    (Format::UniformEntry, UNIFORM),
    (Format::UniformSuccess, UNIFORM_SUCCESS),
    (Format::UniformError, UNIFORM_ERROR),
    (Format::PayIn, PAY_IN),
    (Format::ProvisionalStatus, PROVISIONAL),
    (Format::FinalStatus, FINAL),
];

/// All that came of reading a file.
#[derive(Debug)]
struct Outcome {
    format: Format,
    rows: Vec<Row>,
    /// The valid records, written out again.
    lines: Vec<String>,
    faults: Vec<String>,
    warnings: Vec<String>,
}

impl Outcome {
    fn of(reader: Result<Reader, Error>) -> Result<Self, String> {
        let reader = reader.map_err(|why| why.to_string())?;
        let format = reader.format();
        let rows: Vec<Row> = reader.collect::<Result<_, _>>().map_err(|why| why.to_string())?;
        let mut bytes = Vec::new();
        rows.iter().filter_map(Row::valid_record).for_each(|record| record.write(&mut bytes).unwrap());
        let lines = String::from_utf8(bytes).unwrap().split_terminator("\r\n").map(str::to_owned).collect();
        let texts = |is_warning| {
            let faults = rows.iter().flat_map(Row::faults).filter(|fault| fault.is_warning() == is_warning);
            faults.map(ToString::to_string).collect()
        };
        Ok(Self { format, lines, faults: texts(false), warnings: texts(true), rows })
    }
}

fn check_as(name: &str, file: impl AsRef<[u8]>, options: &Options) -> Result<Outcome, String> {
    Outcome::of(Reader::check(file.as_ref(), name, options))
}

fn check(file: impl AsRef<[u8]>) -> Outcome {
    check_as("file.csv", file, &Options::new()).unwrap()
}

fn build(sheet: impl AsRef<[u8]>, format: Format, options: &Options) -> Result<Outcome, String> {
    Outcome::of(Reader::build(sheet.as_ref(), "sheet", format, options))
}

/// `row` with other text in some columns, counted from 1.
fn with(row: &str, changes: &[(usize, &str)]) -> String {
    let mut cells: Vec<&str> = row.split(',').collect();
    changes.iter().for_each(|&(column, text)| cells[column - 1] = text);
    cells.join(",")
}

/// There are just as many texts as parts, and each holds its part.
#[track_caller]
fn assert_each(texts: &[String], parts: &[&str]) {
    let fit = texts.len() == parts.len() && texts.iter().zip(parts).all(|(text, part)| text.contains(part));
    assert!(fit, "{texts:#?}\nshould hold\n{parts:#?}");
}
