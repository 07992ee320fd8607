//! Every kind of request at random, in a market that moves, so that they race each other for real.

use std::time::Duration;

use boltline_sim::{Liquidity, Throttle};

use crate::support::*;

/// A linear congruential generator, from a fixed seed.
struct Dice(u64);

impl Dice {
    fn below(&mut self, bound: u64) -> u64 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (self.0 >> 33) % bound
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len() as u64) as usize]
    }

    fn qty(&mut self) -> Qty {
        qty(1 + self.below(80) as i64)
    }

    /// Within ten ticks of `ASTER`'s close.
    fn price(&mut self) -> Price {
        Price::paise(99_950 + 5 * self.below(21) as i32)
    }

    fn order_type(&mut self) -> OrderType {
        let (price, trigger, protection_bps) = (self.price(), self.price(), 5);
        match self.below(8) {
            0 => OrderType::Market { protection_bps },
            1 => OrderType::StopMarket { trigger, protection_bps },
            2 => OrderType::StopLimit { trigger, price: trigger },
            3 => OrderType::Oco { price, trigger },
            _ => OrderType::Limit { price },
        }
    }

    fn order(&mut self, id: u64) -> Order {
        let order = Order::new(id, ASTER, self.pick(&[Side::Buy, Side::Sell]), self.qty(), self.order_type());
        let options: [fn(Order) -> Order; 7] = [
            std::convert::identity,
            Order::persistent,
            Order::convertible,
            Order::book_or_cancel,
            |order| order.tif(TimeInForce::Ioc),
            |order| order.max_show(qty(1)),
            |order| order.self_trade(SelfTrade::CancelResting),
        ];
        self.pick(&options)(self.pick(&options)(order))
    }
}

fn request(router: &mut Router, dice: &mut Dice, id: u64) -> Result<(), SendError> {
    let earlier = id.saturating_sub(dice.below(12));
    match dice.below(20) {
        0..7 => router.place(dice.order(id)),
        7..11 => router.replace(Replace::new(earlier, dice.qty(), dice.price())),
        11 => router.replace(Replace::to(earlier, dice.qty(), dice.order_type()).or_cancel()),
        12..14 => router.cancel(earlier),
        14..17 => {
            let both = Quote::new(ASTER).bid(dice.qty(), dice.price()).offer(dice.qty(), dice.price());
            let quote = dice.pick(&[both, both, both.pull_bid(), both.pull_bid().pull_offer()]);
            router.quote(MassQuote::new(id, &[quote]).size(dice.pick(&[QuoteSize::Open, QuoteSize::Total])))
        }
        17 | 18 => {
            let market = OrderType::Market { protection_bps: 100 };
            let legs =
                [ASTER, BANYAN].map(|leg| OrderLeg::new(leg, dice.pick(&[Side::Buy, Side::Sell]), qty(5), market));
            router.place_multi_leg(MultiLeg::new(id, &legs))
        }
        _ => router.cancel_all(dice.pick(&[Selection::all(), Selection::all().quotes_only()])),
    }
}

#[test]
fn any_mixture_of_requests_keeps_the_promises() {
    for (seed, interface) in [(1, Interface::V2_3), (2, Interface::V2_4)] {
        let liquidity = Liquidity::new([ASTER, BANYAN]).step(Duration::from_millis(1));
        let mut desk = Setup::new()
            .session(SessionSpec::new(SESSION).interface(interface).throttle(Throttle::OFF))
            .exchange(|exchange| exchange.seed(seed).liquidity(liquidity).fills_per_message(2))
            .toml("risk.allow_market_orders = true\ncapacity = { executions_per_day = 50000, journal_mib = 8 }")
            .start();
        let mut dice = Dice(seed);
        for id in 1..=600 {
            request(&mut desk, &mut dice, id).unwrap();
            if id % 20 == 0 {
                desk.check();
            }
        }
        desk.cancel_all(Selection::all()).unwrap();
        desk.wait_until("an empty book", |desk| desk.status().unwrap().open_orders().is_empty());
        desk.check();
        assert!(desk.all("fill").len() > 20 && !desk.all("quote_fill").is_empty());
        let alarming = ["alarm", "correction", "foreign_fill", "down"].map(|name| desk.all(name));
        assert!(alarming.iter().all(Vec::is_empty), "{alarming:?}");
    }
}
