//! `boltline drop-copy`.

use crate::failure::{Failure, Result};

#[derive(clap::Args)]
pub struct Args {}

pub fn run(_: Args) -> Result {
    Err(Failure::input("this subcommand is not built yet"))
}
