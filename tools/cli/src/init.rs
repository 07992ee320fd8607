//! `boltline init`: a folder from which to trade against `boltline sim`.

use std::fs::{self, OpenOptions};
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use boltline_market::sample;
use boltline_sim::SessionSpec;

use crate::failure::{Failure, Result};
use crate::output::{Output, printable};

const SHARED: u32 = 0o666;
const PRIVATE: u32 = 0o600;

const NEXT_STEPS: &str = "
In that folder, start the exchange:

  boltline sim

Then, from another terminal:

  boltline check boltline.toml";

const SHARE: &str = r#"{"cmd":"new","id":1,"instrument":990001,"side":"buy","qty":10,"price":1010}"#;
const CALL: &str = r#"{"cmd":"new","id":1,"instrument":9900003,"side":"buy","qty":20,"price":450}"#;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  boltline init desk
  boltline init --options desk
  cd desk && boltline sim")]
pub struct Args {
    /// The folder, which is made if need be. No file in it is replaced
    #[arg(default_value = ".")]
    dir: PathBuf,
    /// Write an options desk's configuration, with limits by underlying, fill protection and the runaway limits
    #[arg(long)]
    options: bool,
}

pub fn run(args: Args) -> Result {
    let (config, order) =
        if args.options { (include_str!("init_options.toml"), CALL) } else { (include_str!("init.toml"), SHARE) };
    let own = [
        ("boltline.toml", config, SHARED),
        ("session.password", SessionSpec::PASSWORD, PRIVATE),
        ("trader.password", SessionSpec::TRADER_PASSWORD, PRIVATE),
    ];
    let masters = sample::files().map(|(name, text)| (name, text, SHARED));
    let files: Vec<_> =
        own.into_iter().chain(masters).map(|(name, text, mode)| (args.dir.join(name), text, mode)).collect();
    if let Some((path, ..)) = files.iter().find(|(path, ..)| path.symlink_metadata().is_ok()) {
        return Err(Failure::input(format_args!("{} exists already; nothing was written", path.display())));
    }
    fs::create_dir_all(&args.dir).map_err(|error| Failure::unwritable(&args.dir, error))?;
    let mut out = Output::stdout();
    for (path, text, mode) in files {
        create(&path, text, mode).map_err(|error| Failure::unwritable(&path, error))?;
        out.line(format_args!("Wrote {}", printable(path.display())))?;
    }
    out.line(NEXT_STEPS)?;
    out.line(format_args!("  echo '{order}' | boltline run boltline.toml"))?;
    out.flush()
}

fn create(path: &Path, text: &str, mode: u32) -> std::io::Result<()> {
    OpenOptions::new().write(true).create_new(true).mode(mode).open(path)?.write_all(text.as_bytes())
}
