//! The quoter inline: its own thread drives the sessions, so a quote is on the socket before the call returns.
//!
//! ```text
//! cargo run --release -- sim --feed --write-config desk
//! cargo run --release -p boltline --example quote_inline -- desk/boltline.toml    # in another terminal
//! ```

mod quoter;

use boltline::{Config, Router};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (config, span) = quoter::arguments()?;
    let mut router = Router::inline(Config::load(config)?)?;
    quoter::run(&mut router, span)?;
    router.stop();
    Ok(())
}
