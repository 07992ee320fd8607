//! `boltline ctl`.
