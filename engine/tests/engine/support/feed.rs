//! A desk whose simulator publishes its books.

use std::fs;
use std::time::Duration;

use super::*;

/// Each level as its rupees and its units.
pub type Ladder = Vec<(i64, i64)>;

pub fn ladder(levels: &[Level]) -> Ladder {
    levels.iter().map(|level| (level.price().raw() / rupees(1).raw(), level.qty().get())).collect()
}

impl Setup {
    /// Heartbeats and snapshots come often, so that a test need not wait for them.
    pub fn with_feed(self) -> Self {
        let often = Duration::from_millis(50);
        self.exchange(|exchange| exchange.feed(true).feed_heartbeat_interval(often).feed_snapshot_interval(often))
    }

    /// A ready desk whose first strategy has seen good books of `ASTER` and `CEDAR`. `keys` are for each `[[feed]]`.
    pub fn start_with_feed(self, keys: &str) -> Desk {
        let mut desk = self.with_feed().prepare();
        desk.set_feed_keys(keys);
        desk.start();
        desk.follows(0, [ASTER, CEDAR]);
        desk
    }
}

impl Desk {
    /// Unless the keys say otherwise, a busy machine does not look like a silent feed or a lost datagram.
    pub fn set_feed_keys(&self, keys: &str) {
        let mut config: toml::Table = fs::read_to_string(self.config_path()).unwrap().parse().unwrap();
        for feed in config["feed"].as_array_mut().unwrap().iter_mut().filter_map(toml::Value::as_table_mut) {
            for keys in ["silence_ms = 60000\ngap_wait_ms = 60000", keys] {
                feed.extend(keys.parse::<toml::Table>().unwrap());
            }
        }
        fs::write(self.config_path(), config.to_string()).unwrap();
    }

    /// Has a strategy watch these books, and waits until they are good.
    #[track_caller]
    pub fn follows(&mut self, strategy: usize, instruments: impl IntoIterator<Item = InstrumentId>) {
        for instrument in instruments {
            self.routers[strategy].watch(instrument).unwrap();
            self.book_shows(strategy, instrument, "a good book", |_| true);
        }
    }

    /// Waits until a book that a strategy watches is good, and is as `holds` says.
    #[track_caller]
    pub fn book_shows(&mut self, strategy: usize, instrument: InstrumentId, what: &str, holds: impl Fn(&Book) -> bool) {
        self.wait_until(what, |desk| {
            desk.routers[strategy].book(instrument).is_some_and(|it| !it.is_stale() && holds(it))
        });
    }

    /// Another member's order in `ASTER`, once the first strategy's book shows something at its price.
    #[track_caller]
    pub fn outside_rests(&mut self, side: Side, units: i64, price: i32) {
        let qty_there = |book: &Book| {
            let levels = if side == Side::Buy { book.bids() } else { book.offers() };
            levels.iter().find(|level| level.price() == rupees(price)).map_or(0, |level| level.qty().get())
        };
        let before = self.book(ASTER).map_or(0, qty_there);
        self.act(&format!("outside {} {side} {units} {price}", ASTER.get()));
        self.book_shows(0, ASTER, "another member's order", |book| qty_there(book) == before + units);
    }
}
