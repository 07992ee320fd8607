//! The quoter in a process of its own. Kill it at any moment: the engine pulls its quotes, and it can be started again.
//!
//! ```text
//! cargo run --release -- init desk
//! printf '[[strategy]]\nname = "main"\nattach = true\n' >> desk/boltline.toml
//! cargo run --release -- sim --ca desk/sim-ca.pem
//! cargo run --release -- run desk/boltline.toml                                     # in a second terminal
//! cargo run --release -p boltline --example quote_attached -- desk/boltline.toml    # in a third
//! ```

#[expect(dead_code, reason = "this example has no need to load the configuration")]
mod quoter;

use boltline::Router;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let config_file = std::env::args_os().nth(1).unwrap_or_else(|| "boltline.toml".into());
    quoter::run(&mut Router::attach(config_file, "main")?)
}
