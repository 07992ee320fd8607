//! The book, from messages 75 and 76 alone.

use boltline_bow::{Book, Message, State};
use proptest::prelude::*;

use crate::support::{fails_with, price, record, seeded};

/// About order 17 for 10, whose id changes with each event, as in the specification's examples.
fn order(code: &str, id: &str, leaves: &str) -> String {
    let terms =
        [(4, "1"), (5, "1"), (6, "9"), (9, "17"), (11, "10"), (16, "50.15"), (22, "5000"), (32, "Why"), (61, "1")];
    record(85, &[&terms[..], &[(1, "75"), (2, code), (3, id), (12, leaves)]].concat())
}

fn trade(code: &str, number: &str, qty: &str, leaves: &str) -> String {
    record(
        61,
        &[
            (1, "76"),
            (2, code),
            (4, "1"),
            (5, "1"),
            (6, "9"),
            (9, number),
            (10, qty),
            (11, "5015"),
            (12, "17"),
            (13, leaves),
            (42, "1"),
        ],
    )
}

fn book(lines: &[String]) -> Book {
    let mut book = Book::default();
    lines.iter().for_each(|line| book.apply(&Message::parse(line).unwrap().unwrap()).unwrap());
    book
}

fn standing(lines: &[String]) -> (State, i64, i64) {
    let book = book(lines);
    let [order] = book.orders() else { panic!("{book:?}") };
    (order.state(), order.filled().get(), order.leaves().get())
}

#[test]
fn an_order_is_one_order_under_each_of_its_ids() {
    let unnumbered = order("2073", "5001", "10").replace("|17|", "|0|");
    let book = book(&[unnumbered, order("2012", "5003", "10"), order("2074", "5007", "12")]);
    assert_eq!(book.orders().len(), 1);
    for name in [5001, 5003, 5007, 17] {
        assert_eq!(book.get(name).map(|order| (order.id(), order.leaves().get())), Some((Some(5007), 12)));
    }
}

#[test]
fn a_late_copy_of_the_entry_does_not_undo_a_modification() {
    let book = book(&[order("2073", "5001", "10"), order("2074", "5007", "12"), order("2073", "5001", "10")]);
    assert_eq!(book.get(17).map(|order| (order.id(), order.leaves().get())), Some((Some(5007), 12)));
}

#[test]
fn a_refusal_or_a_triggered_stop_leaves_the_order_as_it_was() {
    let lines = [
        order("2073", "5001", "10"),
        order("2042", "5002", "99"),
        order("2072", "5003", "0"),
        trade("2212", "0", "10", "0"),
    ];
    assert_eq!(standing(&lines), (State::Open, 0, 10));
    assert_eq!(standing(&[order("2231", "5001", "10")]), (State::Rejected, 0, 0));
}

#[test]
fn a_cancellations_scaled_price_is_not_taken_and_a_spread_trade_counts() {
    let lines = [
        order("2073", "5001", "10"),
        trade("1649", "1", "4", "6"),
        order("2075", "5002", "6").replace("50.15", "5015"),
    ];
    assert_eq!((standing(&lines), book(&lines).orders()[0].price()), ((State::Cancelled, 4, 0), Some(price("50.15"))));
}

#[test]
fn a_trade_that_cannot_be_counted_is_an_error() {
    fails_with(Book::default().apply(&Message::parse(&trade("2222", "1", "", "6")).unwrap().unwrap()), "lacks");
}

proptest! {
    #![proptest_config(seeded())]

    /// Two gateways can carry the same confirmations, so these may be repeated and out of order.
    #[test]
    fn repeats_and_reordering_change_nothing(picks in Just([0, 1, 2, 3, 0, 1, 2, 3].to_vec()).prop_shuffle(),
        is_cancelled: bool) {
        let last = if is_cancelled { order("2075", "5002", "3") } else { trade("2222", "3", "3", "0") };
        let lines = [order("2073", "5001", "10"), trade("2222", "1", "4", "6"), trade("2222", "2", "3", "3"), last];
        let shuffled: Vec<String> = picks.into_iter().map(|pick: usize| lines[pick].clone()).collect();
        prop_assert_eq!(standing(&shuffled), if is_cancelled { (State::Cancelled, 7, 0) } else { (State::Filled, 10,
            0) });
    }
}
