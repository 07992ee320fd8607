//! The `boltline` command.

fn main() {}
