use boltline::operator::Totals;

use crate::support::*;

fn open_value(rupees: i64) -> Totals {
    let mut share = Totals::default();
    share.max_open_value = Some(Amount::rupees(rupees));
    share
}

#[test]
fn a_share_outlives_a_reload_and_a_restart_until_it_is_removed() {
    for runtime in Runtime::BOTH {
        let mut desk = Setup::new().runtime(runtime).start();
        desk.rests(buy(1, 10, 980).persistent());
        assert_eq!(desk.operate(|it| it.set_share(&open_value(15_000))).unwrap(), open_value(9800));
        desk.is_refused(0, buy(2, 10, 980), "max_open_value");
        desk.operate(|it| it.reload()).unwrap();
        desk.is_refused(0, buy(3, 10, 980), "max_open_value");
        desk.journal_blames_me_for(&["share set to max_open_value = 15000.00"]);
        assert_eq!(desk.operator().status().unwrap().share, open_value(15_000));

        desk.start();
        desk.is_refused(0, buy(4, 10, 980), "max_open_value");
        desk.operate(|it| it.set_share(&Totals::default())).unwrap();
        desk.books(0, buy(5, 10, 980));
    }
}

#[test]
fn a_share_only_tightens() {
    let limits = "[risk]\nmax_open_value = 20000\n[risk.instrument.990001]\nmax_position = 1000";
    let mut desk = Setup::new().toml(limits).start();
    let mut share = open_value(1_000_000);
    share.max_position = Some(qty(25));
    desk.operator().set_share(&share).unwrap();
    desk.is_refused(0, buy(1, 21, 980), "max_open_value");
    desk.trades(0, buy(2, 20, 990));
    desk.is_refused(0, buy(3, 6, 980), "max_position");
    let shown = desk.operator().status().unwrap();
    assert_eq!((shown.configured, shown.share, shown.used.max_position), (open_value(20_000), share, Some(qty(20))));
    assert_eq!(shown.limits.max_open_value, Some(Amount::rupees(20_000)));

    let refused = desk.operator().set_share(&open_value(-1)).unwrap_err();
    assert_eq!((refused.kind(), desk.operator().status().unwrap().share), (ErrorKind::Config, share));
}

#[test]
fn a_share_is_not_confirmed_until_every_session_has_it() {
    let mut desk = Setup::new().runtime(Runtime::Inline).start();
    desk.rests(buy(1, 10, 980));
    let error = desk.operator().set_share(&open_value(100)).unwrap_err();
    assert!(error.to_string().contains("has not taken in the change"), "{error}");
    let shown = desk.operator().status().unwrap();
    assert_eq!((shown.share, shown.used), (Totals::default(), open_value(9800)));

    desk.is_refused(0, buy(2, 1, 980), "max_open_value");
    assert_eq!(desk.operate(|it| it.set_share(&open_value(100))).unwrap(), open_value(9800));
}
