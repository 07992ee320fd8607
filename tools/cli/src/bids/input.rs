//! What `check`, `build` and `reconcile` share: the terms, and files read under a progress bar.

use std::fs::File;
use std::io::{self, IsTerminal, Read};
use std::path::{Path, PathBuf};
use std::time::Duration;

use boltline_bids::{Amount, Options, Price, parse_rupees};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::failure::{Failure, Result};
use crate::output::printable;

/// A value for one security, or for all.
type Term<T> = (Option<String>, T);

#[derive(clap::Args, Default)]
#[command(next_help_heading = "The issue and the spreadsheet")]
pub struct Terms {
    /// The security of every bid. It fills a spreadsheet's empty cells
    #[arg(long)]
    pub symbol: Option<String>,
    /// The series of every bid. It fills a spreadsheet's empty cells
    #[arg(long)]
    pub series: Option<String>,
    /// The price that NSE announced. It fills a spreadsheet's empty cells. Repeat it for several securities
    #[arg(long, value_name = "[SYMBOL=]PRICE", value_parser = rate)]
    pub rate: Vec<Term<Price>>,
    /// The largest face value that one bid may have. Repeat it for several securities
    #[arg(long, value_name = "[SYMBOL=]RUPEES", value_parser = amount)]
    pub max: Vec<Term<Amount>>,
    /// In a uniform file, number the new bids that have no application number, starting here
    #[arg(long, value_name = "NUMBER")]
    pub first_application: Option<u64>,
    /// The sheet to read, if a workbook has bids on several
    #[arg(long, value_name = "NAME")]
    pub sheet: Option<String>,
    /// NSE's success file. A row with an order number takes its empty cells from it. Repeat it, the latest last
    #[arg(long, value_name = "FILE")]
    pub from: Vec<PathBuf>,
}

fn amount(text: &str) -> Result<Term<Amount>, String> {
    let (symbol, value) = text.split_once('=').map_or((None, text), |(symbol, value)| (Some(symbol), value));
    match parse_rupees(value).map_err(|why| why.to_string())? {
        value if value > Amount::ZERO => Ok((symbol.map(str::to_owned), value)),
        _ => Err("it must be more than 0".to_owned()),
    }
}

fn rate(text: &str) -> Result<Term<Price>, String> {
    let (symbol, rate) = amount(text)?;
    let paise = rate.paise().try_into().ok().filter(|&paise| paise < 1_000_000);
    Ok((symbol, Price::paise(paise.ok_or("it must be the price of Rs 100 of face value, such as 105.25")?)))
}

impl Terms {
    pub fn options(&self) -> Result<Options> {
        let mut options = Options::new();
        for path in &self.from {
            let input = Input::open(path)?;
            options = options.success_file(input.bytes(), &input.name)?;
        }
        options = self.symbol.as_deref().into_iter().fold(options, Options::symbol);
        options = self.series.as_deref().into_iter().fold(options, Options::series);
        options = self.sheet.as_deref().into_iter().fold(options, Options::sheet);
        options = self.first_application.into_iter().fold(options, Options::first_application);
        options = self.rate.iter().fold(options, |options, (symbol, rate)| options.rate(symbol.as_deref(), *rate));
        Ok(self.max.iter().fold(options, |options, (symbol, most)| options.max(symbol.as_deref(), *most)))
    }
}

/// An open file. Its bar is hidden unless standard error is a terminal, and goes when the file is dropped.
pub struct Input {
    pub name: String,
    file: File,
    bar: ProgressBar,
}

impl Input {
    pub fn open(path: &Path) -> Result<Self> {
        let name = printable(path.display());
        let file = File::open(path).map_err(|why| Failure::input(format_args!("{name}: {why}")))?;
        let size = file.metadata().map_or(0, |file| file.len());
        let style = ProgressStyle::with_template("{spinner} {msg} {wide_bar} {percent:>3}%");
        let bar = ProgressBar::new(size).with_style(style.expect("the template is valid"));
        let bar = bar.with_message(name.clone()).with_finish(ProgressFinish::AndClear);
        // A workbook is read at once and unpacked afterwards, when only the spinner moves.
        if !bar.is_hidden() {
            bar.enable_steady_tick(Duration::from_millis(200));
        }
        Ok(Self { name, file, bar })
    }

    pub fn bytes(&self) -> impl Read {
        self.bar.wrap_read(&self.file)
    }

    /// Runs `print`, which writes to standard error, without drawing over it.
    pub fn aside(&self, print: impl FnOnce()) {
        self.bar.suspend(print);
    }

    /// Comes before a fault is printed. On a terminal, the faults then show the progress.
    pub fn make_way(&self) {
        if !self.bar.is_finished() && io::stdout().is_terminal() {
            self.bar.finish_and_clear();
        }
    }
}
