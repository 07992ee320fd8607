//! What good files mean.

use boltline_market::{Date, Instrument, OptionType, Qty, Segment, sample};

use crate::{bands, contracts, edited, listed, price, read, read_on, scrip_text, scrips};

fn first_contract(name: &str, from: &str, to: &str) -> Instrument {
    listed(&[(name, edited(contracts(), from, to))]).remove(0)
}

#[test]
fn a_scrip_takes_its_terms_from_the_master_and_its_band_from_the_band_file() {
    let set = sample::instruments();
    let wanted = Instrument::new(990_006, "FERN", Segment::Equity, 3, 301, price("0.05"), Qty::new(100)).unwrap();
    let wanted = wanted.with_band(price("64"), price("96")).with_close(price("80"));
    assert_eq!(set.get(sample::LOTS_OF_100), Some(&wanted));
    assert_eq!(set.get(sample::UNBANDED).unwrap().band(), None);
    assert!(set.iter().filter(|one| !one.is_tradable()).map(Instrument::id).eq([sample::SUSPENDED]));
    assert_eq!(set.stale_files(), []);
}

#[test]
fn a_contract_has_its_prices_in_paise_and_perhaps_no_limit() {
    let set = sample::instruments();
    let put = set.get(sample::INDEX_PUT).unwrap();
    assert_eq!((put.symbol(), put.underlying()), ("GROVE60NOV50000PE", Some("GROVE")));
    assert_eq!((put.option_type(), put.strike()), (Some(OptionType::Put), Some(price("50000"))));
    assert_eq!((put.tick(), put.close(), put.max_qty()), (price("0.05"), Some(price("380")), Some(Qty::new(1000))));
    let future = set.get(sample::ASTER_FUTURE).unwrap();
    assert_eq!((future.max_qty(), future.strike(), future.option_type()), (None, None, None));
}

#[test]
fn files_may_come_in_any_order_and_twice_in_either_form() {
    let (text, wanted) = (scrip_text(), listed(&[("a", scrips()), ("b", bands())]));
    assert_eq!(listed(&[("b", bands()), ("t", &text)]), wanted);
    assert_eq!(listed(&[("t", text.as_str()), ("b", bands()), ("a", scrips()), ("b", bands())]), wanted);
}

#[test]
fn a_contract_is_tradable_up_to_and_including_its_expiry() {
    let last_day = edited(contracts(), "5000000,A", "5000000,X");
    let tradable = |day| read_on(Date::constant(2060, 11, day), &[("c", &last_day)]).unwrap().at(0).is_tradable();
    assert_eq!([24, 25, 26].map(tradable), [true, true, false]);
}

#[test]
fn a_status_letter_that_is_not_known_is_not_tradable() {
    assert!(!first_contract("c", "5000000,A", "5000000,Q").is_tradable());
    assert!(!listed(&[("s", edited(scrips(), "0.05,A", "0.05,I"))])[0].is_tradable());
}

#[test]
fn the_asset_class_tells_the_segment_and_else_the_name_does() {
    for (name, class, segment) in [
        ("BSE_COM_CONTRACT.csv", "CDX", Segment::Currency),
        ("contracts.csv", "ird", Segment::Currency),
        ("BSE_EQD_CONTRACT.csv", "", Segment::EquityDerivatives),
        ("bse_bcd_contract.csv", "", Segment::Currency),
        ("BSE_CDX/BSE_COMMODITY_CONTRACT.csv", "METAL", Segment::Commodity),
    ] {
        assert_eq!(first_contract(name, "EDX", class).segment(), segment, "{name}");
    }
    let error = read(&[("contracts.csv", edited(contracts(), "EDX", ""))]).unwrap_err();
    assert!(error.to_string().contains("line 2: UndrlygInstrmAsstClss does not show the segment"), "{error}");
}

#[test]
fn prices_are_scaled_by_the_decimals_in_their_row() {
    let future = first_contract("c", "5,EDX,GROVE60NOVFUT,5000000,A,500,2", "25,CDX,PAIR60NOVFUT,905025,A,500,4");
    assert_eq!((future.tick(), future.close()), (price("0.0025"), Some(price("90.5025"))));
}

#[test]
fn a_band_never_reaches_a_contract_with_the_same_number() {
    let contracts = edited(contracts(), "9900001", "990001");
    let set = listed(&[("c", contracts.as_str()), ("s", scrips()), ("b", bands())]);
    assert_eq!((set[0].id().get(), set[0].band()), (990_001, None));
}

#[test]
fn bands_of_unlisted_scrips_are_passed_over_and_zeros_mean_none() {
    let bands = edited(&edited(bands(), "990002", "123456"), "100000,10,10,90000,110000", "0,0,0,0,0");
    let set = listed(&[("s", scrips()), ("b", &bands)]);
    assert_eq!((set.len(), set[0].band(), set[0].close(), set[1].band()), (12, None, None, None));
}
