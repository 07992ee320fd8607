//! `demo`.

use std::fs;

use boltline_market::sample;

use crate::support::{Process, boltline, day_folder};

#[test]
fn the_demo_trades_reconciles_and_leaves_no_file() {
    let folder = day_folder();
    let ended = boltline(folder.path(), &["demo", "--seconds", "0"], "").succeeded();
    for row in ["new 100 100 0", "orders accepted 115 115 ok", "max_order_qty is 3", "Latency in µs", "They agree."] {
        assert!(ended.has_row(row), "no {row} in {}", ended.out);
    }
    for row in ["lost datagrams on both lines 2 2 ok", "books that are not stale 6 6 ok", "books, level by level"] {
        assert!(ended.has_row(row), "no {row} in {}", ended.out);
    }
    assert!(!ended.has_row("level by level 0"));
    assert!(!ended.has_row("units traded 0"));
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
}

#[test]
fn an_interrupted_demo_still_reconciles_and_leaves_no_file() {
    let folder = day_folder();
    let mut demo = Process::start(folder.path(), &["demo", "--seconds", "60"]);
    demo.line_where(|line| line.contains("Threads"));
    demo.signal(libc::SIGINT);
    assert!(demo.wait().succeeded().has_row("They agree."));
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
}

#[test]
fn the_demo_needs_no_bands_but_does_need_something_tradable() {
    let folder = day_folder();
    let demo = |text: &str| {
        fs::write(folder.path().join("master.csv"), text).unwrap();
        boltline(folder.path(), &["demo", "--seconds", "0", "--instruments", "master.csv"], "")
    };
    let [(_, scrips), _, (_, contracts)] = sample::files();
    assert!(demo(scrips).succeeded().has_row("BANYAN"));
    assert!(demo(contracts).succeeded().has_row("GROVE60NOVFUT"));
    demo(&contracts.replace("-2060", "-2020")).failed(2, "6 instruments, all suspended or expired");
}
