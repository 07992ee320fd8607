//! The scorecard: the engine beside the floors that the hardware sets. `docs/performance.md` has the method.

mod card;
mod chain;
mod child;
mod clock;
mod desk;
mod floor;
mod flow;
mod limits;
mod machine;
mod probe;
mod responder;
mod rounds;
mod rows;
mod traffic;
mod usage;

use std::path::PathBuf;
use std::process::ExitCode;

use card::Card;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const USAGE: &str = "\
usage: cargo bench --workspace --bench scorecard -- [OPTION]... [FILTER]...

  FILTER         run only the rows whose key contains it
  --json         print one JSON object
  --markdown     print the table as Markdown
  --guard        run only the counts, and fail if one is above its ceiling
  --quick        one short round, which shows that it works and little else
  --keep FOLDER  keep callgrind's files there, for callgrind_annotate";

#[derive(Clone, Copy, Default, PartialEq)]
enum Format {
    #[default]
    Text,
    Json,
    Markdown,
}

#[derive(Default)]
struct Options {
    filters: Vec<String>,
    format: Format,
    is_guard: bool,
    is_quick: bool,
    keep: Option<PathBuf>,
}

impl Options {
    fn parse(arguments: &[String]) -> Result<Self> {
        let (mut options, mut arguments) = (Self::default(), arguments.iter().filter(|word| *word != "--bench"));
        while let Some(argument) = arguments.next() {
            match argument.as_str() {
                "--json" => options.format = Format::Json,
                "--markdown" => options.format = Format::Markdown,
                "--guard" => options.is_guard = true,
                "--quick" => options.is_quick = true,
                "--keep" => options.keep = Some(arguments.next().ok_or("--keep needs a folder")?.into()),
                option if option.starts_with('-') => return Err(format!("unknown option {option}\n{USAGE}").into()),
                filter => options.filters.push(filter.to_owned()),
            }
        }
        Ok(options)
    }

    fn rounds(&self) -> u64 {
        if self.is_quick { 1 } else { 9 }
    }

    /// How many samples a round takes, if a full run takes `full`.
    fn samples(&self, full: u64) -> u64 {
        if self.is_quick { full.div_ceil(20) } else { full }
    }

    fn wants(&self, row: &card::Row) -> bool {
        let is_named = self.filters.is_empty() || self.filters.iter().any(|filter| row.key.contains(filter));
        is_named && (!self.is_guard || row.ceiling.is_some())
    }
}

fn score(options: &Options) -> Result<()> {
    let machine = machine::describe() + if options.is_quick { "; a quick run, whose times mean little" } else { "" };
    clock::calibrate();
    let mut card = Card::default();
    for group in rows::GROUPS.iter().filter(|group| group.rows.iter().any(|row| options.wants(row))) {
        let first = group.rows[0].key;
        eprintln!("measuring {first}");
        card.add(group.rows, (group.measure)(options).map_err(|why| format!("{first}: {why}"))?);
    }
    if card.is_empty() {
        return Err(format!("no row matches {}", options.filters.join(" or ")).into());
    }
    match options.format {
        Format::Text => println!("{}\n{machine}", card.text()),
        Format::Markdown => println!("{}\n{machine}.", card.markdown()),
        Format::Json => println!("{}", card.json()),
    }
    if options.is_guard { card.guard() } else { Ok(()) }
}

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let outcome = match arguments.split_first() {
        Some((flag, rest)) if flag == child::FLAG => child::run(rest),
        // `cargo test --all-targets` runs this program too, but without `--bench`.
        _ if !arguments.iter().any(|argument| argument == "--bench") => Ok(()),
        _ => Options::parse(&arguments).and_then(|options| score(&options)),
    };
    outcome.map_or_else(
        |why| {
            eprintln!("scorecard: {why}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
