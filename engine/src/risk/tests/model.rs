//! The cumulative limits against a model that keeps no counters, and sums its lists afresh for every order.

use proptest::prelude::*;

use super::*;

/// An open order or a fill.
#[derive(Clone, Copy, Debug)]
struct Item {
    owner: Owner,
    instrument: u32,
    side: Side,
    qty: i64,
    rupees: i64,
}

impl Item {
    fn paise(&self) -> i64 {
        self.qty * self.rupees * 100
    }

    fn exposure(&self) -> Exposure {
        Exposure { orders: 1, qty: self.qty, paise: self.paise() }
    }

    fn is_in(&self, scope: Scope) -> bool {
        match scope {
            Scope::Firm => true,
            Scope::Strategy => self.owner.strategy == MAKER.strategy,
            Scope::Client => self.owner.client == MAKER.client,
            Scope::Instrument => self.instrument == SHARE,
            Scope::Underlying | Scope::Expiry => false,
        }
    }
}

const KEYS: [&str; 5] = ["max_open_orders", "max_open_value", "max_position", "max_turnover", "max_loss"];

struct Model {
    /// In the order of `SCOPES`, then of `KEYS`.
    limits: [[Option<i64>; 5]; 4],
    open: Vec<Item>,
    /// Each with its number in the day.
    fills: Vec<(u64, Item)>,
    executions: u64,
}

impl Model {
    fn text(&self) -> String {
        let table = |((_, heading), limits): (&(Scope, &str), &[Option<i64>; 5])| {
            let lines = KEYS.iter().zip(limits).filter_map(|(key, limit)| Some(format!("{key} = {}\n", (*limit)?)));
            format!("{heading}\n{}", lines.collect::<String>())
        };
        SCOPES.iter().zip(&self.limits).map(table).collect()
    }

    /// In floating point, which the engine never uses, so that the two share no rounding.
    fn loss_paise(&self, scope: Scope) -> i64 {
        let loss = |instrument| {
            let (mut held, mut average, mut loss) = (0_i64, 0.0, 0.0);
            for (_, fill) in self.fills.iter().filter(|(_, fill)| fill.is_in(scope) && fill.instrument == instrument) {
                let (step, paise) = (fill.side.sign(), 100.0 * fill.rupees as f64);
                for _ in 0..fill.qty {
                    if held * step < 0 {
                        loss += (paise - average) * step as f64;
                    } else {
                        average += (paise - average) / (held.abs() + 1) as f64;
                    }
                    held += step;
                }
            }
            (loss - 1e-6).ceil() as i64
        };
        loss(SHARE) + loss(OTHER)
    }

    /// Every limit that the order would break.
    fn breaches(&self, order: Item) -> Vec<Refusal> {
        let closes = |is_theirs: &dyn Fn(Owner) -> bool| {
            let open = self.open.iter().chain([&order]).filter(|deal| deal.side == order.side);
            let deals = open.chain(self.fills.iter().map(|(_, fill)| fill));
            let theirs = deals.filter(|deal| deal.instrument == order.instrument && is_theirs(deal.owner));
            theirs.map(|deal| deal.qty * deal.side.sign() * order.side.sign()).sum::<i64>() <= 0
        };
        // The third strategy is not in the configuration, and so has no position of its own.
        let is_exit = closes(&|owner| owner.client == order.owner.client)
            || order.owner.strategy < 2 && closes(&|owner| owner == order.owner);
        let mut breaches = Vec::new();
        for ((scope, _), [orders, value, mut position, turnover, loss]) in SCOPES.into_iter().zip(self.limits) {
            if !order.is_in(scope) {
                continue;
            }
            let open = || self.open.iter().chain([&order]).filter(|deal| deal.is_in(scope));
            let fills = || self.fills.iter().map(|(_, fill)| fill).filter(|deal| deal.is_in(scope));
            let deals = open().filter(|deal| deal.side == order.side).chain(fills());
            let net: i64 =
                deals.filter(|deal| deal.instrument == order.instrument).map(|deal| deal.qty * deal.side.sign()).sum();
            let held = net * order.side.sign();
            if scope == Scope::Firm && order.instrument == SHARE && self.limits[3][2].is_some() {
                position = None;
            }
            let restricted = !is_exit && (scope == Scope::Client || scope == Scope::Instrument && held > 0);
            for (reason, limit, figure) in [
                (Reason::MaxOpenOrders, orders, open().count() as i64),
                (Reason::MaxOpenValue, value.map(|rupees| rupees * 100), open().map(Item::paise).sum()),
                (Reason::MaxPosition, position, held),
                (
                    Reason::MaxTurnover,
                    turnover.filter(|_| !is_exit).map(|rupees| rupees * 100),
                    open().chain(fills()).map(Item::paise).sum(),
                ),
                (Reason::MaxLoss, loss.filter(|_| restricted).map(|rupees| rupees * 100), self.loss_paise(scope)),
            ] {
                let limit = limit.filter(|limit| figure > *limit);
                breaches.extend(limit.map(|limit| Refusal::over(reason, Some(scope), limit, figure)));
            }
        }
        breaches
    }

    /// New rules, told the day so far as the sessions would tell them.
    fn adopted(&self, previous: Option<&Rules>) -> Rules {
        let rules = build(&self.text(), |_| (), previous).unwrap();
        self.open.iter().for_each(|order| rules.force(order.owner, order.instrument, order.side, order.exposure()));
        for (_, fill) in self.fills.iter().rev() {
            rules.traded(fill.owner, fill.instrument, Volume::of(fill.side, fill.qty, rupees(fill.rupees as i32)));
        }
        rules
    }

    fn step(&mut self, rules: &mut Rules, action: u8, pick: usize, deal: Item) {
        match action {
            0 => *rules = self.adopted(Some(rules)),
            1 if !self.fills.is_empty() => _ = void(rules, self.fills.remove(pick % self.fills.len()).0),
            2..10 if !self.open.is_empty() => {
                let order = self.open.swap_remove(pick % self.open.len());
                let fill = Item { qty: deal.qty.min(order.qty), rupees: deal.rupees, ..order };
                if action > 3 {
                    trade_in(
                        rules,
                        fill.owner,
                        fill.instrument,
                        fill.side,
                        fill.qty as i32,
                        rupees(fill.rupees as i32),
                    );
                    self.fills.push((self.executions, fill));
                    self.executions += 1;
                }
                rules.force(order.owner, order.instrument, order.side, -order.exposure());
            }
            _ => match rules.reserve(deal.owner, deal.instrument, deal.side, deal.exposure(), ReduceOnly::No) {
                Ok(()) => {
                    assert_eq!(self.breaches(deal), []);
                    self.open.push(deal);
                }
                Err(refusal) => assert!(self.breaches(deal).contains(&refusal), "{refusal}"),
            },
        }
        for (scope, _) in SCOPES {
            let client = rules.clients.account(MAKER.client).filter(|_| scope == Scope::Client);
            let loss = rules.account(scope, 0).or(client.map(Arc::as_ref)).and_then(|account| account.gauges()[3]);
            assert!(loss.is_none_or(|(_, loss)| loss == self.loss_paise(scope)), "{loss:?} of the {scope}");
        }
    }
}

fn deal() -> impl Strategy<Value = Item> {
    (0..3_u8, 0..3_u8, 0..2_u32, any::<bool>(), 1..12_i64, 90..110_i64).prop_map(
        |(strategy, client, instrument, buys, qty, rupees)| Item {
            owner: Owner { strategy, client: [MAKER.client, TAKER.client, Client::named("C3")][usize::from(client)] },
            instrument,
            side: if buys { Buy } else { Sell },
            qty,
            rupees,
        },
    )
}

fn table() -> impl Strategy<Value = [Option<i64>; 5]> {
    let limits = [0..8_i64, 0..6000, 0..30, 0..30_000, 0..60].map(|range| prop::option::weighted(0.35, range));
    prop_oneof![Just([None; 5]), limits]
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn counters_agree_with_lists_through_fills_voids_cancels_and_reloads(
        limits in [table(), table(), table(), table()],
        steps in prop::collection::vec((0..20_u8, any::<usize>(), deal()), 100),
    ) {
        let mut model = Model { limits, open: Vec::new(), fills: Vec::new(), executions: 0 };
        let mut rules = model.adopted(None);
        for (action, pick, deal) in steps {
            model.step(&mut rules, action, pick, deal);
        }
    }
}
