//! `boltline top`.
