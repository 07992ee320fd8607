//! `boltline fleet limits`.

use std::fmt::Display;
use std::str::FromStr;

use boltline::{Amount, Qty};
use boltline_fleet::Plan;

use super::confirm::{self, Command, Waiting};
use super::{Listing, status};
use crate::failure::{Failure, Result};
use crate::output::Output;

/// What is not named stays as it is.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    listing: Listing,
    /// The value of all open orders
    #[arg(long, value_name = "RUPEES|off", value_parser = setting::<Amount>)]
    max_open_value: Option<Setting<Amount>>,
    /// Their number
    #[arg(long, value_name = "N|off", value_parser = setting::<i64>)]
    max_open_orders: Option<Setting<i64>>,
    /// The day's traded value, and that of open orders
    #[arg(long, value_name = "RUPEES|off", value_parser = setting::<Amount>)]
    max_turnover: Option<Setting<Amount>>,
    /// The day's realised loss. A host that has lost more than its share halts
    #[arg(long, value_name = "RUPEES|off", value_parser = setting::<Amount>)]
    max_loss: Option<Setting<Amount>>,
    /// The position in each instrument
    #[arg(long, value_name = "UNITS|off", value_parser = setting::<i64>)]
    max_position: Option<Setting<i64>>,
    /// A host and its weight. Repeat it for each: a host left out gets nothing [default: as before, or all alike]
    #[arg(long, value_name = "HOST=N", value_parser = weight)]
    weight: Vec<(String, u32)>,
    #[command(flatten)]
    waiting: Waiting,
}

/// `None` turns the limit off.
#[derive(Clone, Copy)]
struct Setting<T>(Option<T>);

fn setting<T: FromStr<Err: Display>>(text: &str) -> Result<Setting<T>, String> {
    if text.eq_ignore_ascii_case("off") {
        return Ok(Setting(None));
    }
    text.parse().map(|figure| Setting(Some(figure))).map_err(|why| format!("{why}; expected a number, or off"))
}

fn weight(text: &str) -> Result<(String, u32), &'static str> {
    let parsed = text.split_once('=').and_then(|(host, weight)| Some((host.to_owned(), weight.parse().ok()?)));
    parsed.ok_or("expected a host's name and a whole number, such as mum1=2")
}

pub fn run(args: &Args, out: &mut Output) -> Result {
    if let Some((twice, _)) =
        args.weight.iter().find(|it| args.weight.iter().filter(|other| other.0 == it.0).count() > 1)
    {
        return Err(Failure::input(format_args!("--weight names {twice} twice")));
    }
    let fleet = args.listing.file.connect()?;
    if args.apply(&mut Plan::default()) {
        let plan = fleet.change_limits(|plan| _ = args.apply(plan))?;
        return confirm::run(&fleet, &Command::Limits(plan), args.waiting, args.listing.json, out);
    }
    let status = fleet.status()?;
    match &status.plan {
        _ if args.listing.json => out.json(&status),
        Some(plan) => status::shares(&status, plan).print(out),
        None => out.line("The fleet has no limits. Each engine has only those of its own configuration."),
    }
}

impl Args {
    /// Says whether any change was asked for.
    fn apply(&self, plan: &mut Plan) -> bool {
        fn set<T>(limit: &mut Option<T>, setting: Option<Setting<T>>) -> bool {
            setting.map(|Setting(figure)| *limit = figure).is_some()
        }
        if !self.weight.is_empty() {
            plan.weights = self.weight.iter().cloned().collect();
        }
        let (limits, max_position) = (&mut plan.limits, self.max_position.map(|it| Setting(it.0.map(Qty::new))));
        set(&mut limits.max_open_value, self.max_open_value)
            | set(&mut limits.max_open_orders, self.max_open_orders)
            | set(&mut limits.max_turnover, self.max_turnover)
            | set(&mut limits.max_loss, self.max_loss)
            | set(&mut limits.max_position, max_position)
            | !self.weight.is_empty()
    }
}
