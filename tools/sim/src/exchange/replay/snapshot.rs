//! Gathers a product's recorded snapshot, and brings the recorded books to it.

use std::collections::BTreeMap;
use std::mem;

use boltline_feed::Phase;
use boltline_feed::eobi::msg::{InstrumentSummary, PacketHeader, ProductSummary, SnapshotOrder};
use boltline_feed::eobi::{Framed, Messages, entry_type};
use boltline_market::Side;

use super::messages::{Listing, key_of};
use super::states::set_band;
use crate::exchange::Exchange;
use crate::exchange::market::{Key, Misfit};

/// A snapshot is a run of ApplSeqNums that starts with a product's summary and ends with CompletionIndicator 1.
#[derive(Default)]
pub(super) struct Gatherer {
    run: Option<Run>,
    messages: Vec<u8>,
}

#[derive(Clone, Copy)]
struct Run {
    first: u32,
    wanted: u32,
    /// One more than the MsgSeqNum of the last incremental message that it reflects.
    next: u64,
}

impl Gatherer {
    #[inline]
    pub fn len(&self) -> usize {
        self.messages.len()
    }

    /// Once the snapshot is whole, gives the number of the first incremental message after it, and its messages.
    pub fn add(&mut self, header: &PacketHeader, messages: Messages<'_>) -> Option<(u64, Vec<u8>)> {
        let (number, first) = (header.appl_seq_num.raw(), { messages }.next()?.ok()?);
        if first.template_id() == ProductSummary::ID && self.run.is_none_or(|run| run.first != number) {
            let last = first.read::<ProductSummary>().ok()?.last_msg_seq_num_processed.get().unwrap_or(0);
            *self = Self {
                run: Some(Run { first: number, wanted: number, next: u64::from(last) + 1 }),
                messages: Vec::new(),
            };
        }
        let run = self.run.as_mut().filter(|run| run.wanted == number)?;
        run.wanted = number.wrapping_add(1);
        self.messages.extend_from_slice(messages.rest());
        let next = run.next;
        (header.completion_indicator.raw() != 0).then(|| (next, mem::take(self).messages))
    }
}

/// What a snapshot says of a product.
#[derive(Default)]
struct Contents<'a> {
    status: u8,
    summaries: Vec<(u32, Framed<'a>)>,
    /// Each price and quantity, by priority time, instrument and whether it sells.
    orders: BTreeMap<(u64, u32, bool), (i64, i64)>,
}

/// `None` if it cannot be believed: its counts do not add up, or it has an auction and no order in any. Snapshots may not
/// show an auction's orders.
fn read<'a>(exchange: &Exchange, listing: &Listing, messages: Messages<'a>) -> Option<Contents<'a>> {
    let (mut contents, mut instrument, mut owed, mut auction_orders) = (Contents::default(), None, 0_u32, None);
    for message in messages {
        let message = message.ok()?;
        match message.template_id() {
            ProductSummary::ID => contents.status = message.read::<ProductSummary>().ok()?.trad_ses_status.raw(),
            InstrumentSummary::ID => {
                let summary = message.read::<InstrumentSummary>().ok().filter(|_| owed == 0)?;
                (instrument, owed) =
                    (listing.find(exchange, summary.security_id), summary.tot_no_orders.get().unwrap_or(0));
                contents.summaries.extend(instrument.map(|instrument| (instrument, message)));
                if Phase::from_code(summary.security_trading_status.raw()).is_some_and(Phase::is_auction) {
                    auction_orders = auction_orders.max(Some(owed));
                }
            }
            SnapshotOrder::ID => {
                let order = message.read::<SnapshotOrder>().ok()?;
                owed = owed.checked_sub(1)?;
                if let Some((instrument, price)) = instrument.zip(order.price.get()) {
                    let key = key_of(instrument, order.side, order.trd_reg_ts_time_priority).ok()?;
                    contents.orders.insert(place_of(key), (price, order.display_qty.raw()));
                }
            }
            _ => {}
        }
    }
    (owed == 0 && auction_orders != Some(0)).then_some(contents)
}

fn place_of(key: Key) -> (u64, u32, bool) {
    (key.priority_ns, key.instrument, key.side == Side::Sell)
}

/// Returns whether the snapshot could be believed. An order that was known before keeps its place. The others came while
/// the exchange took no order of ours, so they go behind all of ours.
pub(super) fn install(exchange: &mut Exchange, listing: &mut Listing, messages: Messages<'_>) -> Result<bool, Misfit> {
    let Some(contents) = read(exchange, listing, messages) else { return Ok(false) };
    let installed = install_contents(exchange, listing, &contents);
    listing.end_event(exchange);
    installed.map(|()| true)
}

fn install_contents(exchange: &mut Exchange, listing: &mut Listing, contents: &Contents<'_>) -> Result<(), Misfit> {
    listing.set_product_status(exchange, contents.status);
    for &(instrument, message) in &contents.summaries {
        let (summary, entries) = (message.read::<InstrumentSummary>()?, message.entries::<InstrumentSummary>()?);
        listing.set_status(exchange, instrument, summary.security_status.raw(), summary.security_trading_status.raw());
        let entry = |kind: u8| entries.iter().find(|entry| entry.md_entry_type.raw() == kind);
        let price = |kind: u8| entry(kind)?.md_entry_px.get();
        set_band(exchange, instrument, price(entry_type::LOWER_CIRCUIT).zip(price(entry_type::UPPER_CIRCUIT)));
        let phase = exchange.books.phase_mut(instrument);
        phase.lpp_range = price(entry_type::LOWER_LPP).zip(price(entry_type::UPPER_LPP));
        (phase.close, phase.last_price) = (price(entry_type::CLOSE).filter(|&it| it != 0), price(entry_type::TRADE));
        if let Some((last, entry)) = price(entry_type::TRADE).zip(entry(entry_type::TRADE)) {
            exchange.show_last_trade(instrument, last, entry.md_entry_size.get().unwrap_or(0).max(0));
        }
    }
    for (&instrument, side) in listing.instruments.iter().flat_map(|it| [(it, Side::Buy), (it, Side::Sell)]) {
        for (key, price) in exchange.recorded.keys(instrument, side) {
            match contents.orders.get(&place_of(key)) {
                Some(&(same, qty)) if same == price => exchange.resize_recorded(key, qty)?,
                _ => exchange.delete_recorded(key)?,
            }
        }
    }
    for (&(priority_ns, instrument, sells), &(price, qty)) in &contents.orders {
        let key = Key { instrument, side: if sells { Side::Sell } else { Side::Buy }, priority_ns };
        if !exchange.recorded.has(key) {
            exchange.add_recorded(key, price, qty)?;
        }
    }
    Ok(())
}
