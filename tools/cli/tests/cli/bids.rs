//! `boltline bids`.

use std::fs;

use serde_json::json;
use tempfile::TempDir;

use crate::support::{Ended, boltline, command};

const SHEET: &str = "PAN,Demat account,Face value\nAAAPA1111A,IN30000100000011,\"1,00,000\"\n";
const ENTRY: &str = "710GS2036,GS,NSDL,IN300001,00000011,100000,105.25,AAAPA1111A,,0,N\r\n";
const BUILD: &str = "build sheet.csv -o upload.csv --symbol 710GS2036 --series GS --rate 105.25";

struct Office(TempDir);

impl Office {
    fn with(files: &[(&str, &str)]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
        Self(folder)
    }

    fn bids(&self, words: &str) -> Ended {
        boltline(self.0.path(), &["bids"].into_iter().chain(words.split(' ')).collect::<Vec<_>>(), "")
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    fn files(&self) -> usize {
        fs::read_dir(self.0.path()).unwrap().count()
    }
}

#[test]
fn the_demo_reconciles_and_a_changed_report_does_not() {
    let office = Office::with(&[]);
    let demo = office.bids("demo --keep week").succeeded();
    assert!(demo.out.contains("The files agree."), "{}", demo.out);
    let report = "week/AUCTION_BIDS_MBSR_90001_21122026_F.CSV";
    let words =
        format!("reconcile --json week/bills-success.csv week/bonds-success.csv week/changes-success.csv {report}");
    let outcome = office.bids(&words).succeeded();
    // 1,50,000 at 105.25 is paid in. It costs 1,51,991.25 at 101.3275, and 73 days' interest at 7.10% is 2,159.58.
    let first =
        json!({"order_number": "2026121400000001", "status": "allotted", "due": "157875.00", "refund": "3724.17"});
    assert_eq!(outcome.events(first).len(), 1, "{}", outcome.out);
    assert_eq!(outcome.events(json!({"kind": "totals", "bids": 7, "reconciled": true})).len(), 1);

    fs::write(office.0.path().join(report), office.read(report).replace("3724.17", "3724.16")).unwrap();
    let outcome = office.bids(&words).failed(1, "the files do not reconcile: 1 mismatch");
    assert_eq!(outcome.events(json!({"kind": "totals", "reconciled": false})).len(), 1);
    office.bids("demo --keep week").failed(2, "week cannot be made");
}

#[test]
fn build_writes_the_upload_and_its_control_totals() {
    let office = Office::with(&[("sheet.csv", SHEET)]);
    assert!(office.bids(BUILD).succeeded().has_row("710GS2036 new 1 1,00,000.00 1,05,250.00"));
    assert_eq!(office.read("upload.csv"), ENTRY);
    assert_eq!(office.bids("check upload.csv").succeeded().out, "upload.csv: bulk entry file, 1 row, no faults");
}

#[test]
fn build_writes_nothing_unless_every_row_is_valid() {
    let sheet = format!("{SHEET}AAAPB2222B,1.2E+15,10000\nAAAPC3333C,IN30000100000033,5000\n");
    let office = Office::with(&[("sheet.csv", &sheet)]);
    let out = office.bids(BUILD).failed(2, "2 faults to correct, so upload.csv was not written").out;
    assert!(out.contains("sheet.csv: row 3, column B (Demat account)") && out.contains("row 4, column C"), "{out}");
    assert_eq!(office.files(), 1);

    let office = Office::with(&[("sheet.csv", &sheet), ("upload.csv", "earlier")]);
    office.bids(&format!("{BUILD} --force")).failed(2, "2 faults");
    assert_eq!((office.read("upload.csv").as_str(), office.files()), ("earlier", 2));
}

#[test]
fn build_replaces_a_file_only_when_told_to_and_never_the_spreadsheet() {
    let office = Office::with(&[("sheet.csv", SHEET), ("upload.csv", "earlier")]);
    office.bids(BUILD).failed(2, "upload.csv exists");
    office.bids("build sheet.csv -o ./sheet.csv --force").failed(2, "is the spreadsheet");
    office.bids(&format!("{BUILD} --force --max 50,000")).failed(2, "1 fault");
    office.bids(&format!("{BUILD} --force")).succeeded();
    assert_eq!([office.read("sheet.csv"), office.read("upload.csv")], [SHEET, ENTRY]);
}

#[test]
fn check_goes_through_every_file_and_fails_if_one_does() {
    let office = Office::with(&[("bad.csv", &ENTRY.replace("AAAPA", "\x1b[2J")), ("good.csv", ENTRY)]);
    let ended = office.bids("check missing.csv bad.csv good.csv").failed(2, "2 of 3 files did not pass");
    assert!(ended.errors.contains("missing.csv: No such file") && !ended.out.contains('\x1b'));
    assert!(ended.out.ends_with("1 row, 1 fault\ngood.csv: bulk entry file, 1 row, no faults"), "{}", ended.out);

    let ended = office.bids("check --json bad.csv").failed(2, "did not pass");
    assert_eq!(ended.events(json!({"kind": "fault", "row": 1, "column": 8, "heading": "PAN No"})).len(), 1);
    assert_eq!(ended.events(json!({"kind": "file", "format": "bulk_entry", "rows": 1, "faults": 1})).len(), 1);
}

#[test]
fn a_fault_fails_the_check_though_nobody_reads_of_it() {
    let office = Office::with(&[("bad.csv", &ENTRY.repeat(2000))]);
    let mut child = command(office.0.path(), &["bids", "check", "bad.csv"]).spawn().unwrap();
    drop(child.stdout.take());
    assert_eq!(child.wait().unwrap().code(), Some(2));
}

#[test]
fn text_in_the_reconciled_csv_cannot_become_a_formula() {
    let error = format!("{},,,CLERK1,=1+1\r\nshort,row\r\n", ENTRY.trim_end().replace(",,0", ",@A1,0"));
    let out = Office::with(&[("=e.csv", &error)]).bids("reconcile --csv =e.csv").failed(1, "1 mismatch").out;
    let rows: Vec<_> = out.lines().collect();
    assert_eq!(rows[1], ",,710GS2036,GS,AAAPA1111A,,NSDL IN30000100000011,'@A1,refused,100000.00,0.00,,,,,,,,'=1+1,");
    assert!(rows[2].ends_with(",\"'=e.csv, row 2: the row has only 2 of its 15 cells\""), "{out}");
}

#[test]
fn a_deletion_is_built_from_a_success_file_and_an_empty_error_file_reconciles() {
    let success = format!("{},TM90001000000001,105250,CLERK1", ENTRY.trim_end().replace(",0,N", ",77,N"));
    let sheet = "Order number,Activity\n77,D\n";
    let office =
        Office::with(&[("upload.csv", ENTRY), ("success.csv", &success), ("error.csv", ""), ("sheet.csv", sheet)]);
    assert!(office.bids("reconcile upload.csv success.csv error.csv").succeeded().has_row("The files agree."));
    office.bids("build sheet.csv --from success.csv -o success.csv --force").failed(2, "is a success file");
    office.bids("build sheet.csv --from success.csv -o changes.csv").succeeded();
    assert_eq!(office.read("changes.csv"), ENTRY.replace(",0,N", ",77,D"));
}
