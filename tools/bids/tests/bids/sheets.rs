//! From a clerk's spreadsheet to an upload file.

use super::*;

fn bond() -> Options {
    Options::new().symbol("710GS2036").series("gs").rate(None, "105.25".parse().unwrap())
}

fn bulk(sheet: &str) -> Outcome {
    build(sheet, Format::BulkEntry, &bond()).unwrap()
}

#[test]
fn columns_are_found_by_name_in_any_order() {
    let sheet = "Bids of the week\nSymbol,710GS2036,Rate,105.25\n\nref no.,Face Value (Rs),Branch,pan_number,CLIENT ID,DPID\n\
                 REF1,\"50,000\",Pune,aaapa1111a,00000011,in300001\nTotal,\"50,000\",,,,\n";
    let read = bulk(sheet);
    assert_eq!((read.lines, read.faults), (vec![BULK.to_owned()], vec![]));
    assert_each(&read.warnings, &["these columns are not used: C (Branch)", "row 6: this row is a total"]);
}

#[test]
fn a_uniform_row_gets_its_units_total_and_fixed_cells() {
    let sheet = "Name,Category,Demat account,Face value,PAN,Bank code,Location code,Ref\n\
                 First\u{a0}Client,IND,1200000100000033,\"2,00,000\",AAAPC3333C,BANK01,LOCATION1,REF3\n\
                 ,,IN30000100000011,10000,AAAPA1111A,,,";
    let options = Options::new().symbol("91D190327").rate(None, "100".parse().unwrap()).first_application(5001);
    let second = "91D190327,5002,,,NSDL,IN300001,00000011,100,1,100.00,N,10000,,AAAPA1111A,,,,0,N";
    assert_eq!(build(sheet, Format::UniformEntry, &options).unwrap().lines, [UNIFORM, second]);
}

#[test]
fn one_upload_format_is_made_from_the_other() {
    let uniform = build(BULK, Format::UniformEntry, &Options::new().first_application(9)).unwrap().lines;
    assert_eq!(uniform, ["710GS2036,9,,,NSDL,IN300001,00000011,500,1,105.25,N,52625,,AAAPA1111A,,,REF1,0,N"]);
    assert_eq!(build(&uniform[0], Format::BulkEntry, &Options::new().series("GS")).unwrap().lines, [BULK]);
}

#[test]
fn amounts_are_read_as_people_write_them_and_never_guessed() {
    let read = |face: &str| bulk(&format!("PAN;Demat account;Face value\nAAAPA1111A;IN30000100000011;{face}"));
    let lakh =
        ["100000", "1,00,000", "100,000", "1,00,000.00", "Rs. 1,00,000/-", "₹1,00,000", "1 00 000", "1.00000E+05"];
    for face in lakh {
        assert_each(&read(face).lines, &[",100000,"]);
    }
    assert_each(&read("1,20,00,000").lines, &[",12000000,"]);
    let doubtful = [
        ("1,00,00", "a digit may be missing"),
        ("10,0000", "below the least bid"),
        ("1,000,00,000", "a digit may be missing"),
        ("100.000", "thousands separator"),
        ("1.23E+07", "may have rounded it"),
        ("1 lakh", "is not a number"),
        ("#REF!", "a spreadsheet's error"),
    ];
    for (face, part) in doubtful {
        assert_each(&read(face).faults, &[part]);
    }
}

#[test]
fn an_account_may_be_in_one_piece_or_two() {
    let (nsdl, cdsl) = (",NSDL,IN300001,00000011,", ",CDSL,,1200000100000022,");
    let accounts = [
        (";;IN300001-00000011", nsdl),
        ("nsdl;IN300001;'00000011", nsdl),
        (";IN300001;=\"00000011\"", nsdl),
        (";IN300001;IN30000100000011", nsdl),
        (";12000001;00000022", cdsl),
        ("CDSL;0;1200 0001 0000 0022", cdsl),
        (";12000001;1200000100000022", cdsl),
    ];
    for (account, part) in accounts {
        assert_each(
            &bulk(&format!("PAN;Face value;Depository;DP ID;Ben ID\nAAAPA1111A;10000;{account}")).lines,
            &[part],
        );
    }
}

#[test]
fn a_damaged_id_is_named_once_and_never_mended() {
    let accounts = [
        (";IN300001;11", "E (Ben ID): \"11\" has 2 digits"),
        (";12000001;22", "E (Ben ID): \"22\" has 2 digits"),
        (";2000001;00000022", "D (DP ID): \"2000001\" has 7 digits"),
        (";;200000100000022", "has 15 digits"),
        (";;1.2E+15", "was taken for a number"),
        (";;1,20001E+15", "was taken for a number"),
        (";;1200000100000020.0", "was taken for an amount"),
        (";;00000011", "needs its DP ID"),
        (";;", "E (Ben ID): the cell is empty"),
        (";12000002;1200000100000022", "D (DP ID)"),
        (";IN300002;IN30000100000011", "E (Ben ID)"),
    ];
    for format in [Format::BulkEntry, Format::UniformEntry] {
        for (account, part) in accounts {
            let sheet = format!("PAN;Face value;Depository;DP ID;Ben ID\nAAAPA1111A;10000;{account}");
            let read = build(sheet, format, &bond().first_application(1)).unwrap();
            assert_each(&read.faults, &[part]);
            assert_each(&read.lines, &[]);
        }
    }
}

#[test]
fn columns_that_say_one_thing_twice_must_agree() {
    let faults = |cells| {
        bulk(&format!("PAN,Demat account,Face value,Units,Total amount,Rate\nAAAPA1111A,IN30000100000011,{cells}"))
            .faults
    };
    assert_each(&faults("10000,100,10525,105.25"), &[]);
    assert_each(&faults(",100,,"), &[]);
    assert_each(&faults("10000,10000,,"), &["D (Units): 10000 units of Rs 100 are not the face value of Rs 10000.00"]);
    assert_each(&faults("10000,,10000,"), &["E (Total amount): it is Rs 10000.00"]);
    assert_each(&faults("10000,,,105"), &["F (Rate): 105.00 is not the announced rate. Write 105.25"]);
}

#[test]
fn a_fault_in_units_is_told_in_units() {
    let sheet = "PAN,Demat account,Units\nAAAPA1111A,IN30000100000011,150";
    for format in [Format::BulkEntry, Format::UniformEntry] {
        assert_each(&build(sheet, format, &bond().first_application(1)).unwrap().faults, &["Write 100 or 200"]);
    }
}

#[test]
fn a_row_with_an_order_number_must_say_what_to_do() {
    let read =
        |cells| bulk(&format!("PAN,Demat account,Face value,Bid ID,Action\nAAAPA1111A,IN30000100000011,10000,{cells}"));
    assert_each(&read("7,Delete").lines, &[",7,D"]);
    assert_each(&read("7,m").lines, &[",7,M"]);
    assert_each(&read("7,").faults, &["E (Action): the cell is empty"]);
}

#[test]
fn text_that_would_break_the_upload_or_be_a_formula_is_refused() {
    for (name, part) in [("\"Client, First\"", "has ','"), ("=1+1", "begins with '='"), ("Zoë", "has 'ë'")] {
        let sheet = format!("PAN,Demat account,Face value,Name\nAAAPA1111A,IN30000100000011,10000,{name}");
        assert_each(&build(&sheet, Format::UniformEntry, &bond().first_application(1)).unwrap().faults, &[part]);
        assert_each(&bulk(&sheet).faults, &[]);
    }
}

#[test]
fn a_header_that_will_not_do_is_explained() {
    let refusal = |sheet| build(sheet, Format::BulkEntry, &Options::new().symbol("A").series("GS")).unwrap_err();
    assert_eq!(
        refusal("PAN,Client ID,Amount\n"),
        "sheet: row 1: add or rename a column for each of \"Face value\", \"Rate\" (or give --rate). \
         These are not known: C (Amount)"
    );
    assert!(refusal("PAN,Client ID,BO ID\n").contains("columns B (Client ID) and C (BO ID) both mean Beneficiary ID"));
    assert_each(&bulk("PAN,Client ID,Face value\n").faults, &["there are no bids"]);
    assert!(build(BULK, Format::PayIn, &bond()).unwrap_err().contains("cannot be built"));
}
