//! The quoter in a process of its own. Kill it at any moment: the engine pulls its quotes, and it can be started again.
//!
//! ```text
//! cargo run --release -- sim --feed --write-config desk
//! printf '[[strategy]]\nname = "main"\nattach = true\n' >> desk/boltline.toml       # in a second terminal
//! cargo run --release -- run desk/boltline.toml
//! cargo run --release -p boltline --example quote_attached -- desk/boltline.toml    # in a third
//! ```

mod quoter;

use boltline::Router;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (config, span) = quoter::arguments()?;
    quoter::run(&mut Router::attach(config, "main")?, span)
}
