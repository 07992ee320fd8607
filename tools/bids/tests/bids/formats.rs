//! Telling, reading and writing the nine formats.

use boltline_bids::Field::{self, *};
use boltline_bids::{Amount, Date, Record, ReportName};

use super::*;

#[test]
fn each_format_is_told_from_one_row_and_written_back_the_same() {
    assert_eq!(SAMPLES.map(|sample| sample.0), Format::ALL);
    for (format, row) in SAMPLES {
        let read = check(row);
        assert_eq!((read.format, read.lines, read.faults, read.warnings), (format, vec![row.into()], vec![], vec![]));
    }
}

#[test]
fn each_field_is_in_the_column_that_the_annexure_gives() {
    #[rustfmt::skip]
    let (bulk, uniform, status) = (
        [Symbol, Series, Depository, DpId, BeneficiaryId, FaceValue, Rate, Pan, Reference, OrderNumber, Activity],
        [Symbol, ApplicationNumber, Category, ClientName, Depository, DpId, BeneficiaryId, BidQty, CutOff, Rate,
         ChequeReceived, AmountPayable, ChequeNumber, Pan, BankCode, LocationCode, Reference, OrderNumber, Activity],
        [Serial, MemberType, MemberCode, Symbol, OrderNumber, FaceValue, AmountPayable, Depository, DpId, BeneficiaryId,
         ApplicationNumber, AuctionDate, SettlementDate, AllotmentPrice, AllotmentValue, AccruedInterest,
         TotalConsideration, Refund, RefundDate, Remarks],
    );
    let layouts: [[&[Field]; 2]; 9] = [
        [&bulk, &[]],
        [&bulk, &[ApplicationNumber, AmountPayable, User]],
        [&bulk, &[ApplicationNumber, AmountPayable, User, ErrorMessage]],
        [&uniform, &[]],
        [&uniform, &[User, ErrorMessage]],
        [&uniform, &[User, ErrorMessage]],
        [&[Serial, OrderDate, MemberType, MemberCode, Symbol, Series, OrderNumber, FaceValue, AmountPayable], &[]],
        [&status, &[]],
        [&status, &[Payout, PayoutDate, SettlementNumber]],
    ];
    for ((format, row), layout) in SAMPLES.into_iter().zip(layouts) {
        let cells: Vec<(Field, &str)> = layout.concat().into_iter().zip(row.split(',')).collect();
        let record = check(row).rows[0].record().unwrap().clone();
        assert_eq!(cells.len(), row.split(',').count());
        cells.iter().for_each(|&(field, text)| assert_eq!(record.text(field), text, "{format} {field:?}"));
        assert_eq!(Record::new(format, &cells).unwrap(), record);
    }
}

#[test]
fn figures_and_dates_are_exact() {
    let (last, uniform) = (check(FINAL), check(UNIFORM));
    let (last, uniform) = (last.rows[0].record().unwrap(), uniform.rows[0].record().unwrap());
    assert_eq!(last.amount(Refund), Some(Amount::from_paise(1_151_811)));
    assert_eq!(last.price(AllotmentPrice).unwrap().raw(), 10_132_750_000);
    assert_eq!(last.date(PayoutDate), Some(Date::constant(2026, 12, 23)));
    assert_eq!(uniform.face_value(), Some(Amount::rupees(200_000)));
    assert_eq!(check(BULK).rows[0].record().unwrap().payable(), Some(Amount::rupees(52_625)));
}

#[test]
fn a_record_that_would_not_read_back_is_not_made() {
    let refusal = |cells: &[(Field, &str)]| Record::new(Format::BulkError, cells).unwrap_err()[0].to_string();
    assert!(refusal(&[(User, "U"), (Pan, "A,B")]).contains("it has a comma"));
    assert!(refusal(&[(User, "U"), (ErrorMessage, "A\nB")]).contains("line break"));
    assert!(refusal(&[(User, "U"), (Refund, "1")]).contains("has no such column"));
    assert!(refusal(&[(User, "U"), (User, "V")]).contains("given twice"));
}

#[test]
fn a_file_saved_in_another_way_gives_the_same_records() {
    for (format, row) in SAMPLES {
        let header = format.fields().map(|field| field.1).collect::<Vec<_>>().join(",");
        let unknown = format.fields().map(|_| "Heading").collect::<Vec<_>>().join(",");
        let utf16: Vec<u8> = format!("\u{feff}{row}\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect();
        let savings = [
            format!("\u{feff}{row}\r\n").into_bytes(),
            format!("Report\n\n{}\n{row}\n", header.to_uppercase()).into_bytes(),
            format!("{unknown}\n{row}\n").into_bytes(),
            row.replace(',', ";").into_bytes(),
            format!("\"{}\"", row.replace(',', "\",\"")).into_bytes(),
            format!("\n{}\n,,,\n", row.replace(',', " , ")).into_bytes(),
            format!("{row},").into_bytes(),
            utf16,
        ];
        for file in savings {
            let (read, shown) = (check(&file), String::from_utf8_lossy(&file));
            assert_eq!((read.format, read.lines, read.faults), (format, vec![row.into()], vec![]), "{shown}");
            assert_eq!(!read.warnings.is_empty(), format.is_entry(), "only an upload has to be plain: {shown}");
        }
    }
}

#[test]
fn a_report_with_its_columns_moved_is_read_by_its_headings() {
    for (format, row) in SAMPLES.into_iter().filter(|(format, _)| !format.is_entry()) {
        let mut header: Vec<_> = format.fields().map(|field| field.1).collect();
        header.reverse();
        let read = check(format!("{},Mine\n{},x", header.join(","), row.rsplit(',').collect::<Vec<_>>().join(",")));
        assert_eq!((read.format, read.lines), (format, vec![row.into()]));
    }
}

#[test]
fn commas_in_a_message_do_not_change_the_format() {
    let pending = with(FINAL, &[(21, ""), (22, ""), (23, "")]);
    let rows = [(BULK_ERROR, 15), (UNIFORM_ERROR, 21), (PROVISIONAL, 20), (FINAL, 20), (&pending, 20)];
    for ((row, column), commas) in rows.into_iter().flat_map(|row| (1..10).map(move |commas| (row, commas))) {
        let longer = with(row, &[(column, &format!("P: a{}", ", b".repeat(commas)))]);
        let read = check(&longer);
        assert_eq!((read.format, read.lines), (check(row).format, vec![longer]));
    }
}

#[test]
fn the_two_uniform_answers_are_told_by_their_rows_and_then_by_name() {
    let format = |name, changes: &[_]| check_as(name, with(UNIFORM_SUCCESS, changes), &Options::new()).unwrap().format;
    assert_eq!(format("no-errors.csv", &[(21, "Success")]), Format::UniformSuccess);
    assert_eq!(format("a.csv", &[(21, "Bid entered")]), Format::UniformSuccess);
    assert_eq!(format("error.csv", &[(21, "Order number must be 0")]), Format::UniformError);
    assert_eq!(format("success.csv", &[(18, "0"), (21, "Closed")]), Format::UniformError);
    assert_eq!(format("a.csv", &[(19, "D")]), Format::UniformSuccess);
    assert_eq!(format("a.csv", &[(19, "D"), (21, "Order not found")]), Format::UniformError);
    assert_eq!(format("a.csv", &[(19, "D"), (21, "Unsuccessful")]), Format::UniformError);
    assert_eq!(format("errors/Success.csv", &[(19, "D"), (21, "Deleted")]), Format::UniformSuccess);
    assert_eq!(format("Error.csv", &[(19, "D")]), Format::UniformError);
}

#[test]
fn an_error_file_may_repeat_a_faulty_row() {
    let row = with(BULK_ERROR, &[(5, "1.2E+15"), (6, "123"), (8, "")]);
    assert_eq!(check(&row).lines, [row]);
}

#[test]
fn a_reports_name_is_written_and_read() {
    let names = [
        (Format::PayIn, "AUCTION_BIDS_FPIN_09001_04122026.CSV"),
        (Format::ProvisionalStatus, "AUCTION_BIDS_MBSR_09001_04122026_P.CSV"),
        (Format::FinalStatus, "AUCTION_BIDS_MBSR_09001_04122026_F.CSV"),
    ];
    let date = Date::constant(2026, 12, 4);
    for (format, text) in names {
        let name = ReportName::new(format, "09001", date).unwrap();
        assert_eq!(name.to_string(), text);
        let downloaded = format!("C:\\Downloads\\{}", text.to_lowercase().replace(".csv", " (1).csv"));
        assert_eq!([ReportName::parse(text), ReportName::parse(&downloaded)], [Some(name.clone()), Some(name)]);
    }
    assert_eq!(ReportName::parse("AUCTION_BIDS_MBSR_09001_31022026_F.CSV"), None);
    assert_eq!(ReportName::parse("AUCTION_BIDS_MBSR_09001_04122026.CSV"), None);
    assert!(ReportName::new(Format::BulkEntry, "09001", date).is_err());
    assert!(ReportName::new(Format::PayIn, "../x", date).is_err());
}

#[test]
fn a_report_must_agree_with_its_name() {
    let faults = |name| check_as(name, PROVISIONAL, &Options::new()).unwrap().faults;
    assert_each(&faults("AUCTION_BIDS_MBSR_90001_18122026_P.CSV"), &[]);
    assert_each(
        &faults("AUCTION_BIDS_MBSR_90001_18122026_F.CSV"),
        &["named as a final status report, but holds a prov"],
    );
    assert_each(&faults("AUCTION_BIDS_MBSR_90002_18122026_P.CSV"), &["\"90001\" is not the 90002 of the file's name"]);
}

#[test]
fn what_is_no_bid_file_is_refused_by_name() {
    let refusal = |file: &[u8]| check_as("x.csv", file, &Options::new()).unwrap_err();
    assert_eq!(
        refusal(b""),
        "x.csv: the file is empty. If it is NSE's error or success file, put that word in its name"
    );
    assert!(refusal(b"Dear sir,\nplease find").starts_with("x.csv: row 1: expected a row of one of NSE's bid files"));
    assert!(refusal(b"1,2,3,4,5,6\n").starts_with("x.csv: row 1: expected a row"));
    assert!(refusal(b"\x01\x02\x03").contains("binary data"));
    assert!(refusal(format!("{BULK}\n\"{BULK}").as_bytes()).contains("row 2: a quote is not closed"));
    let endless = Outcome::of(Reader::check(std::io::repeat(b'x'), "x.csv", &Options::new()));
    assert!(endless.unwrap_err().contains("longer than the limit"));
}
