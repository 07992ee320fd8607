//! The headerless contract masters, and the band files of the derivatives segments.

use boltline_market::{Date, Instrument, Multiplier, OptionType, Qty, Segment, Untradable};

use crate::{
    contract_bands, contracts, currency_bands, currency_headerless, edited, headerless, listed, price, read, scrips,
};

fn refusal(files: &[(&str, &str)]) -> String {
    read(files).unwrap_err().to_string()
}

fn band(instrument: &Instrument) -> Option<String> {
    instrument.band().map(|(low, high)| format!("{low} to {high}"))
}

#[test]
fn a_headerless_master_gives_what_the_standard_one_does() {
    let set = listed(&[("any name", headerless())]);
    let wanted =
        Instrument::new(7002, "GROVE60NOV50000PE", Segment::EquityDerivatives, 6, 601, price("0.05"), Qty::new(20));
    let wanted = wanted.unwrap().with_underlying("GROVE").with_expiry(Date::constant(2060, 11, 25));
    assert_eq!(set[1], wanted.with_option(OptionType::Put, price("50000")).with_close(price("380")));
    assert_eq!((set.len(), set[0].strike(), set[0].close()), (2, None, Some(price("50000"))));
}

#[test]
fn a_currency_row_says_four_decimals_and_has_seven_and_is_live_with_status_n() {
    let set = listed(&[("any name", currency_headerless())]);
    let call = &set[1];
    assert_eq!((call.segment(), call.underlying(), call.is_tradable()), (Segment::Currency, Some("PAIR"), true));
    assert_eq!((call.tick(), call.strike(), call.close()), (price("0.0025"), Some(price("91")), Some(price("0.125"))));
    assert_eq!(call.multiplier(), Multiplier::new(1000, 1));

    let standard = edited(contracts(), "5,EDX,GROVE60NOVFUT,5000000,A,500,2", "25000,,PAIRFUT,905025000,N,500,4");
    let future = listed(&[("BSE_BFX_CONTRACT_11062030.csv", standard)]).remove(0);
    assert_eq!(
        (future.segment(), future.tick(), future.close()),
        (Segment::Currency, call.tick(), Some(price("90.5025")))
    );
    assert_eq!(future.why_not_tradable(), Some(Untradable::NoMultiplier));
}

#[test]
fn status_n_is_not_live_outside_currency() {
    let future = listed(&[("c", edited(&headerless(), "5000000,A", "5000000,N"))]).remove(0);
    assert_eq!(future.why_not_tradable(), Some(Untradable::Suspended));
}

#[test]
fn a_headerless_row_has_the_segment_of_its_type_or_else_of_the_first_line() {
    let (file, unknown) = (currency_headerless(), edited(&currency_headerless(), "FUTCUR", "FUTNEW"));
    for text in [edited(&file, "1,1.0.0,\n", ""), unknown.clone()] {
        assert_eq!(listed(&[("c", text)]), listed(&[("c", &file)]));
    }
    let error = refusal(&[("c", &edited(&unknown, "1,1.0.0", "9,1.0.0"))]);
    assert!(error.contains(r#"line 2: the type (field 3) "FUTNEW" does not show the segment"#), "{error}");
}

#[test]
fn a_spread_in_a_master_is_not_taken_for_an_outright_contract() {
    let set = listed(&[("c", edited(&headerless(), ",M,", ",S,"))]);
    assert_eq!(set.iter().map(|it| it.id().get()).collect::<Vec<_>>(), [7002]);
}

#[test]
fn bands_reach_their_own_segment_when_ids_collide_whatever_the_order_and_the_names() {
    let (futures, pairs, scrips) = (headerless(), currency_headerless(), edited(scrips(), "990001", "7001"));
    let (future_bands, pair_bands) = (contract_bands(), currency_bands());
    let mut files = [&futures, &pairs, &scrips, &future_bands, &pair_bands].map(|text| ("file", text));
    for _ in 0..files.len() {
        files.rotate_left(1);
        let set = read(&files).unwrap();
        let band_in = |segment| band(set.at(set.index_of(segment, 7001).unwrap()));
        assert_eq!(band_in(Segment::EquityDerivatives).unwrap(), "45000.00 to 55000.00");
        assert_eq!(band_in(Segment::Currency).unwrap(), "87.7875 to 93.2175");
        assert_eq!(band_in(Segment::Equity), None);
    }
}

#[test]
fn bands_whose_segment_has_no_master_are_refused_though_another_has_their_ids() {
    let (futures, pairs) = (headerless(), currency_headerless());
    assert!(refusal(&[("c", &futures), ("EQD_DP", &currency_bands())]).contains("no currency master"));
    assert!(refusal(&[("c", &pairs), ("b", &contract_bands())]).contains("no equity derivatives master"));
    assert!(refusal(&[("c", &futures), ("BCX_DP", &contract_bands())]).contains("no commodity master"));
    assert!(refusal(&[("c", &futures), ("BFX_DP", &contract_bands())]).contains("no row has the 4 decimals"));
    let mixed = contract_bands() + "3,4,1250,1000,1500,0,0,7002\n";
    assert!(refusal(&[("c", &futures), ("EQD_DP", &mixed)]).contains("only some rows have the 4 decimals"));
}

#[test]
fn only_its_name_tells_equity_derivatives_bands_from_commodity_bands_with_the_same_ids() {
    let (futures, bands) = (headerless(), contract_bands());
    let metals = edited(&contracts().replace("EDX", "COM"), "9900001", "7001");
    assert!(
        refusal(&[("f", &futures), ("m", &metals), ("b", &bands)]).contains("start its name with EQD_DP or BCX_DP")
    );
    for (name, wanted) in [("EQD_DP110630", [true, false]), ("bcx_dp110630", [false, true])] {
        let set = listed(&[("f", &futures), ("m", &metals), (name, &bands)]);
        assert_eq!([&set[0], &set[2]].map(|it| it.band().is_some()), wanted, "{name}");
    }
}

#[test]
fn a_band_files_close_takes_the_place_of_the_base_price_unless_it_is_none() {
    for (close, wanted) in [("5010000", "50100"), ("0", "50000"), ("-5", "50000"), ("", "50000")] {
        let bands = edited(&contract_bands(), "2,5000000,", &format!("2,{close},"));
        let set = listed(&[("b", &bands), ("c", &headerless()), ("b", &bands), ("c", &headerless())]);
        assert_eq!(set[0].close(), Some(price(wanted)), "{close}");
    }
    let other = edited(&contract_bands(), "2,5000000,", "2,5010000,");
    let error = refusal(&[("c", &headerless()), ("a", &contract_bands()), ("b", &other)]);
    assert!(error.starts_with("b, line 2") && error.contains("another band or close"), "{error}");
}

#[test]
fn a_close_of_zero_or_less_is_no_reference_price_for_an_outright_contract() {
    for close in ["0", "-5"] {
        let future = listed(&[("c", edited(contracts(), "5000000,A", &format!("{close},A")))]).remove(0);
        assert_eq!(future.close(), None);
        assert_eq!(future.with_close(price(close)).close(), None);
    }
}
