//! The checks of one order, replace, leg or side of a quote: against the manual, the per-order limits and the state of
//! its market.

use boltline_market::{Segment, Terms};
use zerocopy::IntoBytes;

use crate::command::{BPS, Command, Flags, InstrumentName, NO_PRICE, side_of};
use crate::eti::codes::{ord_type, side, time_in_force};
use crate::ledger::OrderTerms;
use crate::record::Entry;
use crate::refusal::{Reason, Refusal, Scope};
use crate::risk::{Admitted, Denied, Exposure, Intent, Message, Owner, Part, value_paise};
use crate::rule::Rule;
use crate::session::context::Context;
use crate::session::require;

/// The instrument's index and terms.
#[inline(always)]
pub(crate) fn locate(cx: &Context, name: InstrumentName) -> Result<(u32, &Terms), Refusal> {
    match cx.ledger.rules.instruments().listing(cx.segment, name.id) {
        Some(listing) if name.may_be_in(cx.segment) => Ok(listing),
        _ => Err(not_here(cx, name)),
    }
}

#[cold]
fn not_here(cx: &Context, name: InstrumentName) -> Refusal {
    let has_it = |&it: &Segment| name.may_be_in(it) && cx.ledger.rules.instruments().index_of(it, name.id).is_some();
    if Segment::ALL.iter().any(has_it) { Rule::NoSessionForSegment.into() } else { Reason::UnknownInstrument.into() }
}

/// Whether fill protection lets the strategy quote the instrument.
#[inline(always)]
pub(crate) fn check_armed(cx: &Context, strategy: u8, index: u32) -> Result<(), Refusal> {
    if cx.ledger.rules.has_a_trip() { cx.ledger.rules.trip_cause(strategy, index).map_or(Ok(()), Err) } else { Ok(()) }
}

/// Makes every check, and writes out what the journal will store and what is to be reserved.
#[inline(always)]
pub(super) fn check_terms(
    cx: &Context,
    owner: Owner,
    command: &Command,
    is_ioc: bool,
    (entry, part): (&mut Entry, &mut Part),
) -> Result<(), Refusal> {
    // As bytes, or the compiler copies it field by field.
    entry.command.as_mut_bytes().copy_from_slice(command.as_bytes());
    let listing @ (index, _) = locate(cx, command.name())?;
    let passed = if is_plain(cx, command) {
        cx.ledger.rules.pass(owner, index, side_of(command.side), command.qty, command.price)
    } else {
        None
    };
    let value = match passed {
        Some(value) => value,
        None => check_in_full(cx, owner, command, index)?,
    };
    complete((entry, part), command, listing, value, is_ioc);
    check_market(cx, owner, (listing, command), is_ioc)
}

/// Gives an order that has been refused a second hearing: the exchange moves its bands, so an exit may go past the one in
/// the day's file.
#[cold]
#[inline(never)]
pub(super) fn check_exit_past_band(
    cx: &Context,
    owner: Owner,
    (command, open_qty): (&Command, i32),
    refusal: Refusal,
    (entry, part): (&mut Entry, &mut Part),
) -> Result<(), Refusal> {
    require(refusal.reason() == Reason::PriceBand && command.is_plain_limit(), refusal)?;
    let (rules, side, listing @ (index, listed)) =
        (&cx.ledger.rules, side_of(command.side), locate(cx, command.name())?);
    let is_exit = rules.is_exit(owner, index, side, command.qty - open_qty);
    require(is_exit && listed.complex == 0 && rules.is_past_a_files_band(index, command.price), refusal)?;
    let valued_at = rules.check_limits(owner, index, side, command.qty, command.price)?;
    let (paise, is_ioc) =
        (value_paise(valued_at, command.qty, rules.multiplier(index)), command.tif == time_in_force::IOC);
    complete((entry, part), command, listing, (valued_at, paise), is_ioc);
    check_market(cx, owner, (listing, command), is_ioc)
}

/// [`check_terms`] for a side of a quote that is taken out of the book, and so has no terms to check.
#[inline(never)]
pub(super) fn check_pull(
    cx: &Context,
    owner: Owner,
    side: &Command,
    (entry, part): (&mut Entry, &mut Part),
) -> Result<(), Refusal> {
    let listing = locate(cx, side.name())?;
    entry.command = *side;
    complete((entry, part), side, listing, (side.price, 0), false);
    check_market(cx, owner, (listing, side), false)
}

/// The command counts at `valued_at`, and is worth `paise`.
#[inline(always)]
fn complete(
    (entry, part): (&mut Entry, &mut Part),
    command: &Command,
    (index, listed): (u32, &Terms),
    (valued_at, paise): (i64, i64),
    is_ioc: bool,
) {
    let side = side_of(command.side);
    (entry.valued_at, entry.product, entry.index) = (valued_at, listed.product, index);
    (entry.partition, entry.complex, entry.chargeable) = (listed.partition, listed.complex, 0);
    let price_raw = if command.qty > 0 { OrderTerms::of(command, 0).reach(side) } else { None };
    *part = Part { instrument: index, side, exposure: Exposure::order(command.qty, paise), price_raw, is_ioc };
}

/// Whether the exchange would take an order there now.
#[inline(always)]
fn check_market(
    cx: &Context,
    owner: Owner,
    ((index, listed), command): ((u32, &Terms), &Command),
    is_ioc: bool,
) -> Result<(), Refusal> {
    let partition = cx.ledger.streams.partition(listed.partition);
    require(partition.is_recovered(), Reason::NotReady)?;
    require(!partition.down, Reason::PartitionDown)?;
    if cx.ledger.restrictions.any {
        require(
            !cx.ledger.restrictions.is_halted(owner.client) || cx.is_flattening,
            Refusal::within(Reason::Halted, Scope::Client),
        )?;
        cx.ledger.restrictions.check(owner.client, listed.product, is_ioc)?;
        check_phase(cx, index, command, is_ioc)?;
    }
    Ok(())
}

/// What the feed says. A side of a quote that is being pulled has no quantity, and passes.
#[inline(never)]
fn check_phase(cx: &Context, index: u32, command: &Command, is_ioc: bool) -> Result<(), Refusal> {
    let is_conditional = command.stop != NO_PRICE || command.flags.has(Flags::BOOK_OR_CANCEL);
    let intent = Intent {
        side: side_of(command.side),
        price_raw: command.is_plain_limit().then_some(command.price),
        needs_continuous_trading: is_ioc || is_conditional || (1..command.qty).contains(&command.max_show),
    };
    if command.qty > 0 { cx.ledger.rules.check_market(index, intent) } else { Ok(()) }
}

/// Whether it is a limit order that the manual allows, and that shows all of itself.
#[inline(always)]
fn is_plain(cx: &Context, command: &Command) -> bool {
    let flags = command.flags;
    command.is_plain_limit()
        && command.max_show == 0
        && matches!(command.side, side::BUY | side::SELL)
        && (!flags.has(Flags::LONG)
            || (cx.link.is_lf() || !flags.has(Flags::ON_LF_ONLY))
                && (command.tif != time_in_force::IOC || !flags.has(Flags::BOOK_OR_CANCEL)))
}

/// For an order of a rarer type, or one that is to be refused. Returns the price at which it counts, and its value.
#[cold]
#[inline(never)]
fn check_in_full(cx: &Context, owner: Owner, command: &Command, index: u32) -> Result<(i64, i64), Refusal> {
    let rules = &cx.ledger.rules;
    let valued_at = check_and_value(cx, owner, command, index)?;
    Ok((valued_at, value_paise(valued_at, command.qty, rules.multiplier(index))))
}

/// Returns the price at which the order counts.
fn check_and_value(cx: &Context, owner: Owner, command: &Command, index: u32) -> Result<i64, Refusal> {
    let (rules, listed) = (&cx.ledger.rules, cx.ledger.rules.instruments().terms(index));
    check_combination(command, cx.link.is_lf(), listed.complex != 0)?;
    let side = side_of(command.side);
    if listed.complex == 0 && command.max_show == 0 && command.is_plain_limit() {
        return rules.check_limit_order(owner, index, side, command.qty, command.price);
    }
    rules.check_qty(owner, index, command.qty)?;
    require((0..=command.qty).contains(&command.max_show) && listed.whole_lots(command.max_show), Rule::MaxShow)?;
    let stop = Some(command.stop).filter(|&stop| stop != NO_PRICE);
    if let Some(stop) = stop {
        require(listed.on_tick(stop), Reason::Tick)?;
        let [low, high] = rules.band(index);
        require((low..=high).contains(&stop), Reason::PriceBand)?;
    }
    let mut valued_at = 0;
    if command.price != NO_PRICE {
        rules.check_price(owner, index, command.price)?;
        valued_at = command.price;
    }
    if command.price == NO_PRICE || command.ord_type == ord_type::LIMIT && stop.is_some() {
        valued_at = valued_at.max(rules.worst_price(index, stop, i64::from(command.protection_bps) * BPS)?);
    }
    // A spread's own price says nothing of what is at stake, so a complex order is valued by its legs.
    let mut legs = 0_i64;
    for &(leg, _, ratio) in rules.instruments().leg_indexes(index) {
        let reference = rules.reference(leg).ok_or(Reason::NoPrice)?;
        rules.check_qty(owner, leg, i32::try_from(i64::from(command.qty) * i64::from(ratio)).unwrap_or(-1))?;
        legs = legs.saturating_add(reference.saturating_abs().saturating_mul(ratio.into()));
    }
    let valued_at = rules.valued_at(index, side, legs.max(valued_at.saturating_abs()));
    rules.check_value(owner, index, command.qty, valued_at).map(|()| valued_at)
}

/// The combinations that manual 4.5 allows.
fn check_combination(command: &Command, is_lf: bool, is_complex: bool) -> Result<(), Refusal> {
    let (flags, is_plain) = (command.flags, command.is_plain_limit());
    require((side::BUY..=side::EARLY_RETURN).contains(&command.side), Rule::LendingSide)?;
    require(is_lf || !flags.has(Flags::PERSISTENT), Rule::PersistentOnHf)?;
    require(is_lf || !flags.has(Flags::STANDARD), Rule::StandardOnHf)?;
    let (needs_price, needs_trigger) = match command.ord_type {
        ord_type::LIMIT | ord_type::BLOCK_DEAL => (true, false),
        ord_type::STOP_LIMIT => (true, true),
        ord_type::STOP_MARKET => (false, true),
        ord_type::MARKET => (false, false),
        _ => return Err(Rule::Malformed.into()),
    };
    require(!needs_price || command.price != NO_PRICE, Rule::NoPrice)?;
    require(!needs_trigger || command.stop != NO_PRICE, Rule::NoTrigger)?;
    require(needs_price || (1..=10_000).contains(&command.protection_bps), Rule::Protection)?;
    require(!flags.has(Flags::BOOK_OR_CANCEL) || is_plain && command.tif != time_in_force::IOC, Rule::BookOrCancel)?;
    let shows_all = command.max_show == 0 || command.max_show == command.qty;
    require(command.ord_type != ord_type::BLOCK_DEAL || shows_all, Rule::BlockDeal)?;
    require(!is_complex || is_plain && command.side <= side::SELL && !flags.has(Flags::BOOK_OR_CANCEL), Rule::Complex)
}

/// A checked order or part, as the conduct limits see it.
#[inline(always)]
pub(super) fn conduct_of(entry: &Entry, part: &Part, is_new: bool) -> Message {
    Message {
        instrument: part.instrument,
        side: part.side,
        qty: entry.command.qty,
        price_raw: entry.command.price,
        is_new,
        is_alone: false,
    }
}

/// Gives the warning about request `id`, or makes the halt, that the conduct limits call for. Returns whether the request
/// counts in an order-to-trade ratio.
#[inline(always)]
pub(super) fn obey_conduct(
    cx: &mut Context,
    owner: Owner,
    id: u64,
    verdict: Result<Admitted, Denied>,
) -> Result<bool, Refusal> {
    match verdict {
        Ok(Admitted { chargeable, warning }) => {
            if let Some(warning) = warning {
                cx.warn(owner, id, warning);
            }
            Ok(chargeable)
        }
        Err(Denied { refusal, trip }) => {
            std::hint::cold_path();
            trip.into_iter().for_each(|trip| cx.shared.trip(trip));
            Err(refusal)
        }
    }
}
