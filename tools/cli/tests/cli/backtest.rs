//! What the command does with a backtest's journals, and with a recording to serve.

use std::fs;
use std::time::Duration;

use boltline::{EventKind, Order, Price, Qty};
use boltline_sim::Backtest;

use crate::support::{ASTER, Process, boltline, day_folder};

#[test]
fn every_journal_command_reads_a_backtest_of_what_init_writes() {
    let folder = day_folder();
    let folder = folder.path();
    boltline(folder, &["init"], "").succeeded();
    let builder = Backtest::builder(folder.join("boltline.toml")).folder(folder.join("out"));
    let (mut router, backtest) = builder.duration(Duration::from_secs(2)).start().unwrap();
    while let Some(event) = router.wait(Duration::MAX) {
        if matches!(event.kind(), EventKind::Ready { .. }) && event.session() == "eq1" {
            router.place(Order::buy(7, ASTER, Qty::new(1), Price::rupees(1010))).unwrap();
            router.place(Order::sell(8, ASTER, Qty::new(1), Price::rupees(990))).unwrap();
        }
    }
    let outcome = backtest.finish().unwrap();
    assert_eq!(outcome.fills.len(), 2, "{outcome}");

    let journal = |words: &str| boltline(folder, &Vec::from_iter(words.split(' ')), "").succeeded().out;
    let price = outcome.fills[0].price.to_string();
    for words in ["journal out", "journal story 7 out", "journal export trades out", "journal export orders out"] {
        assert!(journal(words).contains(if words.ends_with("orders out") { "1010" } else { &price }), "{words}");
    }
    assert!(journal("journal profit out").contains(&outcome.profit.to_string()));
    assert!(!journal("journal reconcile out").is_empty());
    let config = fs::read_to_string(folder.join("boltline.toml")).unwrap();
    fs::write(folder.join("tight.toml"), config.replace("max_order_value = 5000000", "max_order_value = 5")).unwrap();
    assert!(journal("journal replay --config tight.toml out").contains("max_order_value"));
    let pcap = crate::support::command(folder, &["journal", "export", "pcap", "out"]).output().unwrap();
    assert!(pcap.status.success() && pcap.stdout.len() > 1_000);
}

#[test]
fn what_feed_record_writes_is_served_by_sim_and_backtested() {
    let folder = day_folder();
    let folder = folder.path();
    let mut sim = Process::start(folder, &["sim", "--port", "0", "--feed", "--write-config", "desk"]);
    sim.line_where(|line| line.starts_with("Listening"));
    boltline(folder, &["feed", "record", "desk/boltline.toml", "day.pcap", "--seconds", "3"], "").succeeded();
    drop(sim);

    let mut paper = Process::start(folder, &["sim", "--port", "0", "--replay", "day.pcap", "--write-config", "paper"]);
    let ended = paper.line_where(|line| line.starts_with("The recording has ended"));
    let (mut router, backtest) =
        Backtest::builder(folder.join("paper/boltline.toml")).recording(folder.join("day.pcap")).start().unwrap();
    while router.wait(Duration::MAX).is_some() {}
    let messages = backtest.finish().unwrap().messages;
    assert!(
        messages > 0 && ended.replace(',', "").contains(&format!("after {messages} messages")),
        "{messages}: {ended}"
    );
    boltline(folder, &["sim", "--port", "0", "--replay", "desk/boltline.toml"], "").failed(2, "is not a pcap");
}
