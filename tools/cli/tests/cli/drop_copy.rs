//! `boltline drop-copy`.
