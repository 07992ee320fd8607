//! What a group's limits measure, each at its worst over the open orders and the unknown weights.

use boltline_market::{Amount, Delta, Multiplier, OptionType, Side};

use super::Member;
use crate::risk::account::{OFF, side_index};
use crate::risk::table::Table;
use crate::risk::value::{RAW_PER_PAISA, paise_up};

/// The figures that an order moves, at the places below. A quantity is below 2^63, a weight below 2^28 and a member's
/// notional no more than 2^104, so no sum overflows.
pub(super) type Size = [i128; 5];
/// How far the net delta could be above zero. At the next place is how far it could be below.
pub(super) const NET_DELTA: usize = 0;
pub(super) const GROSS_DELTA: usize = 2;
/// In the unit of a raw price.
pub(super) const NOTIONAL: usize = 3;
pub(super) const SHORT_LOTS: usize = 4;

/// Up to this reach, a member's figures are proportional to it.
const LINEAR_REACH: u64 = 1 << 40;
const MOST_NOTIONAL: i128 = 1 << 104;

/// In lots, paise and raw delta.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    pub short_lots: i64,
    pub notional_paise: i64,
    pub net_delta: i64,
    pub gross_delta: i64,
    pub marked_loss_paise: i64,
}

impl Limits {
    pub fn new(table: &Table) -> Self {
        Self {
            short_lots: table.max_short_lots.unwrap_or(OFF),
            notional_paise: table.max_notional.map_or(OFF, Amount::paise),
            net_delta: table.max_net_delta.map_or(OFF, Delta::raw),
            gross_delta: table.max_gross_delta.map_or(OFF, Delta::raw),
            marked_loss_paise: table.max_marked_loss.map_or(OFF, Amount::paise),
        }
    }

    pub fn marks(&self) -> bool {
        self.marked_loss_paise != OFF
    }

    /// The least of each figure that is over its limit.
    pub fn bounds(&self) -> Size {
        let [net, gross, lots] = [self.net_delta, self.gross_delta, self.short_lots].map(i128::from);
        [net, net, gross, i128::from(self.notional_paise) * i128::from(RAW_PER_PAISA), lots].map(|limit| limit + 1)
    }
}

/// One member's part in its groups, or the sum of such parts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Figures {
    pub size: Size,
    /// What the trades and the opening positions cost, less what is left of them at the reference prices.
    pub marked_loss_paise: i128,
    /// How many members that are held or on order have no reference price, and how many of those are futures.
    pub unpriced: i32,
    pub unpriced_futures: i32,
}

impl Figures {
    /// `sign` is 1 to add, or -1 to take away.
    #[inline]
    pub fn add(&mut self, other: &Self, sign: i32) {
        let signed = |figure: i128| if sign < 0 { -figure } else { figure };
        self.size.iter_mut().zip(other.size).for_each(|(ours, theirs)| *ours += signed(theirs));
        self.marked_loss_paise += signed(other.marked_loss_paise);
        self.unpriced += sign * other.unpriced;
        self.unpriced_futures += sign * other.unpriced_futures;
    }
}

/// All that a member's figures are worked out from.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
pub(super) struct Holding {
    /// How long, and how short, the position would be if every open order on that side filled.
    pub reach: [i64; 2],
    /// The least and the most that its weight may be, without their sign.
    pub weights: [i64; 2],
    /// What one unit adds to the notional.
    unit_raw: i64,
    /// For an option its lot, and for a future 0.
    option_lot: u64,
    /// The underlying's group, then the expiry's or none.
    pub groups: [u32; 2],
    is_put: bool,
    /// Whether [`shift`](Self::shift) may be used.
    is_linear: bool,
    price_raw: Option<i64>,
    /// The firm's position, and what it has cost, net of sales.
    pub qty: i64,
    pub cost_paise: i64,
    pub marked_loss_paise: i64,
    /// How much of `reach` is quotes.
    pub quoted: [i64; 2],
}

/// What an order adds to the figures: to [`NET_DELTA`] plus `way`, and to the three after it.
pub(super) struct Shift {
    pub way: usize,
    pub net_delta: i128,
    pub rest: [i128; 3],
}

impl Holding {
    pub fn new(member: &Member) -> Self {
        let (option_lot, is_put) = (member.option.map_or(0, |_| member.lot), member.option == Some(OptionType::Put));
        Self { option_lot, groups: member.groups, is_put, ..Self::default() }
    }

    /// For its [`figures`](Self::figures) alone.
    pub fn without_quotes(&self) -> Self {
        Self { reach: [0, 1].map(|side| self.reach[side].wrapping_sub(self.quoted[side])), quoted: [0; 2], ..*self }
    }

    pub fn is_option(&self) -> bool {
        self.option_lot != 0
    }

    /// Takes the member's weight and reference price as they now are.
    pub fn revalue(&mut self, member: &Member, [least, most]: [i64; 2], price_raw: Option<i64>) {
        self.weights = if self.is_put { [-most, -least] } else { [least, most] };
        let unit_raw = member.strike_raw.or(price_raw).map_or(0, i64::unsigned_abs);
        let scaled = u128::from(unit_raw) * u128::from(member.multiplier.numerator());
        let whole = if member.multiplier.denominator() == 1 {
            scaled
        } else {
            scaled.div_ceil(member.multiplier.denominator().into())
        };
        (self.unit_raw, self.price_raw) = (whole.try_into().unwrap_or(i64::MAX), price_raw);
        self.mark(member.multiplier);
    }

    /// Call it when the position or its cost has changed.
    #[inline]
    pub fn mark(&mut self, multiplier: Multiplier) {
        let worth_raw = i128::from(self.qty) * i128::from(self.price_raw.unwrap_or(0));
        self.marked_loss_paise = self.cost_paise.saturating_add(paise_up(-worth_raw, multiplier));
    }

    /// Call it after any change but a [`shift`](Self::shift).
    pub fn check_linearity(&mut self) {
        self.is_linear = self.price_raw.is_some() && self.reach.iter().all(|it| it.unsigned_abs() < LINEAR_REACH);
    }

    /// The way in which a side moves the net delta: a call gains delta as it is bought, and a put as it is sold.
    #[inline(always)]
    pub fn way(&self, side: Side) -> usize {
        side_index(side) ^ usize::from(self.is_put)
    }

    /// How far a side that reaches so far could take the delta its way.
    pub fn delta_reach(&self, reach: i64) -> i128 {
        i128::from(reach) * i128::from(self.weights[usize::from(reach > 0)])
    }

    pub fn figures(&self) -> Figures {
        let [long, short] = self.reach;
        let (largest, is_unpriced) =
            (i128::from(long.max(short).max(0)), self.price_raw.is_none() && long | short != 0);
        let mut size = Size::default();
        size[NET_DELTA + self.way(Side::Buy)] = self.delta_reach(long);
        size[NET_DELTA + self.way(Side::Sell)] = self.delta_reach(short);
        size[GROSS_DELTA] = largest * i128::from(self.weights[1]);
        size[NOTIONAL] = (largest * i128::from(self.unit_raw)).min(MOST_NOTIONAL);
        size[SHORT_LOTS] = self.short_lots(short.max(0)).into();
        Figures {
            size,
            marked_loss_paise: self.marked_loss_paise.into(),
            unpriced: is_unpriced.into(),
            unpriced_futures: (is_unpriced && !self.is_option()).into(),
        }
    }

    #[inline(always)]
    fn short_lots(&self, short: i64) -> i64 {
        (short.cast_unsigned().wrapping_add(self.option_lot).wrapping_sub(1)).checked_div(self.option_lot).unwrap_or(0)
            as i64
    }

    /// Adds to one side's reach, and gives the difference that this makes to [`figures`](Self::figures). `None`, with
    /// nothing changed, if the difference is not so simply had.
    #[inline(always)]
    pub fn shift(&mut self, side: Side, qty: i64) -> Option<Shift> {
        let (ours, theirs) = (side_index(side), side_index(side.opposite()));
        let (reach, other) = (self.reach[ours].wrapping_add(qty), self.reach[theirs]);
        if !self.is_linear || reach.cast_unsigned().wrapping_add(LINEAR_REACH) >= 2 * LINEAR_REACH {
            return None;
        }
        let (before, after) = (std::mem::replace(&mut self.reach[ours], reach).max(0), reach.max(0));
        let ([least, most], past_flat, larger) = (self.weights, after - before, after.max(other) - before.max(other));
        let times = |qty: i64, each: i64| i128::from(qty) * i128::from(each);
        let short_lots = if side == Side::Sell { self.short_lots(after) - self.short_lots(before) } else { 0 };
        Some(Shift {
            way: self.way(side),
            net_delta: times(past_flat, most) + times(qty - past_flat, least),
            rest: [times(larger, most), times(larger, self.unit_raw), short_lots.into()],
        })
    }
}

pub(super) fn narrow(figure: i128) -> i64 {
    figure.clamp((-i64::MAX).into(), i64::MAX.into()) as i64
}
