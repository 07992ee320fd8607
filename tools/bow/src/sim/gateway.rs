//! The gateways' side of the TCP requests.

use std::collections::{BTreeMap, BTreeSet};

use boltline_market::{Price, Qty, Side};

use super::draft::{Answer, Draft, clock};
use super::matching::Terms;
use super::quotes::INDEX;
use super::venue::{USERS, Venue, account_named};
use crate::decimal::Decimal;
use crate::event::Gateway;
use crate::ids::{Key, Product};
use crate::records::IndexEvent;

const HEADER_BYTES: usize = 201;
const MAX_WATCHES: usize = 100;

pub(super) struct Connection {
    pub(super) gateway: Gateway,
    is_connected: bool,
    hears_confirmations: bool,
    watches: BTreeMap<String, BTreeSet<usize>>,
    depths: BTreeSet<usize>,
    has_index: bool,
}

impl Connection {
    pub(super) fn new(gateway: Gateway) -> Connection {
        let (watches, depths) = Default::default();
        Connection { gateway, is_connected: false, hears_confirmations: false, watches, depths, has_index: false }
    }
}

impl Venue {
    pub(super) fn close_where(&mut self, is_closed: impl Fn(&Connection) -> bool) {
        self.outbox
            .extend(self.connections.extract_if(.., |_, connection| is_closed(connection)).map(|(id, _)| (id, None)));
    }

    /// The message is made only if somebody is to get it.
    fn send_where(&mut self, gets_it: impl Fn(u64, &Connection) -> bool, message: impl FnOnce(&Venue) -> Draft) {
        let ids: Vec<u64> = self
            .connections
            .iter()
            .filter(|(id, each)| each.is_connected && gets_it(**id, each))
            .map(|(id, _)| *id)
            .collect();
        if !ids.is_empty() {
            let line = message(self).to_string();
            self.count(line.split('|').next().unwrap_or_default());
            self.outbox.extend(ids.into_iter().map(|id| (id, Some(line.clone()))));
        }
    }

    pub(super) fn confirm(&mut self, messages: &[Draft]) {
        for message in if self.is_mute { &[] } else { messages } {
            self.send_where(|_, each| each.hears_confirmations, |_| message.clone());
        }
    }

    pub(super) fn broadcast(&mut self, message: Draft) {
        self.send_where(|_, each| each.gateway == Gateway::Broadcast, |_| message);
    }

    pub(super) fn publish(&mut self, listing: usize) {
        self.send_where(
            |_, each| each.watches.values().any(|watch| watch.contains(&listing)),
            |venue| venue.touchline(listing),
        );
        self.send_where(|_, each| each.depths.contains(&listing), |venue| venue.depth(listing));
        self.send_where(|_, each| each.has_index && listing < 2, Venue::index::<IndexEvent>);
    }

    /// A line that makes no sense, or has a wrong key, gets an alert and closes its connection.
    pub(super) fn take_line(&mut self, id: u64, line: &str) {
        let Some(gateway) = self.connections.get(&id).map(|connection| connection.gateway) else { return };
        let taken = match line {
            "" => Ok(()),
            _ if line.starts_with(' ') && gateway == Gateway::Order => {
                self.at_risk(|venue| venue.order_request(id, line)).unwrap_or(Ok(()))
            }
            _ => self.request(id, gateway, &line.split('|').collect::<Vec<_>>()),
        };
        if let Err(why) = taken {
            self.connections.remove(&id);
            self.outbox.extend([(id, Some(self.alert(&why).to_string())), (id, None)]);
        }
    }

    fn alert(&self, text: &str) -> Draft {
        draft!(Alert { message_type: 63, user_type: 1, user: USERS[0].1, time: clock(self.now), text: text })
    }

    fn request(&mut self, id: u64, gateway: Gateway, fields: &[&str]) -> Answer<()> {
        let [word, user, key, rest @ ..] = fields else { return Err("Too few fields".into()) };
        if *user != USERS[0].0.to_string() || !self.account.has_key(key) {
            return Err("Invalid session. Please log in again".into());
        }
        let keys = rest.last().unwrap_or(&"").split('~');
        let listings: BTreeSet<usize> = keys.clone().filter_map(|key| self.listing_of(Key::read(key)?)).collect();
        let connection = self.connections.get_mut(&id).ok_or("The connection is closed")?;
        match (*word, rest) {
            ("CONNECT", ["TCP", _, _, _, "Y", flag]) => {
                (connection.is_connected, connection.hears_confirmations) =
                    (true, (*flag == "Y") == (gateway == Gateway::Order));
            }
            _ if !connection.is_connected || gateway == Gateway::Order => {
                return Err("CONNECT comes first, and only orders follow it here".into());
            }
            ("RECEIVEORDERGATEWAY", [flag]) => connection.hears_confirmations = *flag != "Y",
            ("OPEN", [watch, _]) if connection.watches.len() < MAX_WATCHES => {
                drop(connection.watches.insert((*watch).to_owned(), listings.clone()))
            }
            ("REMOVE", [watch]) => drop(connection.watches.remove(*watch)),
            ("OPENMBP", [_]) => connection.depths.extend(&listings),
            ("CLOSEMBP", [_]) => connection.depths.retain(|listing| !listings.contains(listing)),
            ("OPENCONCISEINDEX", [_]) => {
                connection.has_index = keys.into_iter().any(|index| index.parse() == Ok(INDEX.0))
            }
            _ => return Err("Unknown request".into()),
        }
        self.count(word);
        for listing in listings {
            self.send_where(|to, _| to == id && matches!(*word, "OPEN" | "OPENMBP"), |venue| venue.touchline(listing));
            self.send_where(|to, _| to == id && *word == "OPENMBP", |venue| venue.depth(listing));
        }
        self.send_where(
            |to, each| to == id && each.has_index && *word == "OPENCONCISEINDEX",
            Venue::index::<IndexEvent>,
        );
        Ok(())
    }

    fn order_request(&mut self, id: u64, line: &str) -> Answer<()> {
        let (header, body) =
            line.split_at_checked(HEADER_BYTES).filter(|_| line.is_ascii()).ok_or("The header is short")?;
        let body: Vec<&str> = body.split('|').collect();
        if body.len() != 69 || header[10..40].trim_end() != "Orders" || header[40..50].trim_end() != body[4] {
            return Err("An order has a header for Orders with its code, and 69 fields".into());
        }
        if !self.connections[&id].is_connected || !self.account.has_key(body[68]) {
            return Err("Invalid session. Please log in again".into());
        }
        let order = || self.orders.iter().position(|order| body[0].parse() == Ok(order.id));
        let refusal = match (body[4], order()) {
            ("2000", _) => self.line_terms(header, &body).and_then(|terms| self.place_by_gateway(terms)).err(),
            ("2040" | "2070", None) => Some("There is no such order".to_owned()),
            ("2040", Some(index)) => {
                let terms = self.pending(self.orders[index].id).and_then(|_| self.line_terms(header, &body));
                match terms.and_then(|terms| self.check_risk(&terms, Some(index)).map(|()| terms)) {
                    Ok(terms) => self.modify(index, terms),
                    Err(why) => self.report(index, 2042, &why),
                }
                None
            }
            ("2070", Some(index)) => {
                match self.pending(self.orders[index].id) {
                    Ok(_) => self.cancel(index, "Deleted by the user"),
                    Err(why) => self.report(index, 2072, &why),
                }
                None
            }
            _ => return Err("Unknown transaction code".into()),
        };
        self.count(body[4]);
        self.confirm(&Vec::from_iter(refusal.map(|why| self.alert(&why))));
        Ok(())
    }

    /// `body` is indexed from 0, and its table from 1.
    fn line_terms(&self, header: &str, body: &[&str]) -> Answer<Terms> {
        let key = Key::read(&format!("{}^{}^{}", header[51..61].trim_end(), &header[169..170], &header[164..165]))
            .ok_or("Invalid token")?;
        let number = |position: usize| {
            body[position - 1].parse::<i64>().map_err(|_| format!("Field {position} is not a whole number"))
        };
        let price = |position: usize| -> Answer<Price> {
            let rupees = Decimal::read(body[position - 1])
                .map(|price| price.over(if self.tcp_takes_paise { key.market.scale() } else { 1 }));
            rupees.and_then(Decimal::to_price).ok_or_else(|| format!("Field {position} is not a price"))
        };
        Ok(Terms {
            listing: self.listing_of(key).ok_or("Invalid token")?,
            user: account_named(body[29], number(40)? == 2)?,
            side: if number(14)? == 1 { Side::Buy } else { Side::Sell },
            qty: Qty::new(number(15)?),
            price: price(21)?,
            trigger: price(22)?,
            book_type: number(13)?,
            max_show: Qty::new(number(17)?),
            product: Product::read(body[60]).unwrap_or(Product::Intraday),
            is_ioc: number(64)? == 1,
            is_gtc: body[66] == "GTC",
            good_till: number(38).unwrap_or(0),
        })
    }
}
