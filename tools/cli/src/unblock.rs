//! `boltline unblock`: lets a session try a password that was refused.

use std::path::PathBuf;

use crate::config;
use crate::failure::Result;
use crate::output::Output;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  boltline unblock boltline.toml
  boltline unblock boltline.toml --session eq1")]
pub struct Args {
    /// The configuration file
    config: PathBuf,
    /// Which session, if there are several
    #[arg(long, value_name = "NAME")]
    session: Option<String>,
}

pub fn run(args: Args) -> Result {
    let config = config::load(&args.config)?;
    let session = config::choose("session", args.session.as_deref(), config.session_names())?;
    let mut out = Output::stdout();
    if boltline::unblock(&config, session)? {
        out.line(format_args!("Session {session} and its traders may try their passwords again."))?;
        out.line("The fourth wrong attempt in a row locks an account.")?;
    } else {
        out.line(format_args!("Session {session} and its traders had no blocked password."))?;
    }
    out.flush()
}
