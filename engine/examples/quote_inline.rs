//! The quoter inline: its own thread drives the sessions, so a quote is on the socket before the call returns.
//!
//! ```text
//! cargo run --release -- init desk
//! cargo run --release -- sim --ca desk/sim-ca.pem
//! cargo run --release -p boltline --example quote_inline -- desk/boltline.toml    # in another terminal
//! ```

mod quoter;

use boltline::Router;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut router = Router::inline(quoter::config()?)?;
    quoter::run(&mut router)?;
    router.stop();
    Ok(())
}
