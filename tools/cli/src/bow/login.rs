//! `boltline bow login`, `password` and `logout`.

use boltline_bow::{Client, Password};

use super::Desk;
use crate::failure::{Failure, Result};
use crate::output::{Output, log, printable};
use crate::password::{ask, read_new};

#[derive(clap::Args)]
#[command(
    after_help = "The one-time password is never an argument. It is asked for on a terminal, and is otherwise a line \
of standard input. A new password follows it in the same way, if one is wanted or the old one has expired.

Examples:
  boltline bow login bow.toml
  boltline bow login bow.toml --change-password"
)]
pub struct Args {
    #[command(flatten)]
    desk: Desk,
    /// Try the password even if it has been refused or has expired. The fourth wrong attempt locks the account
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
    let login = client.log_in()?;
    let mut must_change = false;
    for notice in login.password_notice() {
        must_change |= notice.must_be_changed();
        let advice = if must_change { "It must be changed in this login" } else { "See `boltline bow password`" };
        log("warning", format_args!("BOW says of the password: \"{}\". {advice}", notice.text()));
    }
    if !client.is_logged_in() {
        out.line(printable(client.request_otp()?))?;
        out.flush()?;
        client.confirm_otp(&read_secret("one-time password")?)?;
    }
    out.line(format_args!("Logged in as {}, whose user id is {}.", client.config().login_id(), client.user_id()?))?;
    out.flush()?;
    if !must_change && !args.change_password {
        return Ok(());
    }
    change_password(&mut client).map_err(|failure| match failure {
        Failure::Input(why) | Failure::Runtime(why) if must_change => Failure::runtime(format_args!(
            "{why}. Do not log out or log in again, since BOW takes this password for no further login: run \
             `boltline bow password`"
        )),
        other => other,
    })
}

pub fn change_password(client: &mut Client) -> Result {
    // Nobody should type a password for a session that is not there.
    client.user_id()?;
    client.change_password(&read_new(client.config().login_id(), |_| Ok(()))?)?;
    let mut out = Output::stdout();
    out.line("The password has been changed. Put the new one in the variable or file that the configuration names.")?;
    out.flush()
}

pub fn log_out(desk: &Desk) -> Result {
    desk.client()?.log_out()?;
    let mut out = Output::stdout();
    out.line("Logged out.")?;
    out.flush()
}

pub fn read_secret(what: &str) -> Result<Password> {
    ask(what, &format!("Enter the {what}: "))
}
