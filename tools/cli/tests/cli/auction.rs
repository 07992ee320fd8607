//! `boltline auction`.
