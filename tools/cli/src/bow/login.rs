//! `boltline bow login` and `logout`.

use std::io::{self, BufRead, IsTerminal, Read};

use boltline_bow::Password;
use zeroize::Zeroizing;

use super::Desk;
use crate::failure::{Failure, Result};
use crate::output::{Output, log, printable};
use crate::password::read_new;

/// Far more than any password, so that a line that is cut here is refused for its length.
const MAX_LINE_BYTES: u64 = 256;

#[derive(clap::Args)]
#[command(
    after_help = "The one-time password is never an argument. It is asked for on a terminal, and is otherwise a line \
        of \
standard input. A new password follows it in the same way.

Examples:
  boltline bow login bow.toml
  boltline bow login bow.toml --change-password"
)]
pub struct Args {
    #[command(flatten)]
    desk: Desk,
    /// Try the password even if it has been refused. The fourth wrong attempt locks the account
    #[arg(long)]
    unblock: bool,
    /// Then change the password
    #[arg(long)]
    change_password: bool,
}

pub fn run(args: &Args) -> Result {
    let (mut client, mut out) = (args.desk.client()?, Output::stdout());
    if args.unblock {
        client.unblock()?;
    }
    for notice in client.log_in()?.password_notice() {
        log("warning", format_args!("{} (see --change-password)", notice.text()));
    }
    if !client.is_logged_in() {
        out.line(printable(client.request_otp()?))?;
        out.flush()?;
        client.confirm_otp(&read_secret("one-time password")?)?;
    }
    out.line(format_args!("Logged in as {}, whose user id is {}.", client.config().login_id(), client.user_id()?))?;
    out.flush()?;
    if args.change_password {
        let new = read_new(client.config().login_id(), |_| Ok(()))?;
        client.change_password(&new)?;
        out.line(
            "The password has been changed. Put the new one in the variable or file that the configuration names.",
        )?;
    }
    out.flush()
}

pub fn log_out(desk: &Desk) -> Result {
    desk.client()?.log_out()?;
    let mut out = Output::stdout();
    out.line("Logged out.")?;
    out.flush()
}

pub fn read_secret(what: &str) -> Result<Password> {
    let mut line = Zeroizing::new(String::with_capacity(MAX_LINE_BYTES as usize));
    let read = if io::stdin().is_terminal() {
        rpassword::prompt_password(format!("Enter the {what}: ")).map(|typed| *line = typed)
    } else {
        io::stdin().lock().take(MAX_LINE_BYTES).read_line(&mut line).map(drop)
    };
    let refuse = |why: &dyn std::fmt::Display| Failure::input(format_args!("the {what} cannot be read: {why}"));
    read.map_err(|why| refuse(&why))?;
    Password::new(line.trim_start_matches('\u{feff}').trim()).map_err(|why| refuse(&why))
}
