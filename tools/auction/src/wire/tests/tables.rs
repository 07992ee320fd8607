//! Every message against its table.

use super::Order::{Big, Little};
use super::*;
use crate::records::{Auction, Offer, Picture, Trade};

const LADDER: &[Row] =
    &[Long(901), Long(1), Long(902), Long(2), Long(903), Long(3), Long(904), Long(4), Long(905), Long(5)];

fn ladder() -> [Rung; 5] {
    [1, 2, 3, 4, 5].map(|qty| Rung { rate: 900 + qty, qty })
}

fn json(value: impl serde::Serialize) -> String {
    serde_json::to_string(&value).unwrap().replace('"', "")
}

#[test]
fn registration() {
    let query = Query::Register(Register { slot: -1, member: 6001, trader: 12 });
    agree(query, Little, 16, &[&[Long(7), Long(-1), Long(6001), Long(12)]]);
    let reply = Reply::Register(RegisterReply { slot: -1, tag: 9, code: 800, text: Text::new("No") });
    let body = [Long(-1), Long(9), Long(800), Chars(80, "No")];
    agree(reply.clone(), Little, 96, &[&[Long(7)], &body]);
    assert_eq!(inbound(&framed(0, &[&[Long(0)], &body[..]].concat())), Ok(Some(Inbound::Reply(reply))));
}

#[test]
fn logon_and_logoff() {
    let credentials = Credentials { password: Secret::new("0123456789"), tag: 601 };
    assert_eq!(format!("{credentials:?}"), "Credentials { password: ***, tag: 601 }");
    let body = &[Chars(11, "0123456789"), Filler(1), Long(601)];
    agree(Query::Logon(credentials.clone()), Little, 20, &[&[Long(1131)], body]);
    agree(Query::Logoff(credentials), Little, 20, &[&[Long(1132)], body]);

    let text = Text::new("Why");
    let reply = LogonReply { code: 3, session: 8, text, message_of_the_day: Text::new("Hello"), tag: 601 };
    let head = &[Long(1131), Short(3), Filler(2), Long(8), Filler(4), Chars(40, "Why")];
    agree(Reply::Logon(Box::new(reply)), Little, 552, &[head, &[Chars(400, "Hello"), Filler(92), Long(601)]]);
    let reply = Reply::Logoff(LogoffReply { code: 3, text, tag: 601 });
    agree(reply, Little, 56, &[&[Long(1132), Short(3), Filler(6), Chars(40, "Why"), Long(601)]]);
    let forced = Unsolicited::ForcedLogoff(ForcedLogoff { code: 3, session: 8, text });
    agree(forced, Little, 50, &[&[Long(1132), Short(3), Long(8), Chars(40, "Why")]]);
}

#[test]
fn password_change() {
    let query = Query::Password(PasswordChange { old: Secret::new("old"), new: Secret::new("new"), tag: 601 });
    agree(query, Little, 30, &[&[Long(1134), Chars(11, "old"), Chars(11, "new"), Long(601)]]);
    let reply = Reply::Password(PasswordReply { code: 3, text: Text::new("Why"), tag: 601 });
    agree(reply, Little, 50, &[&[Long(1134), Short(3), Chars(40, "Why"), Long(601)]]);
}

#[test]
fn connection_and_disconnection() {
    agree(Query::Connect(Tagged { tag: 77 }), Little, 8, &[&[Long(10018), Long(77)]]);
    let reply = Reply::Connect(ConnectReply { tag: 77, code: 997, session: 42, text: Text::new("Why") });
    agree(reply, Little, 52, &[&[Long(10018), Long(77), Short(997), Short(42), Chars(40, "Why")]]);
    let gone = Unsolicited::Disconnected(Disconnected { tag: 77, code: 999, text: Text::new("Why") });
    agree(gone, Little, 52, &[&[Long(10019), Long(77), Short(999), Filler(2), Chars(40, "Why")]]);
}

#[test]
fn scrip_master() {
    agree(Query::Master(Tagged { tag: 77 }), Little, 8, &[&[Long(10011), Long(77)]]);
    let reply = Reply::Master(MasterReply { tag: 77, code: 521, text: Text::new("Why") });
    agree(reply, Little, 50, &[&[Long(10011), Long(77), Short(521), Chars(40, "Why")]]);
    let group = &[Chars(3, "XT")];
    agree(master(2, "XT"), Little, 152, &[&[Long(10011), Long(2)], MASTER_HEAD, SCRIP, group, SCRIP, group]);
    let end = Unsolicited::MasterEnd(DownloadEnd { member: 6001, trader: 12, count: 2, tag: 77 });
    agree(end, Little, 24, &[&[Long(10012), Long(6001), Long(12), Filler(4), Long(2), Long(77)]]);

    let Unsolicited::Master(page) = master(1, "XT") else { unreachable!() };
    assert_eq!(
        json(Auction::new(&page.head, &page.records)),
        "{number:2,settlement:185,notice:20261225-7,scrips:[{code:500112,symbol:ABCDEFGHIJK,name:A COMPANY LT,\
         group:XT,qty:700,lot:10,tick:0.05,floor:800.00,ceiling:1200.00,close:1000.00,hawala:1010.00}]}"
    );
}

#[test]
fn adding_updating_and_deleting() {
    let (scrip, client, notice) = (500_112, Text::new("CLIENT12345"), notice());
    let entry = OfferEntry { scrip, tag: 77, qty: 30, rate: 99_505, offer_id: 4321, client, notice };
    let numbers = &[Long(500_112), Long(77), Long(30), Long(99_505), Long(4321)];
    let texts = &[Chars(12, "CLIENT12345"), Chars(11, "20261225-7"), Filler(2)];
    agree(Query::Add(entry.clone()), Little, 49, &[&[Long(10001)], numbers, texts]);
    agree(Query::Update(entry), Little, 49, &[&[Long(10002)], numbers, texts]);
    let deletion = Query::Delete(OfferDeletion { scrip, tag: 77, offer_id: 4321, notice });
    agree(deletion, Little, 27, &[&[Long(10003), Long(500_112), Long(77), Long(4321), Chars(11, "20261225-7")]]);

    let reply = OfferReply { tag: 77, code: 255, offer_id: 4321, time: time(), text: Text::new("Why") };
    for (msg_type, reply) in (10001..).zip([Reply::Add, Reply::Update, Reply::Delete].map(|kind| kind(reply.clone()))) {
        agree(reply, Little, 100, &[&[Long(msg_type), Long(77), Short(255), Long(4321)], TIME, &[Chars(80, "Why")]]);
    }
}

#[test]
fn market_picture() {
    let query = Query::Picture(PictureQuery { tag: 77, scrip: 500_112 });
    agree(query, Little, 16, &[&[Long(2222), Filler(2), Filler(2), Long(77), Long(500_112)]]);
    let reply = PictureReply {
        code: -1,
        text: Text::new("Why"),
        tag: 77,
        auction: 2,
        session: 42,
        notice: notice(),
        scrip: 500_112,
        qty: 700,
        ceiling: 1200,
        floor: 800,
        lowest: 850,
        offered: 650,
        ladder: ladder(),
    };
    assert!(json(Picture::replied(&reply)).starts_with(
        "{auction:2,notice:20261225-7,session:42,scrip:500112,qty:700,offered:650,floor:8.00,ceiling:12.00,\
         lowest:8.50,cut_off:null,levels:[{price:9.01,qty:1},"
    ));
    let head = &[Long(2222), Short(-1), Filler(2), Chars(40, "Why"), Long(77), Short(2), Short(42)];
    let scrip = &[Chars(11, "20261225-7"), Filler(1), Long(500_112), Filler(4), Long(700), Long(1200), Long(800)];
    agree(Reply::Picture(reply), Little, 140, &[head, scrip, &[Long(850), Filler(4), Long(650)], LADDER]);
}

#[test]
fn offer_download() {
    let query = Query::Offers(OffersQuery { tag: 77, auction: 2, notice: notice() });
    agree(query, Little, 21, &[&[Long(10008), Long(77), Short(2), Chars(11, "20261225-7")]]);
    agree(Reply::Offers(OffersReply { code: 536, tag: 77 }), Little, 10, &[&[Long(10008), Short(536), Long(77)]]);
    let record = offer_rows(LongLong(1 << 40));
    agree(offers(2, 1 << 40), Little, 100, &[&[Long(10008), Long(2), Long(77)], &record, &record]);
    let end = Unsolicited::OffersEnd(DownloadEnd { member: 6001, trader: 12, count: 2, tag: 77 });
    agree(end, Little, 24, &[&[Long(10500), Long(6001), Long(12), Filler(4), Long(2), Long(77)]]);

    let Unsolicited::Offers(page) = offers(1, 4321) else { unreachable!() };
    assert_eq!(
        json(Offer::new(&page.records[0])),
        "{offer_id:4321,scrip:500112,qty:30,price:995.05,client_code:CLIENT12345,tag:41,time:2026-12-25T14:05:59+05:30}"
    );
}

#[test]
fn online_trades_and_trade_download() {
    let record = TradeRecord {
        trader: 12,
        scrip: 500_112,
        offer_id: 4321,
        rate: 99_505,
        qty: 30,
        tag: 41,
        time: time(),
        client: Text::new("C1"),
        notice: notice(),
        auction: 2,
    };
    assert_eq!(
        json(Trade::new(&record)),
        "{auction:2,notice:20261225-7,trader_id:12,offer_id:4321,scrip:500112,qty:30,price:995.05,client_code:C1,\
         tag:41,time:2026-12-25T14:05:59+05:30}"
    );
    let numbers = &[Long(12), Long(500_112), Long(4321), Long(99_505), Filler(4), Long(30), Long(41)][..];
    let rest = &[Filler(2), Chars(12, "C1"), Chars(11, "20261225-7"), Filler(1), Short(2), Filler(2)];
    let rows = [numbers, TIME, rest].concat();
    let page = |tag| Page { head: Count { count: 2, tag }, records: vec![record.clone(); 2] };
    agree(Unsolicited::OnlineTrades(page(0)), Little, 140, &[&[Long(10521), Long(2), Long(0)], &rows, &rows]);

    agree(Query::Trades(Tagged { tag: 77 }), Little, 8, &[&[Long(10020), Long(77)]]);
    let reply = Reply::Trades(TradesReply { code: -2, tag: 77, text: Text::new("Why") });
    agree(reply, Little, 52, &[&[Long(10020), Short(-2), Filler(2), Long(77), Chars(40, "Why")]]);
    agree(Unsolicited::Trades(page(77)), Little, 140, &[&[Long(10020), Long(2), Long(77)], &rows, &rows]);
    agree(Unsolicited::TradesEnd(Count { count: 2, tag: 77 }), Little, 12, &[&[Long(10505), Long(2), Long(77)]]);
}

#[test]
fn protocol_error() {
    let error = Reply::ProtocolError(ProtocolError { slot: 3, tag: 77, code: 102, text: Text::new("Why") });
    agree(error, Little, 96, &[&[Long(100), Long(3), Long(77), Long(102), Chars(80, "Why")]]);
}

#[test]
fn broadcasts_in_both_byte_orders() {
    let time = Clock { hour: 14, minute: 5, second: 59, millisecond: 999 };
    let start = &[Filler(4), Filler(4), Filler(2), Short(14), Short(5), Short(59), Short(999)][..];
    let change = Broadcast::Session(SessionChange { time: time.clone(), session: 43 });
    let change_rows =
        [&[Long(2003)], start, &[Filler(8), Short(43), Filler(4), Filler(1), Filler(1), Filler(2)]].concat();

    let (qty, ceiling, floor, ladder) = (700, 1200, 800, ladder());
    let record = PictureRecord { scrip: 500_112, qty, ceiling, floor, cut_off: 905, lowest: 850, offered: 650, ladder };
    let head = PicturesHead { time, auction: 2, session: 42, count: 2, notice: notice() };
    assert!(json(Picture::broadcast(&head, &record)).contains("lowest:8.50,cut_off:9.05,"));
    let pictures = Broadcast::Pictures(Page { head, records: vec![record; 2] });
    let head = &[Short(2), Short(42), Short(2), Chars(11, "20261225-7"), Filler(1)];
    let numbers = &[Long(500_112), Filler(4), Long(700), Long(1200), Long(800), Long(905), Long(850), Long(650)][..];
    let record = [numbers, &[Filler(4), Filler(2), Filler(2), Filler(4)], LADDER].concat();
    let picture_rows = [&[Long(2017)], start, head, &record, &record].concat();

    for (broadcast, len, rows) in [(change, 40, change_rows), (pictures, 208, picture_rows)] {
        for (order, datagram) in [(Big, bytes(&rows, Big, 0)), (Little, framed(0, &rows))] {
            agree(broadcast.clone(), order, len, &[&rows]);
            assert_eq!(write_datagram(&broadcast, order), datagram);
            assert_eq!(read_datagram(&datagram), Ok(Some(broadcast.clone())));
            assert!(read_datagram(&datagram[..datagram.len() - 1]).is_err());
        }
        assert_eq!(inbound(&framed(0, &rows)), Ok(Some(Inbound::Broadcast(broadcast))));
    }
    assert_eq!(read_datagram(&bytes(&[Long(2020), Filler(60)], Big, 0)), Ok(None));
}

#[test]
fn every_code_has_its_text_and_101_has_two() {
    let listed = [
        0, 1, 101, 152, 154, 155, 156, 157, 158, 255, 352, 361, 362, 521, 531, 532, 533, 534, 535, 536, 537, 540, 603,
        800, 820, 889, 997, 999,
    ];
    assert!((-1..2000).filter(|&code| codes::reply_text(code).is_some()).eq(listed));
    assert!((-1..2000).filter(|&code| codes::protocol_error_text(code).is_some()).eq([100, 101, 102]));
    assert_eq!(codes::reply_text(101), Some("Offers disallowed in the session"));
    assert_eq!(codes::protocol_error_text(101), Some("First connect to BOLTPlus system"));
}
