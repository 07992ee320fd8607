//! `boltline bow`.
