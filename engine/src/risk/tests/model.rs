//! The cumulative limits against a model that keeps no counters, and sums its lists afresh for every order.

use proptest::prelude::*;

use super::*;

/// An open order or a fill.
#[derive(Clone, Copy, Debug)]
struct Deal {
    owner: Owner,
    instrument: u32,
    side: Side,
    qty: i64,
    rupees: i64,
}

impl Deal {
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
    open: Vec<Deal>,
    fills: Vec<Deal>,
}

impl Model {
    fn text(&self) -> String {
        let table = |((_, heading), limits): (&(Scope, &str), &[Option<i64>; 5])| {
            let lines = KEYS.iter().zip(limits).filter_map(|(key, limit)| Some(format!("{key} = {}\n", (*limit)?)));
            format!("{heading}\n{}", lines.collect::<String>())
        };
        SCOPES.iter().zip(&self.limits).map(table).collect()
    }

    fn loss_paise(&self, scope: Scope) -> i64 {
        let loss = |instrument| {
            let [(bought, paid), (sold, received)] = [Buy, Sell].map(|side| {
                let fills = self.fills.iter().filter(|fill| fill.is_in(scope));
                let fills = fills.filter(|fill| (fill.instrument, fill.side) == (instrument, side));
                fills.fold((0, 0), |(qty, paise), fill| (qty + fill.qty, paise + fill.paise()))
            });
            let closed = bought.min(sold);
            if closed == 0 { 0 } else { (paid * closed + bought - 1) / bought - received * closed / sold }
        };
        loss(SHARE) + loss(OTHER)
    }

    fn past_loss_limit(&self) -> Vec<Scope> {
        let past = |(scope, limits): &(Scope, [Option<i64>; 5])| {
            limits[4].is_some_and(|most| self.loss_paise(*scope) > most * 100)
        };
        SCOPES.map(|(scope, _)| scope).into_iter().zip(self.limits).filter(past).map(|(scope, _)| scope).collect()
    }

    /// Every limit that the order would break.
    fn breaches(&self, order: Deal) -> Vec<Refusal> {
        let mut breaches = Vec::new();
        for ((scope, _), [orders, value, mut position, turnover, loss]) in SCOPES.into_iter().zip(self.limits) {
            if !order.is_in(scope) {
                continue;
            }
            let open = || self.open.iter().chain([&order]).filter(|deal| deal.is_in(scope));
            let fills = || self.fills.iter().filter(|deal| deal.is_in(scope));
            let deals = open().filter(|deal| deal.side == order.side).chain(fills());
            let net: i64 =
                deals.filter(|deal| deal.instrument == order.instrument).map(|deal| deal.qty * deal.side.sign()).sum();
            let held = net * order.side.sign();
            if scope == Scope::Firm && order.instrument == SHARE && self.limits[3][2].is_some() {
                position = None;
            }
            let restricted = matches!(scope, Scope::Client | Scope::Instrument) && held > 0;
            for (reason, limit, figure) in [
                (Reason::MaxOpenOrders, orders, open().count() as i64),
                (Reason::MaxOpenValue, value.map(|rupees| rupees * 100), open().map(Deal::paise).sum()),
                (Reason::MaxPosition, position, held),
                (
                    Reason::MaxTurnover,
                    turnover.map(|rupees| rupees * 100),
                    open().chain(fills()).map(Deal::paise).sum(),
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
    fn adopted(&self) -> Rules {
        let rules = rules(&self.text());
        self.open.iter().for_each(|order| rules.force(order.owner, order.instrument, order.side, order.exposure()));
        for fill in self.fills.iter().rev() {
            rules.traded(fill.owner, fill.instrument, fill.side, fill.qty, fill.paise());
        }
        rules
    }

    fn step(&mut self, rules: &mut Rules, action: u8, pick: usize, deal: Deal) {
        match action {
            0 => *rules = self.adopted(),
            1 if !self.fills.is_empty() => {
                let void = self.fills.swap_remove(pick % self.fills.len());
                rules.traded(void.owner, void.instrument, void.side, -void.qty, -void.paise());
            }
            2..10 if !self.open.is_empty() => {
                let order = self.open.swap_remove(pick % self.open.len());
                let fill = Deal { qty: deal.qty.min(order.qty), rupees: deal.rupees, ..order };
                if action > 3 {
                    rules.traded(fill.owner, fill.instrument, fill.side, fill.qty, fill.paise());
                    self.fills.push(fill);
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
        let mut halting = self.past_loss_limit();
        halting.retain(|scope| matches!(scope, Scope::Firm | Scope::Strategy));
        assert_eq!(rules.loss_trips().filter_map(|trip| trip.cause.scope()).collect::<Vec<_>>(), halting);
    }
}

fn deal() -> impl Strategy<Value = Deal> {
    (0..3_u8, 0..3_u8, 0..2_u32, any::<bool>(), 1..12_i64, 90..110_i64).prop_map(
        |(strategy, client, instrument, buys, qty, rupees)| Deal {
            owner: Owner { strategy, client },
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
        let mut model = Model { limits, open: Vec::new(), fills: Vec::new() };
        let mut rules = model.adopted();
        for (action, pick, deal) in steps {
            model.step(&mut rules, action, pick, deal);
        }
    }
}
