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
        refusal("PAN,Client ID,Size\n"),
        "sheet: row 1: add or rename a column for each of \"Face value\", \"Rate\" (or give --rate). \
         These are not known: C (Size)"
    );
    assert!(refusal("PAN,Client ID,Face value,Qty\n").contains("column D (Qty) could be Face value"));
    assert!(refusal("PAN,Client ID,Face value,Amount\n").contains("(Face value) and D (Amount) both mean"));
    assert!(refusal("PAN,Client ID,Face value,Order no given\n").contains("could be Order number"));
    assert!(refusal("PAN,Client ID,BO ID\n").contains("columns B (Client ID) and C (BO ID) both mean Beneficiary ID"));
    assert_each(&bulk("PAN,Client ID,Face value\n").faults, &["there are no bids"]);
    assert!(build(BULK, Format::PayIn, &bond()).unwrap_err().contains("cannot be built"));
}

#[test]
fn a_unit_in_a_heading_is_never_passed_over() {
    for heading in ["Bid amount (units)", "Face value in lakhs", "Units (Rs)", "Rate (%)"] {
        let sheet = format!("PAN,Demat account,{heading}\nAAAPA1111A,IN30000100000011,20000");
        let refusal = build(sheet, Format::BulkEntry, &bond()).unwrap_err();
        assert!(refusal.contains(&format!("row 1: column C ({heading}) has a unit that is not applied")), "{refusal}");
    }
    assert_each(&bulk("PAN,Demat account,Units\nAAAPA1111A,IN30000100000011,Rs 10000").faults, &["is not a number"]);
}

#[test]
fn a_deletion_never_goes_up_as_a_new_bid() {
    let read = |headings: &str, cells: &str| {
        bulk(&format!("PAN,BO ID,Face value,{headings}\nAAAPA1111A,IN30000100000011,10000,{cells}"))
    };
    assert_each(&read("Txn type,Exch order no", "Delete,77").lines, &[",77,D"]);
    for word in ["Delete", "D"] {
        assert_each(
            &read("What,Which", &format!("{word},77")).faults,
            &["row 2: column D (What) seems to give an action"],
        );
    }
    assert_each(&read("Remarks,Branch", "Cancel this one,Pune").faults, &["column D (Remarks) seems to give"]);
}

#[test]
fn a_total_must_be_the_sum_of_the_bids() {
    let rows = "PAN,Demat account,Face value\nAAAPA1111A,IN30000100000011,20000\nAAAPB2222B,IN30000100000022,30000";
    assert_each(&bulk(&format!("{rows}\nTotal,,50000")).faults, &[]);
    assert_each(
        &bulk(&format!("{rows}\nTotal,,90000")).faults,
        &["row 4: the total of Face value is \"90000\", but the rows above it add up to 50000"],
    );
}

#[test]
fn the_trades_usual_headings_are_read() {
    let read = bulk(
        "Sr No,Name of Client,PAN Card No,DP ID,Beneficiary A/c No,Amount,Ref\n1,A,AAAPA1111A,IN300001,00000011,50000,REF1",
    );
    assert_eq!(read.lines, [BULK]);
    assert_each(&read.warnings, &["the column Amount is taken for the face value in rupees"]);
}

#[test]
fn one_account_under_two_pans_is_a_fault() {
    let sheet =
        "PAN,DP ID,Client ID,Face value\nAAAPA1111A,IN300001,00000011,10000\nAAAPB2222B,,IN30000100000011,10000";
    assert_each(&bulk(sheet).faults, &["row 3, column C (Client ID): row 2 has the account IN30000100000011 too"]);
}

#[test]
fn a_yield_is_not_taken_for_the_price() {
    let typed = build(with(BULK, &[(7, "7.10")]), Format::BulkEntry, &Options::new()).unwrap();
    assert_each(&typed.faults, &["7.10 looks like a yield"]);
    let sheet = "PAN,Demat account,Face value\nAAAPA1111A,IN30000100000011,10000";
    let given = build(sheet, Format::BulkEntry, &bond().rate(None, "6.85".parse().unwrap())).unwrap();
    assert_each(&given.faults, &["6.85 looks like a yield"]);
}

#[test]
fn a_change_is_filled_in_from_the_success_file_and_must_agree_with_it() {
    let from = |file: &str| Options::new().success_file(file.as_bytes(), "success.csv");
    let changed = |cells: &str| {
        let sheet = format!("Order number,Activity,Face value,PAN\n{cells}");
        build(sheet, Format::BulkEntry, &from(BULK_SUCCESS).unwrap()).unwrap()
    };
    let order = (10, "2026121400000001");
    assert_eq!(changed("2026121400000001,Delete,,").lines, [with(BULK, &[order, (11, "D")])]);
    assert_eq!(changed("2026121400000001,M,70000,").lines, [with(BULK, &[(6, "70000"), order, (11, "M")])]);
    for (cells, part) in [
        ("2026121400000001,M,,", "C (Face value): the cell is empty"),
        ("2026121400000001,D,70000,", "the success file has 50000.00 for this order"),
        ("2026121400000001,D,,AAAPB2222B", "the success file has AAAPA1111A"),
        ("2026121400000009,D,,", "is in none of the success files"),
        ("2.02612E+15,D,,", "has lost digits"),
    ] {
        assert_each(&changed(cells).faults, &[part]);
    }

    let sheet = "Order number,Activity\n2026121400000003,D";
    let uniform = build(sheet, Format::UniformEntry, &from(UNIFORM_SUCCESS).unwrap()).unwrap();
    assert_eq!(uniform.lines, [with(UNIFORM, &[(18, "2026121400000003"), (19, "D")])]);
    let deleted = format!("{}\n{UNIFORM_SUCCESS}", with(UNIFORM_SUCCESS, &[(19, "D")]));
    assert_each(&build(sheet, Format::UniformEntry, &from(&deleted).unwrap()).unwrap().faults, &["deleted already"]);
    assert!(build(sheet, Format::BulkEntry, &bond()).unwrap_err().contains("name that with --from"));
    assert!(from(BULK).unwrap_err().to_string().contains("a success file is needed"));
}

#[test]
fn a_bid_that_is_held_back_is_a_fault() {
    for (heading, cell) in [("Status", "Hold"), ("Upload?", "N"), ("Remarks", "Client cancelled")] {
        let read = bulk(&format!("PAN,BO ID,Face value,{heading}\nAAAPA1111A,IN30000100000011,10000,{cell}"));
        assert_each(&read.faults, &[&format!("row 2: column D ({heading}) seems to")]);
    }
}

#[test]
fn a_unit_in_a_title_is_never_passed_over() {
    for title in ["(Rs. in thousands)", "Amounts in units"] {
        let sheet = format!("{title}\nPAN,BO ID,Face value\nAAAPA1111A,IN30000100000011,10000");
        let refusal = build(sheet, Format::BulkEntry, &bond()).unwrap_err();
        assert!(refusal.contains("row 1: the title has a unit that is not applied"), "{refusal}");
    }
}

#[test]
fn another_security_in_an_unused_column_or_a_title_is_a_fault() {
    let read = |title: &str, heading: &str, cell: &str| {
        bulk(&format!("{title}\nPAN,BO ID,Face value,{heading}\nAAAPA1111A,IN30000100000011,10000,{cell}")).faults
    };
    for (heading, cell) in [("Scrip", "679GS2034"), ("Bond", "6.79% GS 2034"), ("Stock", "745MH32"), ("X", "91D190327")]
    {
        assert_each(&read("", heading, cell), &[&format!("column D ({heading}) names")]);
    }
    assert_each(&read("Bids for 679GS2034", "Bond", ""), &["the title names \"679GS2034\""]);
    for (heading, cell) in [("Bond", "710gs2036"), ("Bond", "7.10% GS 2036"), ("Bond", "Ten-year"), ("Slip", "745MH32")]
    {
        assert_each(&read("710GS2036 and 679GS2034 on 14DEC2026", heading, cell), &[]);
    }
}

#[test]
fn a_change_cannot_take_an_account_that_the_success_file_has_under_another_pan() {
    let other = with(BULK_SUCCESS, &[(5, "00000022"), (8, "AAAPB2222B"), (10, "2026121400000002")]);
    let options = Options::new().success_file(format!("{BULK_SUCCESS}\n{other}").as_bytes(), "success.csv").unwrap();
    let moved_to = |account: &str| {
        let sheet = format!("Order number,Activity,Face value,Demat account\n2026121400000001,M,70000,{account}");
        build(sheet, Format::BulkEntry, &options).unwrap().faults
    };
    assert_each(&moved_to("IN30000100000022"), &["has the account IN30000100000022 under another PAN"]);
    assert_each(&moved_to("IN30000100000033"), &[]);
}
