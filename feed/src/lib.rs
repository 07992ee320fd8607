//! A handler for BSE's order-by-order market data, EOBI 1.4. It knows nothing of order entry.
//!
//! What `boltline` re-exports from here is promised. The rest may change in any release.
//!
//! [`Handler`] has no socket and no clock: it is given datagrams and the time, and keeps a book for each instrument.
//! [`Receiver`] reads the sockets, and [`eobi`] has the layouts. `docs/market-data.md` lists what is assumed of the
//! exchange, whose own manual has not been seen.
//!
//! ```
//! use boltline_feed::eobi::{self, msg::{OrderAdd, PacketHeader}};
//! use boltline_feed::{Book, Channel, Handler, Line, Settings, Source};
//! use boltline_market::{InstrumentId, Price, Segment};
//!
//! let mut handler = Handler::new(&[(Segment::Equity, 3, Settings::default())]);
//! let sbin = handler.add(InstrumentId::new(500112).in_segment(Segment::Equity), 3, 1490);
//! handler.keep_orders(sbin);
//!
//! let mut datagram = Vec::new();
//! let (appl_seq_num, market_segment_id, completion_indicator) = (1.into(), 1490.into(), 1.into());
//! eobi::write(&mut datagram, &PacketHeader { appl_seq_num, market_segment_id, completion_indicator, ..PacketHeader::EMPTY });
//! eobi::write(&mut datagram, &OrderAdd {
//!     msg_seq_num: 1.into(),
//!     security_id: 500112.into(),
//!     trd_reg_ts_time_priority: 1.into(),
//!     display_qty: 25.into(),
//!     side: 1.into(),
//!     price: Price::rupees(1066).raw().into(),
//!     ..OrderAdd::EMPTY
//! });
//! handler.receive(Source { feed: 0, channel: Channel::Incremental, line: Line::A }, &datagram, 0);
//! handler.tick(0);
//!
//! assert_eq!(handler.next_change(), Some(sbin));
//! let mut book = Book::with_depth(5);
//! handler.read(sbin, 5, None, &mut book);
//! assert!(!book.is_stale());
//! assert_eq!(book.bids()[0].price(), Price::rupees(1066));
//! ```

mod book;
mod books;
pub mod eobi;
mod handler;
mod ids;
mod net;
mod phase;

pub use book::{Book, Level, MAX_DEPTH, OwnOrder};
pub use books::{BookId, Facts, MAX_LEVELS, MAX_ORDERS, Owner, Trade};
pub use handler::{Channel, Counters, Handler, Line, LineCounters, Settings, Source, Summary};
pub use net::{Endpoint, Receiver};
pub use phase::Phase;
