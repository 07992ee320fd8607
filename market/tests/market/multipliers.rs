//! What a master says that one unit is worth.

use boltline_market::{Amount, Instrument, Qty, Untradable};

use crate::{contracts, currency_headerless, edited, listed, price, read, scrip_text, scrips};

/// The file's header and first row, with more columns.
fn widened(file: &str, names: &str, cells: &str) -> String {
    let mut lines = file.lines();
    format!("{},{names}\n{},{cells}\n", lines.next().unwrap(), lines.next().unwrap())
}

fn first(file: &str) -> Instrument {
    listed(&[("file", file)]).remove(0)
}

fn multiplier(file: &str) -> Result<String, Untradable> {
    let instrument = first(file);
    assert_eq!(instrument.multiplier().is_some(), instrument.is_tradable());
    instrument.why_not_tradable().map_or_else(|| Ok(instrument.multiplier().unwrap().to_string()), Err)
}

fn contract(asset_class: &str, cells: &str) -> String {
    widened(&edited(contracts(), "EDX", asset_class), "Mltplr,GnlNmrtr,GnlDnmtr,PricNmrtr,PricDnmtr", cells)
}

#[test]
fn each_segment_has_its_own_columns() {
    for (asset_class, cells, wanted) in [
        ("EDX", "1,,,,", Ok("1")),
        ("EDX", "5,,,,", Ok("5")),
        ("EDX", ",,,,", Ok("1")),
        ("CDX", "1000,,,,", Ok("1000")),
        ("IRD", "2000.0,1,1,1,1", Ok("2000")),
        ("CDX", ",,,,", Err(Untradable::NoMultiplier)),
        ("CDX", "0,,,,", Err(Untradable::NoMultiplier)),
        ("CDX", "-1,,,,", Err(Untradable::NoMultiplier)),
        ("COM", "1,1000,10,,", Ok("100")),
        ("COM", "1,1,10,0,0", Ok("0.10")),
        ("COM", "1,0.5,1.5,,", Ok("1/3")),
        ("COM", "1,,,,", Err(Untradable::NoMultiplier)),
        ("COM", "1,100,0,,", Err(Untradable::NoMultiplier)),
        ("COM", "1,100,1,10,1", Err(Untradable::PriceFactor)),
    ] {
        assert_eq!(multiplier(&contract(asset_class, cells)), wanted.map(String::from), "{asset_class} {cells}");
    }
}

#[test]
fn without_the_columns_only_shares_and_equity_derivatives_can_be_valued() {
    assert_eq!([scrips(), contracts()].map(multiplier), [Ok("1".into()), Ok("1".into())]);
    let zero = edited(&currency_headerless(), ",1000,", ",0,");
    for file in [edited(contracts(), "EDX", "CDX"), edited(contracts(), "EDX", "COM"), zero] {
        assert_eq!(multiplier(&file), Err(Untradable::NoMultiplier));
    }
}

#[test]
fn a_multiplier_that_could_be_misread_is_refused() {
    for (cell, message) in [
        ("1.000", r#"line 2: Mltplr "1.000" seems to have a thousands separator"#),
        ("\"1,000\"", "thousands separator"),
        ("many", r#"line 2: Mltplr "many" is not a number"#),
        ("4294967296", "line 2: instrument currency:9900001: its multiplier is not a fraction of two 32-bit"),
    ] {
        let error = read(&[("file", contract("CDX", &format!("{cell},,,,")))]).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn a_clean_price_is_for_each_100_rupees_of_face_value_in_either_form_of_the_master() {
    for (kind, group, face_paise, wanted) in [
        ("C", "FC", "100000", Ok("10")),
        ("C", "F", "1000000000", Ok("100000")),
        ("", "GC", "1000", Ok("0.10")),
        ("D", "F", "100000", Ok("1")),
        ("E", "A", "", Ok("1")),
        ("C", "FC", "", Err(Untradable::NoFaceValue)),
        ("C", "FC", "0", Err(Untradable::NoFaceValue)),
    ] {
        let csv = edited(scrips(), "ASTER,A", &format!("ASTER,{group}"));
        let csv = widened(&csv, "FinInstrmTp,ParVal", &format!("{kind},{face_paise}"));
        let text = edited(&scrip_text(), "E|A|D|100|", &format!("{kind}|{group}|D|{face_paise}|"));
        assert_eq!(multiplier(&csv), wanted.map(String::from), "{kind} {group} {face_paise}");
        assert_eq!(first(&text), first(&csv));
    }
    let bond = first(&widened(scrips(), "FinInstrmTp,ParVal", "C,100000"));
    assert_eq!(bond.multiplier().unwrap().value(Qty::new(1000), price("108.90")), Amount::rupees(1_089_000));
    assert_eq!(multiplier(&edited(scrips(), "ASTER,A", "ASTER,FC")), Err(Untradable::NoFaceValue));
}

#[test]
fn two_masters_that_value_a_bond_differently_are_refused() {
    let clean = widened(scrips(), "FinInstrmTp,ParVal", "C,100000");
    let error = read(&[("a", clean), ("b", scrip_text())]).unwrap_err().to_string();
    assert!(error.contains("it was listed before with another multiplier"), "{error}");
}

#[test]
fn a_reserved_strike_is_marked_and_stays_tradable() {
    for (cell, is_reserved) in [("1", true), ("0", false), ("", false)] {
        let contract = first(&widened(contracts(), "PrtdToTrad", cell));
        assert_eq!((contract.is_reserved_strike(), contract.is_tradable()), (is_reserved, true));
    }
}
