use tempfile::NamedTempFile;

use super::*;

/// The file, which lasts as long as it is held, and the key that names it.
fn saved(contents: impl AsRef<[u8]>) -> (NamedTempFile, String) {
    let file = NamedTempFile::new().unwrap();
    std::fs::write(&file, contents).unwrap();
    let key = format!("opening_positions = {:?}\n", file.path());
    (file, key)
}

#[test]
fn opening_positions_count_in_position_but_not_in_turnover() {
    let (_file, key) = saved("instrument,qty,strategy,client\n1,7,maker,C1\nequity:1,-2,,\n2,0,,\n");
    for ((scope, table), held) in SCOPES.into_iter().zip([5, 7, 7, 5]) {
        let rules = rules(&format!("{key}{table}\nmax_position = 10\nmax_turnover = 600"));
        assert_eq!(place(&rules, Buy, 11 - held), over(Reason::MaxPosition, scope, 10, 11));
        assert_eq!(place(&rules, Sell, 6), Ok(()));
        let rows: Vec<_> = rules.opening().iter().map(|row| (row.instrument, row.owner, row.qty)).collect();
        assert_eq!(rows, [(SHARE, MAKER, 7), (SHARE, Owner::NOBODY, -2)]);
    }
}

#[test]
fn closing_an_opening_position_realises_from_its_price_or_else_the_close() {
    for (price, loss) in [("110", 20_000), ("", 10_000)] {
        let (_file, key) = saved(format!("instrument,qty,price\n1,10,{price}"));
        assert_eq!(trade(&rules(&(key + "max_loss = 0")), Sell, 10, 90), trip(Reason::MaxLoss, Scope::Firm, 0, loss));
    }
    let (_file, key) = saved("instrument,qty\n3,10");
    assert_eq!(rules(&key).opening().len(), 1);
    assert!(error(&(key + "max_loss = 0")).contains("needs a price for the opening position in equity_derivatives:3"));
}

#[test]
fn the_file_is_read_once_and_outlasts_a_reload() {
    let (file, key) = saved("instrument,qty\n1,10");
    let first = reloaded(&Rules::unlimited(Arc::new(instruments())), &key);
    drop(file);
    for key in [key.as_str(), ""] {
        let next = reloaded(&first, &format!("{key}max_position = 10"));
        assert_eq!(place(&next, Buy, 1), over(Reason::MaxPosition, Scope::Firm, 10, 11));
    }
    let other = build("opening_positions = \"other.csv\"", |_| (), Some(&first));
    assert!(other.is_err_and(|why| why.contains("read only at the start")));
}

#[test]
fn a_file_saved_by_a_spreadsheet_reads_like_a_clean_one() {
    let read = |contents: &[u8]| {
        let (_file, key) = saved(contents);
        rules(&key).opening().to_vec()
    };
    let clean = read(b"instrument,qty,price,strategy\n1,-7,99.5,taker\n");
    let saved = "\u{feff}Positions\r\n\r\nSymbol;QTY;Price; Instrument;Strategy\r\nS1;-7;99,5;1.0;TAKER\r\n;;;\r\n";
    let usual =
        "Scrip Code,Symbol,Net Quantity,Avg. Price (Rs),Strategy\n1,Ours,\"-1,200\",\"1,099.50\",taker\nTotal,,-1200,,";
    assert_eq!(read(usual.as_bytes()), read(b"instrument,qty,price,strategy\n1,-1200,1099.5,taker\n"));
    assert_eq!(clean.len(), 1);
    assert_eq!(read(saved.as_bytes()), clean);
    assert_eq!(read(&saved.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()), clean);
}

#[test]
fn a_bad_file_is_refused_with_its_name_line_and_cause() {
    for (contents, message) in [
        ("instrument,size\n1,1", "line 1: there is no column qty. These are not known: B (size)"),
        ("instrument,Qty (lots)\n1,1", "line 1: column B (Qty (lots)) has a unit that is not applied"),
        ("instrument,qty,Net Qty\n1,1,2", "line 1: columns B (qty) and C (Net Qty) both mean qty"),
        ("instrument,qty\n1,1\nTotal,2", "line 3: the total of qty is \"2\", but the rows above it add up to 1"),
        ("instrument,symbol,qty\n1,S2,1", "line 2: instrument equity:1 is \"S1\", but the symbol is \"S2\""),
        ("instrument,qty\n1,1\n99,1", "line 3: instrument 99 is in no master file"),
        ("instrument,qty\n1,1\nequity:1,1", "line 3: line 2 has the same instrument, strategy and client"),
        ("instrument,qty\n1,1.5", "line 2: qty \"1.5\""),
        ("instrument,qty\n1,-9223372036854775808", "line 2: qty -9223372036854775808 is beyond the limit"),
        ("instrument,qty,price\n1,1,-3", "line 2: price -3.00 is negative"),
        ("instrument,qty,Price (paise)\n1,1,3", "line 1: column C (Price (paise)) has a unit"),
        ("instrument,qty,Client Code\n1,1,C 9", "line 2: \"C 9\" is not a client code"),
        ("instrument,qty,side\n1,-1,BUY", "line 2: side \"BUY\" contradicts the quantity -1"),
        ("instrument,qty,side\n1,1,", "line 2: side is empty"),
        ("instrument,qty,B/S\n1,1,2", "line 2: side \"2\" is not buy, sell, long or short"),
        ("instrument,qty,side,Long/Short\n1,1,B,L", "line 1: columns C (side) and D (Long/Short) both mean side"),
        ("instrument,qty,Is Short\n1,1,Y", "line 1: column C (Is Short) seems to give an action or a side"),
        ("instrument,qty,Short\n1,1,Y", "line 1: column C (Short) seems to say"),
        ("instrument,qty,Type\n1,1,B\n2,1,S", "line 3: column C (Type) seems to give"),
        ("instrument,long,short\n1,-1,0", "line 2: long_qty \"-1\" is negative"),
        (
            "instrument,long,short,qty\n1,1,4,3",
            "line 2: qty \"3\" is not the long quantity less the short, which is -3",
        ),
        ("instrument,long,short,side\n1,4,1,sell", "line 2: side \"sell\" contradicts the quantities"),
        ("instrument,qty,date\n1,1,2026-08-10\n2,1,2026-08-11", "line 3: date \"2026-08-11\" differs from an earlier"),
        ("instrument,qty\n,1", "line 2: instrument is empty"),
        ("instrument,qty,strategy\n1,1,makr", "line 2: no strategy is called \"makr\""),
    ] {
        let (file, key) = saved(contents);
        assert!(error(&key).contains(&format!("{:?}: {message}", file.path())), "{}", error(&key));
    }
    assert!(error("opening_positions = \"missing.csv\"").starts_with("opening_positions \"missing.csv\": "));
}

#[test]
fn a_side_is_obeyed_however_it_is_given() {
    for contents in [
        "Instrument,Side,Qty\n1,SELL,7\n2,Buy,3\n4,,0",
        "instrument,qty,Long/Short\n1,-7,short\n2,3,L",
        "instrument,qty,Buy / Sell\n1,7,S\n2,3,B",
        "instrument,Long Qty,Short Qty\n1,,7\n2,5,-2",
        "instrument,buy_quantity,sell_quantity,qty,Buy Value\n1,1,8,-7,9\n2,3,0,3,9",
        "instrument,qty,Short Name,Group,Consideration\n1,-7,ONE,S,7\n2,3,TWO,A,3\n,0,,,",
    ] {
        let (_file, key) = saved(contents);
        let held = Vec::from_iter(rules(&key).opening().iter().map(|row| (row.instrument, row.qty)));
        assert_eq!(held, [(SHARE, -7), (OTHER, 3)], "{contents}");
    }
}

proptest::proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_damaged_copy_is_refused_or_can_be_used(place in 0..170_usize, byte in 0..=255_u8) {
        let (_file, key) = saved("instrument,qty,strategy,client,price\n1,-7,maker,C1,1.125\n7,900,,,\n3,10,,,");
        let mut record = rules(&key).opening_record();
        let place = place % record.len();
        record[place] = byte;
        let Ok(copy) = crate::risk::OpeningCopy::parse(&record) else { return Ok(()) };
        let (mut limits, instruments) = (limits("").unwrap(), copy.complete(instruments()));
        limits.use_openings(copy);
        proptest::prop_assert_eq!(limits.validate(&[], &[], &instruments), Ok(()));
    }
}
