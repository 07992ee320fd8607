//! `boltline bow login` and `logout`.

use boltline_bow::Password;

use super::Desk;
use crate::failure::Result;
use crate::output::{Output, log, printable};
use crate::password::{ask, read_new};

#[derive(clap::Args)]
#[command(
    after_help = "The one-time password is never an argument. It is asked for on a terminal, and is otherwise a line \
of standard input. A new password follows it in the same way.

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
    ask(what, &format!("Enter the {what}: "))
}
