use boltline_market::{ComplexKind, Instrument, Instruments, Leg, Price, Qty, Segment, Side, Untradable, sample};

use crate::price;

fn simple(id: u64, segment: Segment) -> Instrument {
    Instrument::new(id, format!("S{id}"), segment, 1, 1, Price::paise(5), Qty::new(1)).unwrap()
}

fn future(id: u64) -> Instrument {
    simple(id, Segment::EquityDerivatives)
}

fn spread(id: u64, near: u64, far: u64) -> Instrument {
    let legs = [Leg::new(near.into(), Side::Sell, 1), Leg::new(far.into(), Side::Buy, 2)];
    future(id).with_legs(ComplexKind::FuturesSpread, legs)
}

#[test]
fn a_bare_id_that_two_segments_share_finds_nothing() {
    let (share, currency) = (simple(7, Segment::Equity), simple(7, Segment::Currency));
    let set = Instruments::from_list([share.clone(), currency.clone(), future(8)]).unwrap();
    assert_eq!(set.get(7.into()), None);
    assert_eq!([set.get(share.id()), set.get(currency.id())], [Some(&share), Some(&currency)]);
    assert_eq!(set.get(8.into()), Some(&future(8)));
    assert_eq!(set.index_of(Segment::Equity, 8), None);
}

#[test]
fn an_empty_set_finds_nothing() {
    for id in [0, 1, u64::MAX] {
        assert_eq!(Instruments::default().get(id.into()), None);
    }
}

#[test]
fn a_complex_instrument_may_come_before_its_legs_and_have_a_negative_price() {
    let set = Instruments::from_list([spread(1 << 40, 1, 2), future(2), future(1)]).unwrap();
    assert_eq!(set.leg_indexes(0), [(2, Side::Sell, 1), (1, Side::Buy, 2)]);
    assert_eq!(set.leg_indexes(1), []);
    assert_eq!((set.terms(0).complex, set.terms(0).band_low), (5, i64::MIN + 1));
}

#[test]
fn an_impossible_instrument_is_refused_and_changes_nothing() {
    let mut set = Instruments::from_list([future(1), future(2), spread(3, 1, 2), simple(4, Segment::Equity)]).unwrap();
    let with_leg = |leg| future(9).with_legs(ComplexKind::OptionStrategy, [Leg::new(1.into(), Side::Buy, 1), leg]);
    for (instrument, cause) in [
        (future(u32::MAX.into()), "must fit in 32 bits"),
        (spread(u64::MAX, 1, 2), "must fit in 63 bits"),
        (future(9).with_band(price("2"), price("1")), "low 2.00 is above its high 1.00"),
        (future(9).with_max_qty(Qty::ZERO), "maximum quantity 0 is not positive"),
        (future(9).with_underlying("\n"), "no control characters"),
        (future(1).suspended(), "listed before with another status"),
        (future(9).with_legs(ComplexKind::OptionStrategy, []), "legs, not 0"),
        (spread(9, 1, 8), "is not a known instrument"),
        (spread(9, 1, 3), "is itself complex"),
        (spread(9, 1, 1), "is given twice"),
        (with_leg(Leg::new(2.into(), Side::Buy, 0)), "has a ratio of 0"),
        (with_leg(Leg::new(set.at(3).id(), Side::Buy, 1)), "is in another segment"),
    ] {
        let error = set.push(instrument.clone()).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
        assert_eq!((error.instrument(), set.len()), (instrument.id(), 4));
    }
    set.push(spread(9, 2, 1)).unwrap();
    assert_eq!(set.leg_indexes(4), [(1, Side::Sell, 1), (0, Side::Buy, 2)]);
}

#[test]
fn a_new_master_keeps_every_earlier_index() {
    let earlier = Instruments::from_list([future(1), future(2), spread(3, 1, 2)]).unwrap();
    let banded = future(2).with_band(price("1"), price("2"));
    let next = Instruments::from_list([spread(5, 2, 4), future(4), banded.clone()]).unwrap().following(&earlier);

    assert!(next.iter().map(|it| it.id().get()).eq([1, 2, 3, 5, 4]));
    assert_eq!([0, 2].map(|index| next.at(index).why_not_tradable()), [Some(Untradable::Unlisted); 2]);
    assert_eq!([1, 3, 4].map(|index| next.at(index).clone()), [banded, spread(5, 2, 4), future(4)]);
    assert_eq!((next.terms(0).tradable, next.terms(1).band_high), (false, price("2").raw()));
    assert_eq!(next.leg_indexes(2), earlier.leg_indexes(2));
    assert_eq!(next.leg_indexes(3), [(1, Side::Sell, 1), (4, Side::Buy, 2)]);
}

#[test]
fn an_instrument_serialises_with_its_id_and_money_as_strings() {
    let set = sample::instruments();
    let json = |id| serde_json::to_string(set.get(id).unwrap()).unwrap();
    let bond = concat!(
        r#"{"id":"990009","symbol":"700IRIS60","segment":"equity","partition":4,"product":402,"tick":"0.0025","#,
        r#""lot":100,"max_qty":null,"band":["95.00","105.00"],"tradable":true,"#,
        r#""close":"100.00","underlying":null,"expiry":null,"strike":null,"#,
        r#""option_type":null,"multiplier":"1","reserved":false,"not_tradable":null}"#,
    );
    assert_eq!(json(sample::BOND), bond);
    assert!(json(sample::INDEX_FUTURE).contains(r#""max_qty":500,"band":null,"tradable":true,"#));
    assert!(
        json(sample::INDEX_CALL)
            .contains(r#""underlying":"GROVE","expiry":"2060-11-25","strike":"50000.00","option_type":"call""#)
    );
}
