//! What the manual and the master allow an order to be, and when.

use boltline_market::{ComplexKind, Instrument, Side};
use boltline_wire::codes::{account_type, product_complex};

use super::auction::Matching;
use super::entry::Security;
use super::order::{ClientCode, Kind, Order, Party, Terms};
use crate::exchange::Exchange;
use crate::exchange::codes::{entry_reject, ord_type, reject, side, tif, triggered};
use crate::exchange::gateway::{Handled, Refusal, Request};
use crate::{RiskMode, Service};

/// How a price or a quantity fails an instrument's terms.
#[derive(Clone, Copy)]
pub(super) enum Misfit {
    Size,
    Lot,
    Tick,
    Band,
}

impl Misfit {
    pub fn quote_reason(self) -> u32 {
        match self {
            Self::Size => entry_reject::INVALID_SIZE,
            Self::Lot => entry_reject::QUANTITY_NOT_MULTIPLE_OF_LOT_SIZE,
            Self::Tick => entry_reject::PRICE_NOT_MULTIPLE_OF_TICK_SIZE,
            Self::Band => entry_reject::PRICE_BEYOND_CIRCUIT_LIMIT,
        }
    }
}

impl From<Misfit> for Refusal {
    fn from(misfit: Misfit) -> Self {
        match misfit {
            Misfit::Size => Self::invalid("the quantity is not between 1 and the instrument's maximum"),
            Misfit::Lot => Self::invalid("the quantity is not a whole number of lots"),
            Misfit::Tick => Self::invalid("the price is not a whole number of ticks"),
            Misfit::Band => Self::breach(reject::PRICE_NOT_REASONABLE, "the price is outside the band"),
        }
    }
}

pub(super) fn check_qty(instrument: &Instrument, qty: i64) -> Result<(), Misfit> {
    let largest_ratio = instrument.legs().iter().map(|leg| i64::from(leg.ratio())).fold(1, i64::max);
    if qty < 1 || qty > i64::from(i32::MAX) / largest_ratio || instrument.max_qty().is_some_and(|max| qty > max.get()) {
        return Err(Misfit::Size);
    }
    if qty % instrument.lot().get() == 0 { Ok(()) } else { Err(Misfit::Lot) }
}

pub(super) fn check_price(instrument: &Instrument, price: i64) -> Result<(), Misfit> {
    let in_band = instrument.band().is_none_or(|(low, high)| (low.raw()..=high.raw()).contains(&price));
    // Only a spread can cost nothing or less.
    let lowest = if instrument.legs().is_empty() { 1 } else { -i64::MAX };
    if price % instrument.tick().raw() != 0 {
        return Err(Misfit::Tick);
    }
    if in_band && price >= lowest { Ok(()) } else { Err(Misfit::Band) }
}

pub(in crate::exchange) fn product_complex(instrument: &Instrument) -> u8 {
    match instrument.complex_kind() {
        None => product_complex::SIMPLE_INSTRUMENT,
        Some(ComplexKind::OptionStrategy) => product_complex::STANDARD_OPTION_STRATEGY,
        Some(_) => product_complex::FUTURES_SPREAD,
    }
}

pub(super) fn require(holds: bool, rule: &'static str) -> Handled {
    if holds { Ok(()) } else { Err(Refusal::invalid(rule)) }
}

pub(super) fn check_party(party: &Party) -> Handled {
    let own = party.account_type == account_type::OWN;
    require(!own || party.client == ClientCode::new(b"OWN"), "the ClientCode of an own account is OWN")
}

/// Manual 4.5.1.
pub(super) fn check_terms(instrument: &Instrument, terms: &Terms) -> Handled {
    check_party(&terms.party)?;
    check_qty(instrument, terms.qty.into())?;
    if terms.max_show != 0 {
        let fits = check_qty(instrument, terms.max_show.into()).is_ok();
        require(fits, "MaxShow is 0 or a whole number of lots (4.5.5)")?;
    }
    let at_market = matches!(terms.ord_type, ord_type::MARKET | ord_type::STOP_MARKET);
    require(terms.price.is_none() == at_market, "a market order has no Price, and any other has one (4.5.1)")?;
    let stop_fits = terms.ord_type == ord_type::LIMIT || terms.stop_px.is_some() == terms.is_stop();
    require(stop_fits, "a stop order needs a StopPx, which only an OCO order may have as well (4.5.1)")?;
    terms.price.into_iter().chain(terms.stop_px).try_for_each(|price| check_price(instrument, price))?;
    let protected = terms.protection.map_or(terms.ord_type != ord_type::MARKET, |percentage| percentage >= 0);
    require(protected, "a market order needs a MaxPricePercentage that is not negative (4.5.1)")?;
    let plain_limit = terms.ord_type == ord_type::LIMIT && terms.stop_px.is_none() && terms.tif != tif::IOC;
    require(
        plain_limit || !terms.is_book_or_cancel(),
        "only a limit order that can rest may be book-or-cancel (4.5.1)",
    )?;
    require(terms.standard || !terms.is_persistent(), "a lean order cannot be persistent (4.5.1)")
}

/// Manual 4.5.4 and 4.5.9.
pub(super) fn check_change(order: &Order, kind: Kind, new: &Terms) -> Handled {
    let old = &order.terms;
    require(order.kind == kind, "an order is replaced in the layout that entered it (4.5.9)")?;
    let kept = (old.side, old.exec_inst, old.standard) == (new.side, new.exec_inst, new.standard);
    require(kept, "Side, ExecInst and ApplSeqIndicator cannot be changed (4.5.4)")?;
    let allowed = match (old.ord_type, new.ord_type) {
        (ord_type::LIMIT, ord_type::LIMIT) => old.stop_px.is_some() || new.stop_px.is_none(),
        (ord_type::LIMIT, other) => other == ord_type::MARKET,
        (ord_type::BLOCK_DEAL, other) => other == ord_type::BLOCK_DEAL,
        (_, other) => other != ord_type::BLOCK_DEAL,
    };
    if allowed {
        return Ok(());
    }
    // The request may have crossed the news of the trigger.
    let refusal = Refusal::invalid("the order cannot be changed to this type (4.5.4)");
    Err(refusal.breach_if(order.triggered == triggered::NOT_TRIGGERED))
}

impl Exchange {
    pub(in crate::exchange) fn find_instrument(&self, request: &Request, id: i64) -> Result<u32, Refusal> {
        let found = self.instruments.index_of(self.sessions[request.session].segment, id.cast_unsigned());
        found.ok_or_else(|| Refusal::invalid(format!("the session's segment has no instrument {id}")))
    }

    /// The instrument that a request names, if its partition is taking requests.
    pub(super) fn resolve(&self, request: &Request, security: Security) -> Result<u32, Refusal> {
        let index = self.find_instrument(request, security.id)?;
        let instrument = self.instruments.at(index);
        let layout_fits = instrument.legs().is_empty() != security.complex;
        require(layout_fits, "simple and complex instruments each have their own layouts (4.3)")?;
        let kind_fits = security.product_complex.is_none_or(|kind| kind == product_complex(instrument));
        require(kind_fits, "ProductComplex is not the instrument's (4.3)")?;
        let product_fits = security.product.is_none_or(|product| product == instrument.product());
        require(product_fits, "MarketSegmentID is not the instrument's product (4.3)")?;
        self.partitions[&self.partition_of(index)].require(Service::Matching)?;
        Ok(index)
    }

    /// Whether orders may be entered and changed now. They may be cancelled at any time (6.12).
    pub(super) fn check_trading(&self, index: u32) -> Handled {
        let (instrument, phase) = (self.instruments.at(index), self.books.phase(index));
        require(instrument.is_tradable(), "the instrument is not tradable")?;
        self.check_not_halted(index)?;
        let cause = match phase {
            _ if self.recorded.is_unknown.get(index as usize) == Some(&true) => {
                "the recording has no book at this time"
            }
            _ if phase.suspended => "the instrument is suspended",
            _ if phase.frozen => "the instrument is frozen",
            _ if phase.matching == Matching::Closed => "the instrument is closed",
            _ => return Ok(()),
        };
        Err(Refusal::new(reject::SERVICE_TEMPORARILY_NOT_AVAILABLE, cause))
    }

    pub(super) fn check_not_halted(&self, index: u32) -> Handled {
        if self.halted.contains(&self.instruments.at(index).product()) {
            return Err(Refusal::new(reject::SERVICE_TEMPORARILY_NOT_AVAILABLE, "the product is halted"));
        }
        Ok(())
    }

    /// A segment that has no session has no services to stop.
    pub(super) fn require_service(&self, index: u32, service: Service) -> Handled {
        self.partitions.get(&self.partition_of(index)).map_or(Ok(()), |partition| partition.require(service))
    }

    /// It is no violation, since the order may have crossed the news of the auction.
    pub(super) fn check_suits_phase(&self, index: u32, terms: &Terms) -> Handled {
        if self.books.phase(index).matching.is_auction() && !terms.suits_an_auction() {
            let rule = "an auction takes only plain limit and market orders that can rest";
            return Err(Refusal::new(reject::VALIDATION_ERROR, rule));
        }
        Ok(())
    }

    /// Limit price protection stops a buy above its range, and a sell below it.
    pub(super) fn is_past_lpp_range(&self, index: u32, side: Side, price: i64) -> bool {
        let range = self.books.phase(index).lpp_range;
        range.is_some_and(|(low, high)| if side == Side::Buy { price > high } else { price < low })
    }

    /// The stricter of the member's mode and the client's.
    pub(super) fn risk_mode(&self, session: usize, client: ClientCode) -> Result<RiskMode, Refusal> {
        let segment = self.sessions[session].segment;
        let modes = [None, Some(client)].into_iter().filter_map(|client| self.risk_modes.get(&(segment, client)));
        match modes.copied().max_by_key(|mode| *mode as u8).unwrap_or(RiskMode::Normal) {
            RiskMode::Suspended => Err(Refusal::new(reject::VALIDATION_ERROR, "trading is suspended (4.11)")),
            mode => Ok(mode),
        }
    }

    /// Everything that a new order and a replace must both satisfy. `filled` of its quantity has traded already.
    pub(super) fn admit_order(
        &self,
        session: usize,
        index: u32,
        terms: &Terms,
        filled: i32,
    ) -> Result<RiskMode, Refusal> {
        check_terms(self.instruments.at(index), terms)?;
        let owner = &self.sessions[session];
        require(!owner.high_frequency || !terms.standard, "an HF session has lean orders only (5.1.2)")?;
        self.check_trading(index)?;
        self.check_suits_phase(index, terms)?;
        if terms.price.is_some_and(|price| !terms.is_stop() && self.is_past_lpp_range(index, terms.direction(), price))
        {
            return Err(Refusal::new(reject::PRICE_NOT_IN_LPP_RANGE, "the price is past the price protection range"));
        }
        let after =
            owner.positions.get(&index).unwrap_or(&0) * terms.direction().sign() + i64::from(terms.qty - filled);
        if matches!(terms.side, side::RECALL | side::EARLY_RETURN) && after > 0 {
            return Err(Refusal::new(
                reject::VALIDATION_ERROR,
                "a recall or early return exceeds the position (4.5.1)",
            ));
        }
        let mode = self.risk_mode(session, terms.party.client)?;
        if mode == RiskMode::Reduction && (terms.tif != tif::IOC || terms.stop_px.is_some()) {
            return Err(Refusal::new(reject::VALIDATION_ERROR, "risk-reduction mode takes only IOC orders (6.11)"));
        }
        Ok(mode)
    }
}
