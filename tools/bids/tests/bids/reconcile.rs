//! What became of each bid, and each way in which the files can disagree.

use boltline_bids::{Amount, Bid, Field, Reconciler, Reconciliation, Status};

use super::*;

/// Each file is named by its place, from 1.
fn reconcile(files: &[&str]) -> Reconciliation {
    let mut reconciler = Reconciler::new();
    for (file, number) in files.iter().zip(1..) {
        reconciler.add(file.as_bytes(), &format!("file{number}")).unwrap();
    }
    reconciler.finish().unwrap()
}

fn mismatches(files: &[&str]) -> Vec<String> {
    reconcile(files).mismatches().map(ToString::to_string).collect()
}

/// The status of each bid, in files that must agree.
#[track_caller]
fn statuses(files: &[&str]) -> Vec<Status> {
    assert_each(&mismatches(files), &[]);
    reconcile(files).bids().iter().map(Bid::status).collect()
}

/// An entry that changes the sample bid, and its success.
fn change(activity: &str, face: &str, payable: &str) -> (String, String) {
    let cells = [(6, face), (10, "2026121400000001"), (11, activity)];
    (with(BULK, &cells), with(&with(BULK_SUCCESS, &cells), &[(13, payable)]))
}

fn without_allotment(row: &str, refund: &str, remark: &str) -> String {
    with(row, &[(14, ""), (15, "0"), (16, "0"), (17, "0"), (18, refund), (20, remark)])
}

#[test]
fn a_bid_is_followed_from_entry_to_refund_in_any_order_of_files() {
    let entry = format!("{BULK}\n{BULK_CDSL}");
    let mut files = [&entry, BULK_SUCCESS, BULK_ERROR, PAY_IN, PROVISIONAL, FINAL];
    for _ in 0..files.len() {
        files.rotate_left(1);
        assert_eq!(statuses(&files), [Status::PartlyAllotted, Status::Refused]);
        let outcome = reconcile(&files);
        let ([allotted, refused], totals) = (outcome.bids().first_chunk().unwrap(), outcome.totals());
        let money = [allotted.face_value(), allotted.due(), allotted.allotted(), allotted.cost(), allotted.refund()];
        assert_eq!(money.map(|it| it.unwrap().paise()), [5_000_000, 5_262_500, 4_000_000, 4_110_689, 1_151_811]);
        assert_eq!((allotted.text(Field::OrderNumber), refused.text(Field::OrderNumber)), ("2026121400000001", ""));
        assert_eq!((refused.due(), refused.remarks()), (Some(Amount::ZERO), "Invalid account"));
        assert_eq!((totals.bids(), totals.due().paise()), (2, totals.cost().paise() + totals.refund().paise()));
    }
}

#[test]
fn the_status_is_the_last_that_the_files_show() {
    assert_eq!(statuses(&[BULK, BULK_SUCCESS, PAY_IN]), [Status::Accepted]);
    assert_eq!(statuses(&[UNIFORM, UNIFORM_SUCCESS]), [Status::Accepted]);
    assert_eq!(statuses(&[UNIFORM, UNIFORM_ERROR]), [Status::Refused]);
    assert_eq!(statuses(&[BULK_SUCCESS, PROVISIONAL]), [Status::Pending]);
    let full = with(FINAL, &[(15, "50000"), (17, "51239.64"), (18, "1385.36")]);
    assert_eq!(statuses(&[BULK_SUCCESS, &full]), [Status::Allotted]);
    assert_eq!(statuses(&[&without_allotment(FINAL, "52625", "Payout completed")]), [Status::NotAllotted]);
    let ended = |remark| statuses(&[BULK_SUCCESS, &without_allotment(FINAL, "0", remark)]);
    assert_eq!(ended("R:-Bid rejected due to fund shortage"), [Status::Rejected]);
    assert_eq!(ended("Bid withdrawn by the member"), [Status::Withdrawn]);
}

#[test]
fn a_status_report_can_stand_for_a_lost_success_file() {
    assert_eq!(statuses(&[BULK, PAY_IN, FINAL]), [Status::PartlyAllotted]);
    assert_eq!(reconcile(&[BULK, FINAL]).bids()[0].text(Field::OrderNumber), "2026121400000001");
}

#[test]
fn the_last_modification_stands() {
    let (first, second) = (change("M", "70000", "73675"), change("M", "60000", "63150"));
    let pay_in = with(PAY_IN, &[(8, "60000"), (9, "63150")]);
    let files = [&second.0, &first.1, BULK, &first.0, &second.1, BULK_SUCCESS, &pay_in];
    assert_eq!(statuses(&files), [Status::Accepted]);
    assert_eq!(reconcile(&files).totals().due(), Amount::rupees(63_150));
    let stale = mismatches(&[BULK_SUCCESS, &second.1, PAY_IN]);
    assert_each(&stale, &["Face value is \"50000.00\" here, but \"60000.00\" in file2, row 1", "Amount payable"]);
}

#[test]
fn a_refused_modification_leaves_the_bid_as_it_was() {
    let (entry, _) = change("M", "70000", "");
    let files = [BULK, BULK_SUCCESS, &entry, &format!("{entry},,,CLERK1,Too late"), PAY_IN];
    assert_eq!(statuses(&files), [Status::Accepted]);
    assert_eq!(reconcile(&files).bids()[0].remarks(), "modification refused: Too late");
    assert_each(&mismatches(&files[..3]), &["file3, row 1: this modification is in no success or error file"]);
}

#[test]
fn a_deleted_bid_owes_nothing_and_must_not_be_charged() {
    let (entry, success) = change("D", "50000", "52625");
    let withdrawn = without_allotment(FINAL, "0", "R: Bid withdrawn by the member");
    let files = [&success, BULK, &entry, BULK_SUCCESS, &withdrawn];
    assert_eq!((statuses(&files), reconcile(&files).totals().due()), (vec![Status::Withdrawn], Amount::ZERO));
    for report in [PAY_IN, FINAL] {
        assert_each(&mismatches(&[BULK_SUCCESS, &success, report]), &["still here, though file2, row 1 deleted it"]);
    }
}

#[test]
fn a_faulty_row_that_was_refused_and_sent_again_is_no_mismatch() {
    let faulty = with(BULK, &[(5, "11"), (6, "5000")]);
    let files = [&faulty, &format!("{faulty},,,CLERK1,Invalid"), BULK, BULK_SUCCESS];
    assert_eq!(statuses(&files), [Status::Refused, Status::Accepted]);
    let twice = [&format!("{BULK}\n{BULK}"), &format!("{BULK},,,CLERK1,Duplicate"), BULK_SUCCESS];
    assert_eq!(statuses(&twice), [Status::Accepted, Status::Refused]);
}

#[test]
fn a_row_that_is_missing_from_a_file_is_a_mismatch() {
    let entry = format!("{BULK}\n{BULK_CDSL}");
    assert_each(&mismatches(&[&entry, BULK_SUCCESS]), &["file1, row 2: this row is in no success or error file"]);
    assert_each(&mismatches(&[BULK, BULK_SUCCESS, BULK_ERROR]), &["file3, row 1: this row is in no entry file"]);
    assert_each(
        &mismatches(&[BULK_SUCCESS, &with(PAY_IN, &[(7, "9")]), FINAL]),
        &["file1, row 1: the bid is not in the pay-in report", "file2, row 1: this bid is in no success file", "final"],
    );
    assert_each(&mismatches(&[&change("D", "50000", "52625").1]), &["no success file has the bid"]);
}

#[test]
fn a_figure_or_an_id_that_changes_between_files_is_a_mismatch() {
    let success = |cells: &[_]| mismatches(&[BULK, &with(BULK_SUCCESS, cells)]);
    assert_each(
        &success(&[(6, "10000"), (13, "10525")]),
        &["Face value is \"10000.00\" here, but \"50000.00\" in file1"],
    );
    assert_each(&success(&[(8, "AAAPZ9999Z")]), &["PAN is \"AAAPZ9999Z\" here"]);
    assert_each(&success(&[(13, "52000")]), &["file2, row 1: Amount Payable: it is Rs 52000.00"]);
    assert_each(
        &mismatches(&[BULK_SUCCESS, &with(PAY_IN, &[(9, "52625.01")]), FINAL]),
        &["file2, row 1: Amount payable"],
    );
    let last = |cells: &[_]| mismatches(&[BULK_SUCCESS, PAY_IN, PROVISIONAL, &with(FINAL, cells)]);
    assert_each(&last(&[(10, "00000012")]), &["Demat account is \"IN30000100000012\" here"]);
    assert_each(&last(&[(11, "TM90001000000002")]), &["Application number"]);
    assert_each(&last(&[(3, "90002"), (11, "")]), &["Member code is \"90002\" here"]);
    assert_each(&mismatches(&[BULK_SUCCESS, &with(FINAL, &[(18, "11518.10")])]), &["makes Rs 11518.11"]);
}

#[test]
fn the_final_report_may_not_undo_the_provisional_one() {
    let rejected = without_allotment(PROVISIONAL, "0", "R");
    assert_each(&mismatches(&[&rejected, FINAL]), &["Remarks is \"S: Payout completed\" here, but \"R\" in file1"]);
    let less = with(FINAL, &[(15, "30000"), (17, "30974.14"), (18, "21650.86")]);
    assert_each(&mismatches(&[PROVISIONAL, &less]), &["Allotment value", "Total consideration", "Refund"]);
}

#[test]
fn the_second_days_final_report_brings_a_pending_bid_up_to_date() {
    let pending = without_allotment(FINAL, "0", "P: Funds awaited");
    assert_eq!(statuses(&[&pending, FINAL]), [Status::PartlyAllotted]);
    assert_eq!(statuses(&[FINAL, &pending]), [Status::PartlyAllotted]);
    let rejected = without_allotment(FINAL, "0", "R");
    assert_eq!(statuses(&[&rejected, &pending]), [Status::Rejected]);
}

#[test]
fn money_is_not_counted_twice_in_silence() {
    assert_each(&mismatches(&[BULK_SUCCESS, BULK_SUCCESS]), &["file2, row 1: the bid is also in file1, row 1"]);
    assert_eq!(reconcile(&[BULK_SUCCESS, BULK_SUCCESS, FINAL, FINAL]).totals().due(), Amount::rupees(52_625));
    let again = with(BULK_SUCCESS, &[(10, "2")]);
    assert_each(&mismatches(&[BULK_SUCCESS, &again]), &["AAAPA1111A has another bid for 710GS2036, in file1, row 1"]);
}

#[test]
fn a_row_that_cannot_be_read_is_a_mismatch() {
    assert_each(&mismatches(&[&format!("{PAY_IN}\n2,14-DEC-2026,M")]), &["file1, row 2: the row has only 3 of its 9"]);
}

#[test]
fn a_report_whose_order_numbers_were_rounded_is_refused() {
    let refusal = Reconciler::new().add(with(FINAL, &[(5, "2.02612E+15")]).as_bytes(), "a").unwrap_err().to_string();
    assert!(refusal.starts_with("a: row 1, column E (Bid Number)") && refusal.contains("Download the file again"));
}

#[test]
fn a_spreadsheet_among_the_files_is_named() {
    let refusal = Reconciler::new().add(&b"PAN,Client ID,Face value\n"[..], "a").unwrap_err().to_string();
    assert!(refusal.starts_with("a: row 1: these are not the headings of a file that goes to NSE"));
}

#[test]
fn totals_too_large_to_hold_are_an_error() {
    let row = |n: u32| with(BULK, &[(6, "990000000000000"), (8, &format!("AAAPA{n:04}A"))]);
    let mut reconciler = Reconciler::new();
    reconciler.add((0..100).map(row).collect::<Vec<_>>().join("\n").as_bytes(), "a").unwrap();
    assert!(reconciler.finish().unwrap_err().to_string().contains("add up to more"));
}

#[test]
fn two_copies_of_a_report_are_both_compared_in_either_order() {
    let other_bid = with(PAY_IN, &[(1, "2"), (7, "9")]);
    let nothing = without_allotment(FINAL, "52625", "S");
    for (right, wrong, part) in [
        (PAY_IN, with(PAY_IN, &[(9, "62625.00")]), "Amount payable is"),
        (PAY_IN, format!("{PAY_IN}\n{other_bid}"), "a copy of the same report"),
        (PROVISIONAL, with(PROVISIONAL, &[(10, "00000012")]), "Demat account is"),
        (PROVISIONAL, with(PROVISIONAL, &[(16, "575.90"), (17, "41106.90"), (18, "11518.10")]), "Accrued interest is"),
        (PROVISIONAL, without_allotment(PROVISIONAL, "0", "R"), "Remarks is"),
        (FINAL, nothing, "Allotment value is"),
    ] {
        assert_each(&mismatches(&[BULK_SUCCESS, right, right]), &[]);
        for files in [[BULK_SUCCESS, right, &wrong], [BULK_SUCCESS, &wrong, right]] {
            assert!(mismatches(&files).concat().contains(part), "{part}: {:?}", mismatches(&files));
            assert!(mismatches(&files[1..]).concat().contains(part), "{part}: {:?}", mismatches(&files[1..]));
        }
    }
}

#[test]
fn an_empty_file_is_known_by_its_name() {
    let with_empty = |name: &str, text: &str| {
        let mut reconciler = Reconciler::new();
        for (text, name) in [(BULK, "upload.csv"), (BULK_SUCCESS, "success.csv"), (text, name)] {
            reconciler.add(text.as_bytes(), name).map_err(|why| why.to_string())?;
        }
        Ok::<_, String>(reconciler.finish().unwrap().mismatches().map(ToString::to_string).collect::<Vec<_>>())
    };
    for text in ["", "\u{feff}\r\n"] {
        assert_eq!(with_empty("Error.csv", text), Ok(vec![]));
    }
    assert_each(&with_empty("AUCTION_BIDS_FPIN_90001_14122026.CSV", "").unwrap(), &["not in the pay-in report"]);
    assert!(with_empty("bids.csv", "").unwrap_err().contains("the file is empty. If it is NSE's error"));
}

#[test]
fn a_refund_date_of_zero_is_none() {
    for zero in ["0", "0.00"] {
        assert_eq!(statuses(&[BULK_SUCCESS, &with(PROVISIONAL, &[(19, zero)])]), [Status::Pending]);
        assert_eq!(reconcile(&[&with(FINAL, &[(19, zero)])]).bids()[0].text(Field::RefundDate), "");
    }
}

#[test]
fn an_error_row_is_compared_with_its_upload() {
    for (change, part) in [
        ((6, "90000"), "Face value is \"90000.00\" here"),
        ((5, "0200000100000023"), "Demat account is"),
        ((7, "105.35"), "Rate is"),
        ((9, "REF9"), "Reference is"),
    ] {
        let (entry, error) = (with(BULK_CDSL, &[(9, "REF2")]), with(BULK_ERROR, &[(9, "REF2"), change]));
        assert_each(&mismatches(&[&entry, &error]), &[part]);
    }
}

#[test]
fn what_is_due_does_not_depend_on_the_order_of_two_pay_in_reports() {
    let wrong = with(PAY_IN, &[(9, "62625.00")]);
    for files in [[BULK_SUCCESS, PAY_IN, &wrong], [BULK_SUCCESS, &wrong, PAY_IN]] {
        assert_eq!(reconcile(&files).totals().due(), Amount::rupees(52_625));
        assert_eq!(reconcile(&files[1..]).totals().due(), Amount::rupees(62_625));
    }
}

#[test]
fn a_report_must_be_of_about_the_day_in_its_name() {
    let faults = |name: &str, row| check_as(&format!("AUCTION_BIDS_{name}.CSV"), row, &Options::new()).unwrap().faults;
    assert_each(&faults("FPIN_90001_18122026", PAY_IN), &[]);
    assert_each(&faults("FPIN_90001_14012027", PAY_IN), &["is far from the 2027-01-14 of the file's name"]);
    assert_each(&faults("MBSR_90001_18112026_F", FINAL), &["is far from"]);
}
