//! `boltline bids`: NSE's files of non-competitive bids for government securities, for the back office.

mod build;
mod check;
mod demo;
mod input;
mod reconcile;

use boltline_bids::Amount;

use crate::failure::Result;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  boltline bids demo
  boltline bids build clients.xlsx --output upload.csv
  boltline bids check upload.csv
  boltline bids reconcile upload.csv success.csv error.csv AUCTION_BIDS_*.CSV")]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Tell each file's format, and list every fault with its row, column and fix
    Check(check::Args),
    /// Make an upload file from a spreadsheet, if every row is valid
    Build(build::Args),
    /// Say what became of each bid and its money, and where the files disagree
    Reconcile(reconcile::Args),
    /// Take a made-up spreadsheet through a simulated auction, to a reconciled final report
    Demo(demo::Args),
}

pub fn run(args: Args) -> Result {
    match args.command {
        Command::Check(args) => check::run(args),
        Command::Build(args) => build::run(args),
        Command::Reconcile(args) => reconcile::run(args),
        Command::Demo(args) => demo::run(args),
    }
}

/// Rupees in lakhs and crores, as in 1,05,250.00.
fn in_lakhs(amount: Amount) -> String {
    let mut text = amount.to_string();
    let (first_digit, mut at, mut group) = (usize::from(amount < Amount::ZERO), text.len() - ".00".len(), 3);
    while at > first_digit + group {
        at -= group;
        text.insert(at, ',');
        group = 2;
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rupees_are_grouped_in_lakhs_and_crores() {
        assert_eq!(
            [5, 99_900, -99_900, 100_000, -10_525_050, 2_000_000_000].map(|paise| in_lakhs(Amount::from_paise(paise))),
            ["0.05", "999.00", "-999.00", "1,000.00", "-1,05,250.50", "2,00,00,000.00"]
        );
    }
}
