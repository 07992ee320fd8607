//! The refusals that a request calls for. A reason that is not listed here is not judged.

use boltline::{Cmd, Mode, Reason, Side};
use boltline_sim::OpenOrder;

use super::{Asked, Audit, Books, Due};
use crate::groups::{GROUPS, Group, GroupLimits, Size, is_in, marked_loss_paise, reach, without_quotes};
use crate::limits::{Item, crosses, figure, place, positions_of};
use crate::oracle::strategy_of;
use crate::plan::{Contract, contract, paise};
use crate::requests::Draft;
use crate::world::World;

/// What is open, with and without a request.
struct Change<'a> {
    old: Vec<Item>,
    new: Vec<Item>,
    trades: &'a [Item],
    /// The instrument, side and quantity of each position that it adds to.
    adds: Vec<(u64, Side, i64)>,
}

impl World {
    pub(super) fn refusals_due(&self, audit: &Audit, asked: &Asked, books: &Books) -> Vec<(Reason, Due)> {
        let (limits, scopes) = (self.oracle.limits(), [None, Some(asked.strategy)]);
        let parts = || asked.parts.iter().filter(|part| part.qty > 0);
        let replaced = books.orders.iter().find(|it| self.oracle.ids[&it.order_id].1 == asked.id);
        let change = self.change(asked, replaced, books);
        let reach = |whose, &(id, side, _): &(u64, Side, i64)| {
            figure(&change.new, change.trades, whose, Reason::MaxPosition, Some((id, side))).0
        };
        let any_scope = |passes: &dyn Fn(Option<usize>) -> bool| Due::exactly(scopes.into_iter().any(passes));
        let collars = |has_price: bool| {
            let parts = || parts().filter(|part| limits.marks.reference(part.listing.id).is_some() == has_price);
            any_scope(&|whose| parts().any(|part| !limits.is_in_collar(whose, part.listing.id, part.paise)))
        };
        let open_orders = |whose| figure(&change.new, &[], whose, Reason::MaxOpenOrders, None).0;
        let enters = asked.cmd != Cmd::Replace && parts().count() > 0;
        let opens = change.adds.iter().any(|it| reach(scopes[1], it) > 0);
        let mut due = vec![
            (Reason::Halted, any_scope(&|whose| parts().count() > 0 && books.modes[place(whose)] == Mode::Halted)),
            (
                Reason::MaxOrderQty,
                any_scope(&|whose| parts().any(|it| !limits.allows(whose, Reason::MaxOrderQty, it.qty))),
            ),
            (Reason::Collar, collars(true)),
            (Reason::NoPrice, collars(false)),
            (
                Reason::MaxOpenOrders,
                any_scope(&|whose| enters && !limits.allows(whose, Reason::MaxOpenOrders, open_orders(whose))),
            ),
            (
                Reason::MaxPosition,
                any_scope(&|whose| {
                    change.adds.iter().any(|it| !limits.allows(whose, Reason::MaxPosition, reach(whose, it)))
                }),
            ),
            (Reason::MaxLoss, Due::exactly(opens).min(self.must_reduce(audit, asked.strategy, books))),
            (Reason::SelfCross, Due::exactly(limits.self_cross && parts().any(|it| self_crosses(asked, it, books)))),
        ];
        for limit in [Reason::ProtectLots, Reason::ProtectDelta] {
            let is_out = change.adds.iter().any(|it| audit.protection.cause(asked.strategy, it.0) == Some(limit));
            due.push((limit, Due::exactly(asked.cmd == Cmd::Quote && is_out)));
        }
        for (limits, group) in self.plan.group.iter().flat_map(|limits| GROUPS.map(|group| (limits, group))) {
            let [old, new] = [&change.old, &change.new].map(|open| without_quotes(open));
            let firm = Change { old, new, trades: change.trades, adds: change.adds.clone() };
            let is_hedge = asked.cmd != Cmd::Quote && self.hedges(group, &firm);
            let [all, firm] = [&change, &firm].map(|change| self.group_refusals(limits, group, change));
            due.extend(all.into_iter().zip(firm).map(|((limit, with_quotes), (_, without))| {
                let is_excused = is_hedge && matches!(limit, Reason::MaxNetDelta | Reason::MaxGrossDelta);
                let is_due = if is_excused { without } else { with_quotes };
                (limit, Due::exactly(is_due && (opens || limit != Reason::MaxMarkedLoss)))
            }));
        }
        let closes = |part: &Draft| {
            positions_of(part.listing.id, part.side).into_iter().all(|(id, side)| reach(scopes[1], &(id, side, 0)) <= 0)
        };
        let is_exit = matches!(asked.cmd, Cmd::New | Cmd::Replace) && parts().all(closes);
        let conduct = self.conduct_refusals(audit, asked, books).into_iter();
        due.extend(
            conduct
                .map(|(limit, due)| (limit, if is_exit && limit == Reason::MaxOrderToTrade { Due::No } else { due })),
        );
        due
    }

    /// A new quote counts beside the one that it replaces. A replace counts at the larger of its two sizes.
    fn change<'a>(&self, asked: &Asked, replaced: Option<&OpenOrder>, books: &'a Books) -> Change<'a> {
        let old: Vec<Item> = books.orders.iter().chain(&books.quotes).map(|it| self.oracle.open_item(it)).collect();
        let item = |part: &Draft| Item {
            strategy: asked.strategy,
            instrument: part.listing.id,
            side: part.side,
            qty: part.qty - replaced.map_or(0, |order| order.qty.get()),
            paise: (0, 0),
            limit_paise: Some(part.paise),
            is_quote: asked.cmd == Cmd::Quote,
        };
        let more: Vec<Item> = asked.parts.iter().map(item).filter(|it| it.qty > 0).collect();
        let adds = more
            .iter()
            .flat_map(|it| positions_of(it.instrument, it.side).into_iter().map(|(id, side)| (id, side, it.qty)));
        Change { adds: adds.collect(), new: [&old[..], &more].concat(), old, trades: &books.traded }
    }

    /// Whether all of a request that is in the group moves its net delta, or the underlying's, towards zero and not past.
    fn hedges(&self, group: Group, change: &Change<'_>) -> bool {
        let (marks, reach) = (self.marks(), |of| reach(&change.new, change.trades, of));
        [group, None].map(|whole| Size::of(whole, marks, reach)).iter().any(|size| {
            change.adds.iter().filter(|it| is_in(group, it.0)).all(|&(id, side, qty)| {
                let [from, to] = [qty, 0].map(|less| marks.delta(id, (reach((id, side)) - less) * side.sign()));
                (0..2).any(|way| to[way] > from[way] && size.net_delta[way] <= 0)
            })
        })
    }

    /// A request that adds nothing to a figure passes, even over the limit.
    fn group_refusals(&self, limits: &GroupLimits, group: Group, change: &Change<'_>) -> [(Reason, bool); 5] {
        let (marks, trades) = (self.marks(), change.trades);
        let [was, is] = [&change.old, &change.new].map(|open| Size::of(group, marks, |of| reach(open, trades, of)));
        let adds = || {
            change
                .adds
                .iter()
                .filter(|it| is_in(group, it.0))
                .map(|&(id, side, qty)| (id, side, qty, reach(&change.new, trades, (id, side))))
        };
        let writes = |id, side| contract(id) != Contract::Other && side == Side::Sell;
        let enlarging = || adds().filter(|&(id, side, _, units)| units > reach(&[], trades, (id, side)).abs());
        let neither_closes_nor_hedges = |(id, side, qty, units): (u64, Side, i64, i64)| {
            let [from, to] = [units - qty, units].map(|units| marks.delta(id, units * side.sign()));
            let way = (0..2).find(|&way| to[way] > from[way]);
            units > 0 && (writes(id, side) || way.is_none_or(|way| is.net_delta[way] > 0))
        };
        let passes = |limit, figure| limits.is_passed(group, limit, figure);
        let passes_net =
            |way: usize| is.net_delta[way] > was.net_delta[way] && passes(Reason::MaxNetDelta, is.net_delta[way]);
        let has_delta = enlarging().any(|it| marks.weights(it.0) != [0; 2]);
        let has_lost = passes(Reason::MaxMarkedLoss, marked_loss_paise(group, marks, trades));
        [
            (Reason::MaxShortLots, is.short_lots > was.short_lots && passes(Reason::MaxShortLots, is.short_lots)),
            (Reason::MaxNotional, enlarging().count() > 0 && passes(Reason::MaxNotional, is.notional_paise)),
            (Reason::MaxNetDelta, passes_net(0) || passes_net(1)),
            (Reason::MaxGrossDelta, has_delta && passes(Reason::MaxGrossDelta, is.gross_delta)),
            (Reason::MaxMarkedLoss, has_lost && adds().any(neither_closes_nor_hedges)),
        ]
    }
}

/// The sides that a mass quote replaces are not in its way.
fn self_crosses(asked: &Asked, part: &Draft, books: &Books) -> bool {
    let is_replaced = |it: &&OpenOrder| {
        let is_named = asked.parts.iter().any(|part| (part.listing.id, part.side) == (it.instrument.get(), it.side));
        asked.cmd == Cmd::Quote && strategy_of(it) == asked.strategy && is_named
    };
    let open = books.orders.iter().chain(books.quotes.iter().filter(|it| !is_replaced(it)));
    let mut opposite = open.filter(|it| {
        (it.instrument.get(), strategy_of(it)) == (part.listing.id, asked.strategy) && it.side != part.side
    });
    opposite.any(|it| it.price.is_some_and(|price| crosses(part.side, part.paise, paise(price))))
}
