//! A product's snapshot: 13600, then for each instrument 13601 and its orders.

use boltline_feed::eobi::entry_type;
use boltline_feed::eobi::msg::{InstrumentSummary, MDInstrumentEntryGrp, ProductSummary, SnapshotOrder};
use boltline_market::Side;

use super::publisher::{Listing, Product};
use super::sequence::Sequence;
use super::states::DAY;
use crate::exchange::Exchange;
use crate::exchange::market::{Shown, side_code};

/// The product's messages, numbered from 0. Every change to the exchange must have been published.
pub(super) fn of(exchange: &Exchange, product: &Product, listings: &[Listing]) -> Vec<u8> {
    let (mut out, state) = (Sequence::starting_at(0), exchange.product_state(product.partition, product.id));
    out.push(&ProductSummary {
        last_msg_seq_num_processed: product.incrementals.last().into(),
        trading_session_id: DAY.into(),
        trading_session_sub_id: state.sub_id.into(),
        trad_ses_status: state.status.into(),
        fast_market_indicator: 0.into(),
        ..ProductSummary::EMPTY
    });
    for &instrument in &product.instruments {
        write_instrument(exchange, instrument, &listings[instrument as usize], &mut out);
    }
    out.take()
}

fn write_instrument(exchange: &Exchange, instrument: u32, listing: &Listing, out: &mut Sequence) {
    let (state, statistics) = (exchange.instrument_state(instrument), &listing.book.statistics);
    let [bids, offers] = [Side::Buy, Side::Sell]
        .map(|side| exchange.shown_orders(instrument, side).into_iter().map(|(_, shown)| shown).collect::<Vec<_>>());
    let summary = InstrumentSummary {
        security_id: exchange.security_id(instrument),
        last_update_time: listing.updated_ns.into(),
        trd_reg_ts_execution_time: statistics.traded_ns.into(),
        tot_no_orders: ((bids.len() + offers.len()) as u32).into(),
        security_status: state.status.into(),
        security_trading_status: state.trading_status.into(),
        fast_market_indicator: 0.into(),
        trade_volume: statistics.volume.into(),
        no_of_trades: statistics.trades.into(),
        ..InstrumentSummary::EMPTY
    };
    let prices = [
        (entry_type::CLOSE, state.close),
        (entry_type::PREVIOUS_CLOSE, state.previous_close),
        (entry_type::UPPER_CIRCUIT, state.band.map(|(_, high)| high)),
        (entry_type::LOWER_CIRCUIT, state.band.map(|(low, _)| low)),
        (entry_type::UPPER_LPP, state.lpp_range.map(|(_, high)| high)),
        (entry_type::LOWER_LPP, state.lpp_range.map(|(low, _)| low)),
    ];
    let prices = prices.into_iter().filter_map(|(kind, price)| Some((kind, price?, None)));
    let entries = statistics.entries().chain(prices).map(|(kind, price, size)| MDInstrumentEntryGrp {
        md_entry_px: price.into(),
        md_entry_size: size.into(),
        md_entry_type: kind.into(),
        ..MDInstrumentEntryGrp::EMPTY
    });
    out.push_with(&summary, &entries.collect::<Vec<_>>());

    // Level by level from the best, with the sides taking turns within a level.
    let [bids, offers] = [&bids, &offers].map(|side| side.chunk_by(|a, b| a.price == b.price));
    for (bids, offers) in side_by_side(bids, offers) {
        for (bid, offer) in side_by_side(bids.into_iter().flatten(), offers.into_iter().flatten()) {
            bid.into_iter().chain(offer).for_each(|order| out.push(&snapshot_order(order)));
        }
    }
}

/// Pairs up two lists, until both have ended.
fn side_by_side<T>(
    mut left: impl Iterator<Item = T>,
    mut right: impl Iterator<Item = T>,
) -> impl Iterator<Item = (Option<T>, Option<T>)> {
    std::iter::from_fn(move || Some((left.next(), right.next())).filter(|pair| pair.0.is_some() || pair.1.is_some()))
}

fn snapshot_order(order: &Shown) -> SnapshotOrder {
    SnapshotOrder {
        trd_reg_ts_time_priority: order.priority_ns.into(),
        display_qty: order.size().into(),
        side: side_code(order.side).into(),
        price: order.price.into(),
        ..SnapshotOrder::EMPTY
    }
}
