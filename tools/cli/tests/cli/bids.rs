//! `boltline bids`.
