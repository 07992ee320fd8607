//! `boltline bow call` and `servlets`.

use boltline_bow::servlets::{self, LoginServlet};
use boltline_bow::{CallError, Form, Row, Servlet};

use super::Desk;
use super::lists::{Tagged, field, table};
use super::login::read_secret;
use crate::failure::{Failure, Result};
use crate::output::Output;
use crate::table::{Table, or_dash};

#[derive(clap::Args)]
#[command(
    after_help = "`boltline bow servlets` lists the servlets and their parameters. An order still passes the limits, \
and its prices are given in rupees.

Examples:
  boltline bow call bow.toml ExchangeStatus
  boltline bow call bow.toml ListMostActiveByValue MVOEXID=bse Top=3 --json
  boltline bow call bow.toml ChangePassword --secret OldPassword --secret PHPassword --secret ConfirmPassword"
)]
pub struct Args {
    #[command(flatten)]
    desk: Desk,
    /// The servlet's name
    servlet: String,
    /// Its parameters. The session key is added
    #[arg(value_name = "NAME=VALUE")]
    parameters: Vec<String>,
    /// Read this parameter from the terminal, or from a line of standard input
    #[arg(long, value_name = "NAME")]
    secret: Vec<String>,
    /// Print JSON Lines, with every field
    #[arg(long)]
    json: bool,
}

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  boltline bow servlets\n  boltline bow servlets ListTopGainer")]
pub struct Listing {
    /// The servlet whose parameters to list
    servlet: Option<String>,
}

fn servlet(name: &str) -> Result<&'static Servlet> {
    servlets::find(name)
        .ok_or_else(|| Failure::input(format_args!("there is no servlet \"{name}\": see `boltline bow servlets`")))
}

pub fn run(args: &Args) -> Result {
    let (servlet, mut client) = (servlet(&args.servlet)?, args.desk.client()?);
    let mut form = if servlet.name() == LoginServlet::SERVLET.name() {
        client.login_request()?.into()
    } else {
        Form::new(servlet)
    };
    for (number, parameter) in (1..).zip(&args.parameters) {
        let (name, value) = parameter
            .split_once('=')
            .ok_or_else(|| Failure::input(format_args!("parameter {number} is not NAME=VALUE")))?;
        if servlet.is_secret(name) {
            return Err(Failure::input(format_args!("others can read a command line: give `--secret {name}` instead")));
        }
        form.set(name, value)?;
    }
    for name in &args.secret {
        form.set(name, &String::from_utf8_lossy(read_secret(name)?.as_bytes()))?;
    }
    let reply = client.send(&form).map_err(|error| match error {
        CallError::Lost(why) => {
            Failure::runtime(format_args!("{why}. The request may have taken effect: check before repeating it"))
        }
        other => other.into(),
    })?;
    let mut out = Output::stdout();
    for (part, rows) in reply.parts() {
        if args.json {
            rows.iter().try_for_each(|row| out.json(&Tagged { tag: ("part", part), row }))?;
        } else {
            out.section(format_args!("{part}: {}", rows.len()), shown(rows))?;
        }
    }
    out.flush()
}

/// One row goes down the page, and several across it.
fn shown(rows: &[Row]) -> Table {
    if let [row] = rows {
        let mut table = Table::new(&["FIELD", "VALUE"]);
        row.fields().for_each(|(name, value)| table.row(&[&name, &value]));
        return table;
    }
    let mut columns = Vec::new();
    for (name, _) in rows.iter().flat_map(Row::named_fields) {
        if !columns.contains(&name) {
            columns.push(name);
        }
    }
    table(rows, &columns, |row, name| or_dash(field(row, name)))
}

pub fn list(args: &Listing) -> Result {
    let mut out = Output::stdout();
    let mut table = Table::new(&if args.servlet.is_some() { ["PARAMETER", "TAKES"] } else { ["SERVLET", "DOES"] });
    if let Some(name) = &args.servlet {
        let servlet = servlet(name)?;
        out.line(format_args!("{}\n", servlet.summary()))?;
        servlet.parameters().iter().for_each(|(name, takes)| table.row(&[name, takes]));
    } else {
        servlets::all().for_each(|servlet| table.row(&[&servlet.name(), &servlet.summary()]));
    }
    table.print(&mut out)?;
    out.flush()
}
