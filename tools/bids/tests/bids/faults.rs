//! Each rule, with the row, column and fix that the clerk is given.

use super::*;

#[track_caller]
fn assert_fault(row: &str, changes: &[(usize, &str)], part: &str) {
    assert_each(&check(with(row, changes)).faults, &[part]);
}

#[test]
fn a_fault_has_its_row_its_column_and_a_fix() {
    let read = check(format!("{BULK_CDSL}\n\n{}", with(BULK, &[(6, "25000"), (8, "AAAP1111A")])));
    assert_eq!(
        read.faults,
        [
            "row 3, column F (Investment Value): a face value of Rs 25000.00 is not a multiple of Rs 10,000. \
             Write 20000 or 30000.",
            "row 3, column H (PAN No): \"AAAP1111A\" is not a PAN. \
             Write 5 capital letters, 4 digits and a capital letter, such as ABCDE1234F.",
        ]
    );
    assert_eq!(read.lines, [BULK_CDSL]);
}

#[test]
fn a_cell_may_fill_its_width_and_no_more() {
    let change = with(BULK, &[(10, "1"), (11, "M")]);
    let widths: [(&str, &[(usize, usize)]); 6] = [
        (&change, &[(1, 10), (2, 2), (9, 16), (10, 16)]),
        (UNIFORM, &[(1, 10), (2, 16), (3, 6), (4, 50), (15, 6), (16, 9), (17, 16)]),
        (BULK_SUCCESS, &[(12, 16), (14, 30)]),
        (BULK_ERROR, &[(14, 30), (15, 100)]),
        (PAY_IN, &[(1, 7), (4, 5), (5, 10), (6, 2), (7, 16)]),
        (FINAL, &[(1, 7), (4, 10), (5, 16), (11, 16), (23, 13)]),
    ];
    for (row, &(column, width)) in widths.iter().flat_map(|(row, widths)| widths.iter().map(move |it| (row, it))) {
        assert_each(&check(with(row, &[(column, &"7".repeat(width))])).faults, &[]);
        let read = check(with(row, &[(column, &"7".repeat(width + 1))]));
        let columns: Vec<_> = read.rows[0].faults().iter().map(|fault| fault.column()).collect();
        assert_eq!(columns, [Some(column)], "{read:?}");
    }
    assert_fault(BULK, &[(6, "1000000000000000")], "more than 15 digits");
    assert_fault(BULK, &[(7, "10000.00")], "more than 4 digits before the point");
    assert_fault(BULK, &[(7, "105.255")], "more than 2 decimals");
    assert_fault(FINAL, &[(14, "101.32751")], "more than 4 decimals");
}

#[test]
fn only_the_mandatory_cells_must_be_filled() {
    let mandatory: [(&str, &[usize]); 4] = [
        (BULK, &[1, 2, 3, 4, 5, 6, 7, 8, 11]),
        (BULK_SUCCESS, &[1, 2, 3, 4, 5, 6, 7, 8, 10, 11, 12, 13, 14]),
        (UNIFORM, &[1, 2, 5, 6, 7, 8, 9, 10, 12, 14, 19]),
        (PAY_IN, &[1, 2, 3, 4, 5, 6, 7, 8, 9]),
    ];
    for (row, columns) in mandatory {
        for column in 1..=row.split(',').count() {
            let read = check(with(row, &[(column, "")]));
            let found: Vec<_> = read.rows[0].faults().iter().filter_map(|fault| fault.column()).collect();
            assert_eq!(found, Vec::from_iter(columns.contains(&column).then_some(column)), "{read:?}");
        }
    }
}

#[test]
fn an_account_has_its_depositorys_shape() {
    assert_fault(BULK, &[(3, "NDSL")], "C (DP Name): \"NDSL\" is not NSDL or CDSL");
    assert_fault(BULK, &[(4, "IN30001")], "D (DP ID): \"IN30001\" is not an NSDL DP ID");
    assert_fault(BULK, &[(4, "12000001")], "is not an NSDL DP ID");
    assert_fault(BULK, &[(5, "11")], "has 2 digits, and an NSDL beneficiary ID has 8: a spreadsheet may have dropped");
    assert_fault(BULK, &[(5, "1200000100000022")], "has 16 digits, and an NSDL beneficiary ID has 8. Check");
    assert_fault(BULK, &[(5, "0000001O")], "is not an NSDL beneficiary ID");
    assert_fault(BULK_CDSL, &[(5, "200000100000022")], "has 15 digits, and a CDSL account has 16: a spreadsheet");
    assert_fault(BULK_CDSL, &[(5, "1.2E+15")], "\"1.2E+15\" was taken for a number by a spreadsheet");
    assert_fault(BULK_CDSL, &[(4, "IN300001")], "Leave it empty");
    assert_fault(UNIFORM, &[(6, "12000001")], "Write 0");
}

#[test]
fn a_face_value_is_a_multiple_of_ten_thousand() {
    assert_fault(BULK, &[(6, "0")], "below the least bid, Rs 10,000. Write 10000 or more");
    assert_fault(BULK, &[(6, "-10000")], "is negative");
    assert_fault(BULK, &[(6, "10000.50")], "is not a whole number");
    assert_fault(UNIFORM, &[(8, "150")], "Rs 15000.00 is not a multiple of Rs 10,000. Write 100 or 200");
    assert_fault(UNIFORM, &[(8, "999999999999900")], "too large");
    assert_fault(UNIFORM, &[(12, "2000")], "a face value of Rs 200000.00 at 100.00 makes Rs 200000.00. Write 200000.");
}

#[test]
fn only_a_modification_or_deletion_has_an_order_number() {
    assert_fault(BULK, &[(11, "M")], "J (Order Number): a modification needs the bid's order number");
    assert_fault(UNIFORM, &[(18, ""), (19, "D")], "R (Order Number): a deletion needs");
    assert_fault(BULK, &[(10, "7")], "a new bid cannot have an order number");
    assert_fault(BULK, &[(10, "2.02612E+15"), (11, "M")], "was taken for a number");
    assert_fault(BULK, &[(11, "X")], "Write N for a new bid");
}

#[test]
fn the_uniform_files_fixed_cells_are_checked() {
    assert_fault(UNIFORM, &[(9, "0")], "I (Cut off Indicator): \"0\" is not 1");
    assert_fault(UNIFORM, &[(11, "Y")], "\"Y\" is not N");
    assert_fault(UNIFORM, &[(13, "123")], "must stay empty");
    assert_fault(UNIFORM, &[(2, "A1")], "begins with 'A'");
}

#[test]
fn an_upload_must_be_spelt_as_nse_wants_it() {
    assert_fault(BULK, &[(8, "aaapa1111a")], "is not written as NSE wants it. Write AAAPA1111A");
    assert_fault(BULK, &[(6, "\"1,00,000\"")], "Write 100000");
    assert_fault(BULK, &[(6, "1,00,000")], "the row has 13 cells, and should have 11. Look for a comma");
    assert_fault(UNIFORM, &[(4, "Client, First")], "the row has 20 cells, and should have 19");
}

#[test]
fn a_row_that_is_cut_short_is_never_passed_over() {
    let read = check(format!("710GS2036,GS,CDSL\n{BULK}\n710GS2036,GS,NSDL\n{BULK_CDSL}"));
    assert_each(
        &read.faults,
        &["row 1: this is not a row of a bulk entry file", "row 3: the row has only 3 of its 11"],
    );
    assert_eq!(read.lines, [BULK, BULK_CDSL]);
}

#[test]
fn a_title_or_a_total_in_an_upload_is_a_warning() {
    let read = check(format!("Bids\n{BULK}\nTotal,,,,,50000,,,,,"));
    assert_each(&read.warnings, &["row 1: this is taken for a title", "row 3: this row is a total"]);
    assert_eq!((read.lines, read.faults), (vec![BULK.to_owned()], vec![]));
}

#[test]
fn cdsl_accounts_that_all_end_in_zero_are_suspect() {
    let warnings = |ends: &[u8]| {
        let row = |(n, end)| with(BULK_CDSL, &[(5, &format!("12000001000000{n}{end}")), (8, &format!("AAAPA000{n}A"))]);
        check(ends.iter().enumerate().map(row).collect::<Vec<_>>().join("\n")).warnings
    };
    assert_each(&warnings(&[0, 0, 0]), &["every CDSL account ends in 0"]);
    assert_each(&warnings(&[0, 0, 0, 1]), &[]);
    assert_each(&warnings(&[0, 0]), &[]);
}

#[test]
fn duplicates_name_the_earlier_row() {
    let faults = |rows: &[&str]| check(rows.join("\n")).faults;
    let (modify, delete) = (with(BULK, &[(10, "7"), (11, "M")]), with(BULK, &[(10, "7"), (11, "D")]));
    let same_investor = with(BULK_CDSL, &[(8, "AAAPA1111A")]);
    assert_each(&faults(&[BULK, &same_investor]), &["row 2, column H (PAN No): duplicate: row 1 is also a bid"]);
    assert_each(&faults(&[&modify, &delete]), &["duplicate: row 1 has the same order number"]);
    assert_each(
        &faults(&[UNIFORM, &with(UNIFORM, &[(7, "1200000100000044"), (14, "AAAPD4444D")])]),
        &["the same application number"],
    );
    assert_each(&faults(&[PAY_IN, PAY_IN]), &["A (Sr. No): duplicate", "G (Order Number): duplicate"]);
    assert_each(&faults(&[BULK, &with(BULK, &[(1, "720GS2046")])]), &[]);
    assert_each(&faults(&[&delete, BULK]), &[]);
}

#[test]
fn a_duplicate_is_found_beyond_the_rows_that_tell_the_format() {
    let rows: Vec<_> =
        (0..=5000).map(|n| with(BULK, &[(5, &format!("{n:08}")), (8, &format!("AAAPA{:04}A", n % 5000))])).collect();
    assert_each(&check(rows.join("\n")).faults, &["row 5001, column H (PAN No): duplicate: row 1 "]);
}

#[test]
fn bids_keep_to_the_issues_rate_and_limit() {
    let two_rates = format!("{BULK}\n{}", with(BULK_CDSL, &[(7, "105.5")]));
    assert_each(&check(&two_rates).faults, &["row 2, column G (Rate / Price): 105.50 is not the 105.25 that row 1"]);
    let options = Options::new().rate(Some("710gs2036"), "105.5".parse().unwrap()).rate(None, "99".parse().unwrap());
    assert_each(
        &check_as("a", two_rates, &options).unwrap().faults,
        &["row 1, column G (Rate / Price): 105.25 is not"],
    );

    let (most, more) = (with(BULK, &[(6, "20000000")]), with(BULK, &[(6, "20010000")]));
    assert_each(&check(&most).warnings, &[]);
    assert_each(&check(&more).warnings, &["above Rs 2 crore"]);
    let options = Options::new().max(None, boltline_bids::parse_rupees("2,00,00,000").unwrap());
    assert_each(&check_as("a", most, &options).unwrap().faults, &[]);
    assert_each(&check_as("a", more, &options).unwrap().faults, &["above this security's limit"]);
}

#[test]
fn a_reports_sums_must_add_up_and_its_faults_are_nses_to_correct() {
    assert_fault(BULK_SUCCESS, &[(13, "52626")], "makes Rs 52625.00. Download the file again");
    assert_fault(FINAL, &[(17, "41106.88")], "Q (Total consideration): it is Rs 41106.88, but Rs 40000.00 at 101.3275");
    assert_fault(FINAL, &[(18, "0")], "R (Excess amount refund): it is Rs 0.00");
    assert_fault(FINAL, &[(6, "30000")], "more than the Rs 30000.00 bid for");
    assert_fault(FINAL, &[(20, "R")], "rejected or withdrawn has an allotment");
    assert_fault(FINAL, &[(20, "Soon")], "does not say if the bid is settled");
    assert_fault(FINAL, &[(23, "NULL")], "a payout to the member needs one");
    assert_fault(FINAL, &[(21, "Client")], "a payout to the client has none");
    assert_fault(FINAL, &[(11, "TM90002000000001")], "is not TM, the member code 90001 and 9 digits");
    assert_fault(FINAL, &[(12, "05/12/2026")], "does not show which is the day");
    assert_fault(PROVISIONAL, &[(20, "S")], "cannot have a settled bid");
    assert_each(&check(with(PROVISIONAL, &[(14, ""), (15, "0"), (16, ""), (17, "0.00"), (18, "0")])).faults, &[]);
}
