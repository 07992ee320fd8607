//! The quoter on the ring runtime: each session has a thread, and keeps its heartbeat whatever the strategy does.
//!
//! ```text
//! cargo run --release -- sim --feed --write-config desk
//! cargo run --release -p boltline --example quote_rings -- desk/boltline.toml    # in another terminal
//! ```

mod quoter;

use boltline::{Config, Engine};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (config, span) = quoter::arguments()?;
    let engine = Engine::start(Config::load(config)?)?;
    let mut router = engine.router("main")?;
    quoter::run(&mut router, span)?;
    drop(router);
    engine.stop();
    Ok(())
}
