//! `boltline fleet`.
