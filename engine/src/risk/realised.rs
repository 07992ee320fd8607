//! Realised loss: what fills that reduce a position have lost against that position's average cost.
//!
//! A position can be opened on one session and closed on another, so the sessions' blotters are read as one, in order of
//! time. Whichever thread has a new trade reads on.

use std::sync::{Arc, Mutex, OnceLock};

use boltline_market::Multiplier;

use super::account::Account;
use super::blotter::{Blotter, Trade};
use super::value::paise_up;
use super::{Opening, Owner, Rules, Trip, touched};
use crate::client::Client;
use crate::refusal::Scope;
use crate::sync::lock;
use crate::table::{Keyed, Stock, Table};

/// One scope's position in one instrument. The sums are of quantity times raw price, without the multiplier.
#[derive(Clone, Copy, Default)]
pub(super) struct Position {
    pub qty: i64,
    /// What was paid for `qty`, which for a short is less than nothing.
    pub cost_raw: i128,
    pub loss_raw: i128,
}

impl Position {
    /// `qty` is negative for a sale. Returns whether it reduced the position.
    #[inline(always)]
    pub fn trade(&mut self, qty: i64, price_raw: i64) -> bool {
        let reduces = self.qty != 0 && (self.qty < 0) != (qty < 0);
        if reduces {
            self.reduce(qty, price_raw);
        } else {
            self.cost_raw = self.cost_raw.saturating_add(i128::from(qty) * i128::from(price_raw));
        }
        self.qty = self.qty.saturating_add(qty);
        reduces
    }

    #[inline(never)]
    fn reduce(&mut self, qty: i64, price_raw: i64) {
        let (held, price_raw) = (i128::from(self.qty), i128::from(price_raw));
        // Signed as the position is.
        let closed = (-i128::from(qty)).clamp(held.min(0), held.max(0));
        // Rounded down, and split so that it cannot overflow. The rest of the position keeps the remainder.
        let (part, whole) = (closed.abs(), held.abs());
        let (each_raw, rest_raw) = (self.cost_raw.div_euclid(whole), self.cost_raw.rem_euclid(whole));
        let cost_raw = each_raw * part + if rest_raw == 0 { 0 } else { rest_raw * part / whole };
        self.loss_raw = self.loss_raw.saturating_add(cost_raw.saturating_sub(closed * price_raw));
        self.cost_raw = (self.cost_raw - cost_raw).saturating_add((i128::from(qty) + closed) * price_raw);
    }
}

/// The sessions' blotters, and how far one set of rules has read them.
pub(super) struct Blotters {
    by_session: Box<[OnceLock<Arc<Blotter>>]>,
    cursor: Mutex<Cursor>,
}

struct Cursor {
    /// By session, the next row to read.
    rows: Box<[usize]>,
    /// By session, the first row that has never been read.
    unread: Box<[usize]>,
    /// How many amendments the blotters had had when they were last read from the start.
    amendments: Option<u64>,
    /// For each account with a loss limit, at its `realised`.
    accounts: Box<[Realised]>,
    of_clients: Table<ClientPosition>,
}

/// The row of instrument [`TOTAL`] has the client's whole loss, in paise.
struct ClientPosition {
    client: Client,
    instrument: u32,
    position: Position,
}

const TOTAL: u32 = u32::MAX;

impl Keyed for ClientPosition {
    #[inline]
    fn key(&self) -> (u64, u32) {
        (self.instrument.into(), self.client.number())
    }
}

/// One account's positions by row, and the loss that they have realised together.
struct Realised {
    positions: Box<[Position]>,
    loss_paise: i128,
}

impl Cursor {
    /// Counts a trade in an account. Returns whether it may have realised anything.
    #[inline(always)]
    fn realise(
        &mut self,
        account: &Account,
        instrument: u32,
        qty: i64,
        price_raw: i64,
        multiplier: Multiplier,
    ) -> bool {
        let position = match account.scope {
            Scope::Client => self.of_client(account.client, instrument),
            _ => &mut self.accounts[account.realised].positions[account.row(instrument)],
        };
        let before_raw = position.loss_raw;
        let reduces = position.trade(qty, price_raw);
        if reduces {
            let more_paise = paise_up(position.loss_raw, multiplier) - paise_up(before_raw, multiplier);
            *self.loss_paise(account) += i128::from(more_paise);
        }
        reduces
    }

    #[inline(never)]
    fn of_client(&mut self, client: Client, instrument: u32) -> &mut Position {
        &mut self.of_clients.entry(ClientPosition { client, instrument, position: Position::default() }).position
    }

    #[inline]
    fn loss_paise(&mut self, account: &Account) -> &mut i128 {
        match account.scope {
            Scope::Client => &mut self.of_client(account.client, TOTAL).loss_raw,
            _ => &mut self.accounts[account.realised].loss_paise,
        }
    }

    fn show(&mut self, account: &Account) -> Option<Trip> {
        account.show_loss((*self.loss_paise(account)).clamp(i64::MIN.into(), i64::MAX.into()) as i64)
    }
}

impl Blotters {
    /// `rows` has the number of rows of each account with a loss limit.
    pub fn new(sessions: usize, rows: &[usize], previous: Option<&Self>) -> Self {
        let known = |session| previous.and_then(|it| it.by_session.get(session)).cloned().unwrap_or_default();
        let accounts = rows.iter().map(|&rows| Realised { positions: touched(rows, Position::default), loss_paise: 0 });
        Self {
            by_session: (0..sessions).map(known).collect(),
            cursor: Mutex::new(Cursor {
                rows: vec![0; sessions].into(),
                unread: vec![0; sessions].into(),
                amendments: None,
                accounts: accounts.collect(),
                of_clients: Table::new(1024),
            }),
        }
    }

    pub fn stocks(&self) -> [Stock; 2] {
        lock(&self.cursor).of_clients.stocks("clients' losses")
    }

    pub fn iter(&self) -> impl Iterator<Item = &Blotter> {
        self.by_session.iter().filter_map(|blotter| blotter.get().map(Arc::as_ref))
    }

    /// The earliest trade that is still to be read, and whether it is read for the first time.
    #[inline(always)]
    fn next(&self, cursor: &mut Cursor) -> Option<(&Blotter, Trade, bool)> {
        let mut earliest: Option<(u64, &Blotter, usize)> = None;
        for (session, (blotter, &row)) in self.by_session.iter().zip(&cursor.rows).enumerate() {
            let Some(blotter) = blotter.get().filter(|blotter| row < blotter.len()) else { continue };
            let time_ns = blotter.get(row).time_ns;
            if earliest.as_ref().is_none_or(|(first_ns, ..)| time_ns < *first_ns) {
                earliest = Some((time_ns, blotter, session));
            }
        }
        let (_, blotter, session) = earliest?;
        let (row, unread) = (cursor.rows[session], cursor.unread[session]);
        (cursor.rows[session], cursor.unread[session]) = (row + 1, unread.max(row + 1));
        Some((blotter, blotter.get(row), row >= unread))
    }
}

impl Rules {
    /// Has a session's trades count in these rules' losses, and in those of all later ones.
    pub fn follow(&self, session: usize, blotter: &Arc<Blotter>) {
        if let Some(place) = self.blotters.by_session.get(session) {
            place.get_or_init(|| blotter.clone());
        }
    }

    /// Brings the realised losses up to date with the blotters. Trips each time that a loss past its limit has grown,
    /// the firm's before a strategy's.
    #[inline]
    pub fn count_losses(&self, mut trip: impl FnMut(Trip)) {
        if self.limits_loss {
            self.read_blotters(&mut trip);
        }
    }

    fn read_blotters(&self, trip: &mut dyn FnMut(Trip)) {
        let mut cursor = lock(&self.blotters.cursor);
        // With a session missing, a loss could be counted before the gain that offsets it.
        let amendments @ Some(_) = self.blotters.by_session.iter().map(|it| Some(it.get()?.amendments())).sum() else {
            return;
        };
        // A trade that was voided or corrected changes the cost of all that came after it.
        let is_first_count = cursor.amendments.is_none();
        let starts_again = std::mem::replace(&mut cursor.amendments, amendments) != amendments;
        if starts_again {
            cursor.rows.fill(0);
            cursor.of_clients.iter_mut().for_each(|row| row.position = Position::default());
            for realised in &mut cursor.accounts {
                realised.positions.fill(Position::default());
                realised.loss_paise = 0;
            }
            for &Opening { owner, instrument, qty, price_raw } in self.opening() {
                for account in self.with_loss_limits(owner, instrument) {
                    cursor.realise(account, instrument, qty, price_raw.unwrap_or(0), self.multiplier(instrument));
                }
            }
        }
        while let Some((blotter, Trade { deal, owner, counts, .. }, is_new)) = self.blotters.next(&mut cursor) {
            let Some(index) = self.instruments.index_of(blotter.segment, deal.instrument).filter(|_| counts) else {
                continue;
            };
            let (qty, multiplier) = (deal.side.sign() * i64::from(deal.qty), self.multiplier(index));
            for account in self.with_loss_limits(owner, index) {
                if cursor.realise(account, index, qty, deal.price, multiplier) && is_new && !is_first_count {
                    cursor.show(account).into_iter().for_each(&mut *trip);
                }
            }
        }
        // The loss after each trade has been judged once, under these rules or earlier ones. Only the total is news.
        if starts_again {
            self.every_account().filter(|it| it.has_loss_limit()).filter_map(|it| cursor.show(it)).for_each(trip);
        }
    }

    #[inline(always)]
    fn with_loss_limits(&self, owner: Owner, instrument: u32) -> impl Iterator<Item = &Account> {
        self.accounts(owner, instrument).into_iter().flatten().filter(|account| account.has_loss_limit())
    }

    /// The loss limits that are newly passed as things stand.
    pub fn loss_trips(&self) -> impl Iterator<Item = Trip> {
        self.count_losses(drop);
        self.every_account().filter_map(Account::new_loss_trip)
    }
}
