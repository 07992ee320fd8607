use boltline_market::Price;

use super::*;
use crate::from_tables::{received, trade};
use crate::{Event, Kind};

/// Trade 1 buys 10 at 1066.05, unless `change` says otherwise.
fn message(kind: Kind, change: impl FnOnce(&mut Trade)) -> TradeMessage {
    let Event::Trade(mut message) = received(&trade(2222, 1, 1, 1)).to_event() else { unreachable!() };
    change(&mut message.trade);
    TradeMessage { kind, ..*message }
}

fn plain(kind: Kind) -> TradeMessage {
    message(kind, |_| {})
}

fn book_of(messages: &[&TradeMessage]) -> Book {
    let mut book = Book::new();
    messages.iter().for_each(|message| book.apply(message));
    book
}

fn statuses(book: &Book) -> Vec<Status> {
    book.trades().map(|(_, status)| status).collect()
}

fn nets(positions: &[NetPosition]) -> Vec<(Option<&str>, i64, i64)> {
    positions.iter().map(|it| (it.account(), it.net_qty().get(), it.net_value().paise())).collect()
}

#[test]
fn one_number_on_another_side_symbol_or_series_is_another_trade() {
    let sold =
        message(Kind::Confirmed, |it| (it.side, it.qty, it.price) = (Side::Sell, Qty::new(4), Price::paise(100)));
    let symbol = message(Kind::Confirmed, |it| it.symbol = Text::new(*b"FERN      "));
    let series = message(Kind::Confirmed, |it| it.series = Text::new(*b"BE"));
    let book = book_of(&[&plain(Kind::Confirmed), &sold, &symbol, &series]);
    assert_eq!(nets(&book.positions().unwrap()), [(None, 10, 1_066_050), (None, 6, 1_065_650), (None, 10, 1_066_050)]);
}

#[test]
fn a_cancellation_voids_its_trade_in_either_order_and_a_refused_one_does_not() {
    let (made, cancelled) = (&plain(Kind::Confirmed), &plain(Kind::Cancelled));
    for book in [book_of(&[made, cancelled, &plain(Kind::Modified)]), book_of(&[cancelled, made])] {
        assert_eq!((statuses(&book), book.positions().unwrap()), (vec![Status::Cancelled], vec![]));
    }
    assert_eq!(statuses(&book_of(&[made, &plain(Kind::CancelRejected)])), [Status::Confirmed]);
}

#[test]
fn the_last_modification_moves_the_trade_wherever_the_confirmation_comes() {
    let made = &plain(Kind::Confirmed);
    let [first, last] = &[(*b"C0002     ", 10), (*b"C0003     ", 8)].map(|(account, qty)| {
        message(Kind::Modified, |it| {
            (it.account, it.qty, it.time) = (Text::new(account), Qty::new(qty), *crate::wire::EPOCH)
        })
    });
    for book in [book_of(&[made, first, last]), book_of(&[first, last, made])] {
        assert_eq!(nets(&book.positions_by_account().unwrap()), [(Some("C0003"), 8, 852_840)]);
        assert_eq!(
            book.trades().map(|(it, status)| (it.time(), status)).next(),
            Some((made.trade.time, Status::Modified))
        );
    }
}

#[test]
fn a_trade_counts_only_once_confirmed_and_only_once() {
    let book = book_of(&[&plain(Kind::Modified)]);
    assert_eq!((statuses(&book), book.positions().unwrap()), (vec![Status::Unconfirmed], vec![]));
    let book = book_of(&[&plain(Kind::Confirmed), &plain(Kind::Confirmed)]);
    assert_eq!((nets(&book.positions().unwrap()), book.reconfirmed()), (vec![(None, 10, 1_066_050)], 1));
}

#[test]
fn a_total_too_large_is_an_error_and_no_wrong_number() {
    let (qty, price) = (Qty::new(i32::MAX.into()), Price::paise(i32::MAX));
    let huge = [1, 2, 3].map(|n| message(Kind::Confirmed, |it| (it.trade_number, it.qty, it.price) = (n, qty, price)));
    assert!(book_of(&huge.each_ref()).positions().unwrap_err().to_string().contains("ELM&OAK"));
}

#[test]
fn one_code_at_another_broker_or_with_another_pan_or_capacity_is_another_account() {
    let changes: [fn(&mut Trade); 5] = [
        |_| {},
        |_| {},
        |it| it.broker_id = Text::new(*b"ZZZZZ"),
        |it| it.pan = Text::new(*b"ZZZZZ9999Z"),
        |it| it.capacity = Capacity::Other(9),
    ];
    let mut book = Book::new();
    for (number, change) in (1..).zip(changes) {
        book.apply(&message(Kind::Confirmed, |it| {
            it.trade_number = number;
            change(it);
        }));
    }
    let positions = book.positions_by_account().unwrap();
    assert_eq!(Vec::from_iter(positions.iter().map(|it| it.net_qty().get())), [20, 10, 10, 10]);
    assert_eq!(positions[1].capacity(), Some(Capacity::Other(9)));
    assert_eq!((positions[2].pan(), positions[3].broker_id()), (Some("ZZZZZ9999Z"), Some("ZZZZZ")));
    assert_eq!(nets(&book.positions().unwrap()), [(None, 50, 5_330_250)]);
}

#[test]
fn a_modification_that_is_blank_about_the_client_keeps_the_pan_only_with_the_account() {
    let made = &plain(Kind::Confirmed);
    for (account, pan) in [(made.trade.account, made.pan()), (Text::new(*b"OTHER     "), "")] {
        let blank = &message(Kind::Modified, |it| {
            (it.account, it.broker_id, it.pan) = (account, Text::new([0; 5]), Text::new([0; 10]));
        });
        for book in [book_of(&[made, blank]), book_of(&[blank, made])] {
            let position = book.positions_by_account().unwrap()[0];
            assert_eq!((position.broker_id(), position.pan()), (Some(made.broker_id()), Some(pan)));
        }
    }
    assert!(!made.pan().is_empty() && !made.broker_id().is_empty());
}
