//! The quoter on the ring runtime: each session has a thread, and keeps its heartbeat whatever the strategy does.
//!
//! ```text
//! cargo run --release -- init desk
//! cargo run --release -- sim --ca desk/sim-ca.pem
//! cargo run --release -p boltline --example quote_rings -- desk/boltline.toml    # in another terminal
//! ```

mod quoter;

use boltline::Engine;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let engine = Engine::start(quoter::config()?)?;
    let mut router = engine.router("main")?;
    quoter::run(&mut router)?;
    drop(router);
    engine.stop();
    Ok(())
}
