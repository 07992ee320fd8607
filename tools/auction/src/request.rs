//! What a participant asks for.

use boltline_market::{Price, Qty};
use serde::Serialize;

use crate::records::OfferId;

/// Ties an [`Event::Done`](crate::Event::Done) to its request. A client's first is 0, and each is one more.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(transparent)]
pub struct RequestId(pub(crate) u64);

impl RequestId {
    /// How many requests came before this one.
    pub const fn get(self) -> u64 {
        self.0
    }
}

/// Something to ask of the exchange. A [`NewOffer`] and an [`Update`] convert into one.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Request {
    /// Adds an offer.
    Offer(NewOffer),
    /// Changes an offer.
    Update(Update),
    /// Withdraws an offer.
    Delete(OfferId),
    /// Asks for the market picture of a scrip, named by its code or symbol.
    Picture(String),
}

/// An offer to sell in the auction.
///
/// Within one auction it is sent at most once, across restarts too. It is known again by its
/// [reference](Self::with_reference), or if it has none by its scrip, quantity, price and client code.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NewOffer {
    pub(crate) scrip: String,
    /// What else its row calls the scrip. Each must be the same scrip.
    pub(crate) other_names: Vec<String>,
    /// What its row has under headings such as `Scrip name`. None may be another scrip's symbol.
    pub(crate) descriptions: Vec<String>,
    pub(crate) qty: Qty,
    pub(crate) price: Price,
    pub(crate) client_code: String,
    pub(crate) notice: Option<String>,
    pub(crate) reference: Option<String>,
    pub(crate) again: bool,
}

impl NewOffer {
    /// `scrip` is a code or a symbol.
    pub fn new(scrip: impl ToString, qty: Qty, price: Price, client_code: impl Into<String>) -> Self {
        Self {
            scrip: scrip.to_string(),
            other_names: Vec::new(),
            descriptions: Vec::new(),
            qty,
            price,
            client_code: client_code.into(),
            notice: None,
            reference: None,
            again: false,
        }
    }

    /// Refuses the offer in any auction but the one with this notice number.
    #[must_use]
    pub fn with_notice(self, notice: impl Into<String>) -> Self {
        Self { notice: Some(notice.into()), ..self }
    }

    /// Gives it a name of up to 64 bytes, which is never sent. Offers on equal terms need different ones.
    #[must_use]
    pub fn with_reference(self, reference: impl Into<String>) -> Self {
        Self { reference: Some(reference.into()), ..self }
    }

    /// Sends it even though it was sent before, provided that the exchange's download shows it to be lost or deleted.
    #[must_use]
    pub fn again(self) -> Self {
        Self { again: true, ..self }
    }

    /// The scrip, as it was given.
    pub fn scrip(&self) -> &str {
        &self.scrip
    }

    /// How much is offered.
    pub fn qty(&self) -> Qty {
        self.qty
    }

    /// The price asked.
    pub fn price(&self) -> Price {
        self.price
    }

    /// The client code.
    pub fn client_code(&self) -> &str {
        &self.client_code
    }

    /// Its name, if it was given one.
    pub fn reference(&self) -> Option<&str> {
        self.reference.as_deref()
    }
}

/// New terms for an offer. What is not given stays as it is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Update {
    pub(crate) offer_id: OfferId,
    pub(crate) qty: Option<Qty>,
    pub(crate) price: Option<Price>,
    pub(crate) client_code: Option<String>,
}

impl Update {
    /// Changes nothing yet.
    pub fn new(offer_id: OfferId) -> Self {
        Self { offer_id, qty: None, price: None, client_code: None }
    }

    /// Sets the quantity.
    #[must_use]
    pub fn with_qty(self, qty: Qty) -> Self {
        Self { qty: Some(qty), ..self }
    }

    /// Sets the price.
    #[must_use]
    pub fn with_price(self, price: Price) -> Self {
        Self { price: Some(price), ..self }
    }

    /// Sets the client code.
    #[must_use]
    pub fn with_client_code(self, client_code: impl Into<String>) -> Self {
        Self { client_code: Some(client_code.into()), ..self }
    }
}

impl From<NewOffer> for Request {
    fn from(offer: NewOffer) -> Self {
        Self::Offer(offer)
    }
}

impl From<Update> for Request {
    fn from(update: Update) -> Self {
        Self::Update(update)
    }
}
