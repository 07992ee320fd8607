use std::collections::HashMap;

use boltline_market::{Amount, Date, InstrumentId, Price, Segment, trading_day};
use proptest::prelude::*;
use serde::de::DeserializeOwned;

use crate::{price, seeded};

fn from_toml<T: DeserializeOwned>(value: &str) -> Result<T, String> {
    let mut keys: HashMap<String, T> = toml::from_str(&format!("key = {value}")).map_err(|error| error.to_string())?;
    Ok(keys.remove("key").unwrap())
}

#[test]
fn a_price_shows_two_decimals_or_as_many_as_it_needs() {
    let shown = [0, 1, -5_000_000, 250_000, 106_610_000_000, i64::MIN].map(|raw| Price::from_raw(raw).to_string());
    assert_eq!(shown, ["0.00", "0.00000001", "-0.05", "0.0025", "1066.10", "-92233720368.54775808"]);
    assert_eq!(format!("{:>8}|{:<6}|{:+}", price("-1.5"), Amount::rupees(2), price("3")), "   -1.50|2.00  |+3.00");
}

#[test]
fn text_that_would_need_rounding_or_guessing_is_refused() {
    for (text, cause) in [
        ("1.000000001", "more than 8 decimals"),
        ("92233720368.54775808", "too large"),
        ("", "not a number"),
        ("-.", "not a number"),
        ("1,066.05", "not a number"),
        ("1.2.3", "not a number"),
        ("--1", "not a number"),
        ("\x1b[2J", r#""\u{1b}[2J" is not a number"#),
    ] {
        let message = text.parse::<Price>().unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
    assert_eq!("0.005".parse::<Amount>().unwrap_err().to_string(), r#""0.005" has more than 2 decimals"#);
    assert_eq!("+0.0500000000000".parse(), Ok(Amount::from_paise(5)));
}

#[test]
fn json_and_toml_numbers_are_read_exactly() {
    for (number, raw) in [("1066.1", 106_610_000_000), ("-0.07", -7_000_000), ("1e-8", 1), ("5", 500_000_000)] {
        assert_eq!(serde_json::from_str::<Price>(number).unwrap().raw(), raw);
        assert_eq!(from_toml::<Price>(number).unwrap().raw(), raw);
    }
    assert_eq!(from_toml(r#""12345678901.12345678""#), Ok(price("12345678901.12345678")));
    assert_eq!(from_toml("5e9"), Ok(Amount::rupees(5_000_000_000)));
}

#[test]
fn a_number_that_is_not_exactly_a_price_is_refused() {
    for (number, cause) in [
        ("0.30000000000000004", "more than 8 decimals"),
        ("12345678901.12345678", "write it as a string"),
        ("1e300", "too large"),
        ("100000000000", "too large"),
        ("nan", "not a number"),
        ("-inf", "not a number"),
        ("true", "expected rupees"),
    ] {
        let message = from_toml::<Price>(number).unwrap_err();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn arithmetic_never_wraps() {
    assert_eq!(Price::from_raw(i64::MAX).checked_add(Price::from_raw(1)), None);
    assert_eq!(Price::from_raw(i64::MIN).checked_sub(Price::from_raw(1)), None);
    assert_eq!(Price::rupees(2).checked_sub(Price::paise(205)), Some(price("-0.05")));
    assert_eq!(Amount::rupees(i64::MAX).paise(), i64::MAX);
}

#[test]
fn an_id_is_a_number_with_or_without_a_segment() {
    for id in Segment::ALL.map(|segment| InstrumentId::new(7).in_segment(segment)).into_iter().chain([7.into()]) {
        assert_eq!(id.to_string().parse(), Ok(id));
        assert_eq!(from_toml(&serde_json::to_string(&id).unwrap()), Ok(id));
    }
    assert_eq!(from_toml("7"), Ok(InstrumentId::new(7)));
    assert!(from_toml::<InstrumentId>("-7").is_err());
    for bad in ["", "equity:", "bonds:7", "7:equity", "18446744073709551616"] {
        assert!(bad.parse::<InstrumentId>().is_err(), "{bad}");
    }
}

#[test]
fn a_date_is_written_year_first_and_an_impossible_one_is_named() {
    let day = Date::new(2028, 2, 29).unwrap();
    assert_eq!((day.year(), day.month(), day.day(), day.to_string().parse()), (2028, 2, 29, Ok(day)));
    assert_eq!(serde_json::to_string(&day).unwrap(), r#""2028-02-29""#);
    assert_eq!(serde_json::from_str::<Date>(r#""2028-02-29""#).unwrap(), day);
    assert_eq!(Date::new(2027, 2, 29).unwrap_err().to_string(), r#""2027-02-29" is not a date"#);
    let error = "29/02/2028".parse::<Date>().unwrap_err();
    assert_eq!(error.to_string(), r#""29/02/2028" is not a date such as 2026-12-31"#);
}

#[test]
fn the_trading_day_changes_at_midnight_in_india() {
    let midnight_ns = (18 * 3600 + 1800) * 1_000_000_000;
    let days = [midnight_ns - 1, midnight_ns, u64::MAX].map(|ns| trading_day(ns).to_string());
    assert_eq!(days, ["1970-01-01", "1970-01-02", "2554-07-22"]);
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn money_survives_its_own_text(raw: i64, shift in 0..64_u32) {
        let (price, amount) = (Price::from_raw(raw >> shift), Amount::from_paise(raw >> shift));
        prop_assert_eq!(serde_json::from_str::<Price>(&serde_json::to_string(&price)?)?, price);
        prop_assert_eq!(amount.to_string().parse(), Ok(amount));
    }

    #[test]
    fn every_number_of_fifteen_digits_is_exact(digits in -999_999_999_999_999_i64..=999_999_999_999_999, zeros in 0..4_u32, shift in 0..50_u32) {
        let price = Price::from_raw((digits >> shift) * 10_i64.pow(zeros));
        prop_assert_eq!(serde_json::from_str::<Price>(&price.to_string())?, price);
        prop_assert_eq!(from_toml(&price.to_string()), Ok(price));
    }
}
