//! Every row of the table of order states in manual 4.5.12, for a lean and for a standard order.

use crate::support::*;

/// One row a line. The order is to buy 10. Its columns:
///
/// 1. The scenario, in our words.
/// 2. What leads up to the report: the order's type, then the steps of [`take_step`].
/// 3. The report: whether it answers the last request (`=`) or is unsolicited (`!`), then OrdStatus, ExecType,
///    ExecRestatementReason and the quantity that trades.
/// 4. The events that the report gives.
/// 5. What is left open.
const ROWS: &str = "
new: rests                          | day                 | = 0 0 101 0  | accepted                          | 10
new: trades a part                  | day                 | = 1 F 101 4  | accepted fill                     | 6
new: trades all                     | day                 | = 2 F 101 10 | accepted fill                     | 0
new: IOC trades all                 | ioc                 | = 2 F 101 10 | accepted fill                     | 0
new: IOC trades nothing             | ioc                 | = 4 4 105 0  | accepted cancelled:ioc            | 0
new: IOC trades a part              | ioc                 | = 4 F 105 4  | accepted fill cancelled:ioc       | 0
new: market trades nothing          | market              | = 0 5 135 0  | accepted                          | 10
new: market trades a part           | market              | = 1 F 135 4  | accepted fill                     | 6
new: market trades all              | market              | = 2 F 101 10 | accepted fill                     | 0
new: stop triggers                  | stop                | = 0 L 101 0  | accepted triggered                | 10
new: stop trades a part             | stop                | = 1 F 101 4  | accepted triggered fill           | 6
new: stop trades all                | stop                | = 2 F 101 10 | accepted triggered fill           | 0
new: self-trade                     | day                 | = 4 4 246 0  | accepted cancelled:self_trade     | 0
new: self-trade after a part        | day                 | = 4 F 246 4  | accepted fill cancelled:self_trade | 0
new: reversal                       | day                 | = 4 4 247 0  | accepted cancelled:exchange       | 0
new: reversal after a part          | day                 | = 4 F 247 4  | accepted fill cancelled:exchange  | 0
new: book-or-cancel would trade     | boc                 | = 4 4 212 0  | accepted cancelled:book_or_cancel | 0
new: out of range after a part      | market              | = 4 F 265 4  | accepted fill cancelled:exchange  | 0
new: out of range                   | market              | = 4 4 265 0  | accepted cancelled:exchange       | 0
replace: rests                      | day add grow        | = 0 5 102 0  | replaced                          | 12
replace: trades a part              | day add grow        | = 1 F 102 4  | replaced fill                     | 8
replace: part-filled, rests         | day part grow       | = 1 5 102 0  | replaced                          | 9
replace: down to the filled         | day part shrink     | = 4 4 102 0  | cancelled:replaced                | 0
replace: part-filled, trades a part | day part grow       | = 1 F 102 4  | replaced fill                     | 5
replace: trades all                 | day add grow        | = 2 F 102 12 | replaced fill                     | 0
replace: to IOC, trades all         | day add to-ioc      | = 2 F 102 12 | replaced fill                     | 0
replace: to IOC, trades nothing     | day add to-ioc      | = 4 4 105 0  | cancelled:ioc                     | 0
replace: to IOC, trades a part      | day add to-ioc      | = 4 F 105 4  | replaced fill cancelled:ioc       | 0
replace: stop triggers              | stop add grow       | = 0 L 102 0  | replaced triggered                | 12
replace: stop trades a part         | stop add grow       | = 1 F 102 4  | replaced triggered fill           | 8
replace: stop trades all            | stop add grow       | = 2 F 102 12 | replaced triggered fill           | 0
replace: self-trade                 | day add grow        | = 4 4 246 0  | cancelled:self_trade              | 0
replace: self-trade after a part    | day add grow        | = 4 F 246 4  | replaced fill cancelled:self_trade | 0
replace: reversal                   | day add grow        | = 4 4 247 0  | cancelled:exchange                | 0
replace: reversal after a part      | day add grow        | = 4 F 247 4  | replaced fill cancelled:exchange  | 0
replace: the same, as printed       | day add grow        | = 4 F 246 4  | replaced fill cancelled:self_trade | 0
replace: out of range after a part  | long add to-market  | = 4 F 265 4  | replaced fill cancelled:exchange  | 0
replace: out of range               | long add to-market  | = 4 4 265 0  | cancelled:exchange                | 0
cancel: done                        | day add cancel      | = 4 4 103 0  | cancelled:requested               | 0
cancel: put off by a freeze         | day add cancel      | = 6 6 197 0  | cancel_pending                    | 10
cancel: done after the freeze       | day add cancel pend | ! 4 4 199 0  | cancelled:requested               | 0
other session: replaces             | day add elsewhere   | ! 0 D 102 0  | replaced                          | 12
other session: replaces part-filled | day part elsewhere  | ! 1 D 102 0  | replaced                          | 9
book: trades a part                 | day add             | ! 1 F 108 4  | fill                              | 6
book: trades all                    | day add             | ! 2 F 108 10 | fill                              | 0
book: market trades a part          | market add          | ! 1 F 135 4  | fill                              | 6
book: market trades all             | market add          | ! 2 F 135 10 | fill                              | 0
book: stop trades a part            | stop add            | ! 1 F 172 4  | triggered fill                    | 6
book: stop trades all               | stop add            | ! 2 F 172 10 | triggered fill                    | 0
book: restated                      | day add             | ! 0 D 1 0    |                                   | 10
book: restated part-filled          | day part            | ! 1 D 1 0    |                                   | 7
book: stop triggers                 | stop add            | ! 0 L 172 0  | triggered                         | 10
book: outside the band              | day add             | ! 4 4 236 0  | cancelled:exchange                | 0
book: self-trade                    | day add             | ! 4 4 246 0  | cancelled:self_trade              | 0
book: self-trade after a part       | day add             | ! 4 F 246 4  | fill cancelled:self_trade         | 0
book: reversal                      | day add             | ! 4 4 247 0  | cancelled:exchange                | 0
book: reversal after a part         | day add             | ! 4 F 247 4  | fill cancelled:exchange           | 0
book: OCO trades a part             | oco add             | ! 1 F 164 4  | triggered fill                    | 6
book: OCO trades all                | oco add             | ! 2 F 164 10 | triggered fill                    | 0
book: OCO triggers                  | oco add             | ! 0 L 164 0  | triggered                         | 10
book: stop's limit out of range     | stop add            | ! 4 4 267 0  | cancelled:exchange                | 0
risk reduction: provisional         | ioc                 | = 9 0 215 0  | accepted                          | 10
risk reduction: trades nothing      | ioc hold            | ! 4 4 105 0  | cancelled:ioc                     | 0
risk reduction: trades a part       | ioc hold            | ! 4 F 105 4  | fill cancelled:ioc                | 0
risk reduction: trades all          | ioc hold            | ! 2 F 216 10 | confirmed fill                    | 0
risk reduction: turned down         | ioc hold            | ! 9 N 219 0  | cancelled:exchange                | 0
risk reduction: the same, per 6.11  | ioc hold            | ! 9 N 218 0  | cancelled:exchange                | 0
risk reduction: cancel, provisional | ioc hold cancel     | = 4 N 103 0  | cancelled:requested               | 0
risk reduction: cancel, confirmed   | ioc hold pass cancel | = 4 N 103 0 | cancelled:requested               | 0
block deal: rests                   | block               | = 0 0 101 0  | accepted                          | 10
block deal: trades                  | block               | = 2 F 101 10 | accepted fill                     | 0
block deal: replaced                | block add grow      | = 0 5 102 0  | replaced                          | 12
block deal: replaced, trades        | block add grow      | = 2 F 102 12 | replaced fill                     | 0
block deal: cancelled               | block add cancel    | = 4 4 103 0  | cancelled:requested               | 0
block deal: timed out               | block add           | ! 4 4 235 0  | cancelled:exchange                | 0
unlisted: a reason that is new      | day add             | ! 4 4 999 0  | cancelled:exchange                | 0
unlisted: a status that is new      | day add             | ! Z F 998 4  | fill                              | 6";

const MARKET: OrderType = OrderType::Market { protection_bps: 100 };

fn order_of(id: u64, kind: &str) -> Order {
    let (price, trigger) = (rupees(1000), rupees(1005));
    let of_type = |order_type| Order::new(id, ASTER, Side::Buy, qty(10), order_type);
    match kind {
        "day" => buy(id, 10, 1000),
        "long" => buy(id, 10, 1000).convertible(),
        "ioc" => buy(id, 10, 1000).tif(TimeInForce::Ioc),
        "boc" => buy(id, 10, 1000).book_or_cancel(),
        "market" => of_type(MARKET),
        "stop" => of_type(OrderType::StopLimit { trigger, price: trigger }),
        "oco" => of_type(OrderType::Oco { price, trigger }),
        "block" => of_type(OrderType::BlockDeal { price }),
        other => panic!("{other} is no type of order"),
    }
}

fn take_step(desk: &mut Desk<Gateway>, id: u64, held: &mut Held, step: &str) {
    let sent = match step {
        "add" => return desk.answers(held, Outcome::ADDED),
        "part" => return desk.answers(held, Outcome(b'1', b'F', 101, 3)),
        "pend" => return desk.answers(held, Outcome(b'6', b'6', 197, 0)),
        "hold" => return desk.answers(held, Outcome(b'9', b'0', 215, 0)),
        "pass" => return desk.notifies(held, Outcome(b'0', b'M', 216, 0)),
        "elsewhere" => return (held.total, held.activity_time) = (12, desk.venue.tick()),
        "grow" => desk.replace(replace(id, 12, 1010)),
        "shrink" => desk.replace(replace(id, 3, 1000)),
        "to-ioc" => desk.replace(replace(id, 12, 1010).tif(TimeInForce::Ioc)),
        "to-market" => desk.replace(Replace::to(id, qty(10), MARKET)),
        "cancel" => desk.cancel(id),
        other => panic!("{other} is no step"),
    };
    sent.unwrap();
    desk.hears(held);
}

fn play(desk: &mut Desk<Gateway>, id: u64, row: &str, is_standard: bool) {
    let columns: Vec<Vec<_>> = row.split('|').map(|column| column.split_whitespace().collect()).collect();
    let [_, steps, report, events, leaves] = &columns[..] else { panic!("{row} is not five columns") };
    let order = order_of(id, steps[0]);
    let mut held = desk.sends(if is_standard { order.standard() } else { order });
    for step in &steps[1..] {
        take_step(desk, id, &mut held, step);
        desk.catch_up();
    }
    let (told, position) = (desk.story(id).len(), desk.position(ASTER));

    let [status, exec_type] = [report[1], report[2]].map(|code| code.as_bytes()[0]);
    let outcome = Outcome(status, exec_type, report[3].parse().unwrap(), report[4].parse().unwrap());
    if report[0] == "=" {
        desk.answers(&mut held, outcome)
    } else {
        desk.notifies(&mut held, outcome)
    }
    desk.catch_up();

    let row = format!("standard: {is_standard}, row {row}");
    assert_eq!(desk.story(id)[told..], events[..], "{row}");
    let status = desk.status().unwrap();
    let open = status.open_orders().iter().find(|order| order.id == id).map_or(0, |order| order.leaves.get());
    assert_eq!(open.to_string(), leaves[0], "{row}");
    assert_eq!(status.strategy_position(ASTER).get() - position, i64::from(outcome.3), "{row}");
    if open == 0 && events.last().is_some_and(|last| last.starts_with("cancelled")) {
        assert_eq!(desk.wait_for(id, "cancelled")["code"], outcome.2, "{row}");
    }
}

#[test]
fn each_row_gives_its_events_and_leaves_its_quantity_open() {
    for is_standard in [false, true] {
        let mut desk = Setup::new().runtime(Runtime::Inline).toml("risk.allow_market_orders = true").scripted();
        ROWS.lines().skip(1).zip(1..).for_each(|(row, id)| play(&mut desk, id, row, is_standard));
        desk.check_stories();
    }
}
