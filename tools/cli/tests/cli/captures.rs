//! `boltline captures`.
