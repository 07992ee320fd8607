//! Recorded phases, halts and bands. The exchange obeys each, and the feed passes its message on.

use std::sync::Arc;

use boltline_feed::Phase;
use boltline_feed::eobi::msg::*;
use boltline_feed::eobi::{self, Framed};
use boltline_market::Price;

use super::messages::Listing;
use crate::exchange::Exchange;
use crate::exchange::market::{Matching, Misfit};

/// TradSesStatus.
const HALTED: u8 = 1;
/// SecurityStatus.
const SUSPENDED: u8 = 9;

impl Listing {
    #[inline(never)]
    pub fn play_state(&mut self, exchange: &mut Exchange, message: Framed<'_>) -> Result<(), Misfit> {
        let security_id = match message.template_id() {
            ProductStateChange::ID => {
                self.set_product_status(exchange, message.read::<ProductStateChange>()?.trad_ses_status.raw());
                exchange.show(self.instruments[0], |event| event.out.push_bytes(message.bytes()));
                return Ok(());
            }
            OrderMassDelete::ID => {
                let instrument = self.find(exchange, message.read::<OrderMassDelete>()?.security_id);
                instrument.into_iter().for_each(|instrument| exchange.clear_recorded(instrument));
                return Ok(());
            }
            InstrumentStateChange::ID => message.read::<InstrumentStateChange>()?.security_id,
            InstrumentInfo::ID => message.read::<InstrumentInfo>()?.security_id,
            LPPRange::ID => message.read::<LPPRange>()?.security_id,
            TradeReversal::ID => message.read::<TradeReversal>()?.security_id,
            // The three have SecurityID in one place.
            AuctionBestBidOffer::ID | AuctionClearingPrice::ID | TopOfBook::ID => {
                message.read::<TopOfBook>()?.security_id
            }
            _ => return Ok(()),
        };
        eobi::layout(message.template_id()).map(|layout| message.group_bytes(layout)).transpose()?;
        let Some(instrument) = self.find(exchange, security_id) else { return Ok(()) };
        match message.template_id() {
            InstrumentStateChange::ID => {
                let m = message.read::<InstrumentStateChange>()?;
                self.set_status(exchange, instrument, m.security_status.raw(), m.security_trading_status.raw());
            }
            InstrumentInfo::ID => {
                let m = message.read::<InstrumentInfo>()?;
                set_band(exchange, instrument, m.lower_ckt_limit.get().zip(m.upper_ckt_limit.get()));
                exchange.books.phase_mut(instrument).close = m.close_price.get().filter(|&close| close != 0);
            }
            LPPRange::ID => {
                let m = message.read::<LPPRange>()?;
                exchange.books.phase_mut(instrument).lpp_range = m.lower_exec_limit.get().zip(m.upper_exec_limit.get());
            }
            _ => {}
        }
        exchange.show(instrument, |event| event.out.push_bytes(message.bytes()));
        Ok(())
    }

    pub fn set_product_status(&self, exchange: &mut Exchange, status: u8) {
        _ = if status == HALTED { exchange.halted.insert(self.product) } else { exchange.halted.remove(&self.product) };
    }

    /// A phase that is not known takes no orders.
    pub fn set_status(&mut self, exchange: &mut Exchange, instrument: u32, status: u8, trading_status: u8) {
        let state = exchange.books.phase_mut(instrument);
        state.suspended = status == SUSPENDED;
        let Some(phase) = Phase::from_code(trading_status) else { return };
        let matching = match phase {
            Phase::CONTINUOUS => Matching::Continuous,
            Phase::CLOSING_AUCTION | Phase::CLOSING_AUCTION_FREEZE => Matching::ClosingAuction,
            _ if phase.is_auction() || phase == Phase::BOOK => Matching::OpeningAuction,
            _ => Matching::Closed,
        };
        (state.matching, state.frozen) = (matching, phase.is_auction() && !phase.takes_orders());
        if state.recorded_status.replace(trading_status) != Some(trading_status) {
            self.changed_phase.push(instrument);
        }
    }
}

/// Orders that the new band leaves outside stay.
pub(super) fn set_band(exchange: &mut Exchange, instrument: u32, band: Option<(i64, i64)>) {
    let band = band.filter(|&(low, high)| low <= high && high > 0);
    if let Some((low, high)) = band.map(|(low, high)| (Price::from_raw(low), Price::from_raw(high)))
        && exchange.instruments.at(instrument).band() != Some((low, high))
    {
        Arc::make_mut(&mut exchange.instruments).set_band(instrument, low, high);
        exchange.has_moved_a_band = true;
    }
}
