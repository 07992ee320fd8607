//! `boltline journal replay`: what other limits would have made of a recorded day.

use std::path::PathBuf;

use boltline::journal::{self, Difference, Terms};
use serde_json::{Value, json};

use super::ist::Ist;
use super::print::terms_fields;
use super::source::{self, Source};
use crate::failure::Result;
use crate::output::{Output, printable};
use crate::table::{counted, grouped};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  boltline journal replay --config tighter.toml
  boltline journal replay --config tighter.toml state --day 2026-08-11 --json")]
#[group(id = "replay")]
#[command(mut_arg("source", |source| source.required(false)))]
pub struct Args {
    /// The configuration whose limits are tried. Its state folder is the default SOURCE
    #[arg(long, value_name = "OTHER")]
    config: PathBuf,
    #[command(flatten)]
    source: source::Args,
    /// Print one JSON object for each difference
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Result {
    let mut out = Output::stdout();
    let listed = list(args, &mut out);
    out.flush().and(listed)
}

fn list(Args { config, source, json }: Args, out: &mut Output) -> Result {
    let mut source = Source::open(&source.or(&config))?;
    let (mut refused, mut passed) = (0_u64, 0_u64);
    let judged = journal::replay(&config, source.readers(), |it| {
        *(if it.was_sent() { &mut refused } else { &mut passed }) += 1;
        if json { out.json(&as_json(&it)) } else { out.line(printable(as_text(&it))) }
    })?;
    if !json {
        let (judged, refused, passed) = (counted(judged, "request"), grouped(refused), grouped(passed));
        out.line(format_args!("{judged} judged: {refused} now refused, {passed} now passed"))?;
    }
    out.flush()?;
    source.remarks()?.warn_of_all();
    Ok(())
}

fn verdict(it: &Difference) -> &'static str {
    if it.was_sent() { "now_refused" } else { "now_passed" }
}

fn as_json(it: &Difference) -> Value {
    let refusal = it.refusal();
    json!({
        "time": Ist(it.time_ns()).to_string(), "time_ns": it.time_ns().to_string(), "session": it.run().session(),
        "offset": it.offset(), "verdict": verdict(it), "strategy": it.strategy(), "cmd": it.cmd(), "id": it.id(),
        "terms": it.terms().iter().map(terms_fields).collect::<Value>(),
        "reason": refusal.reason(), "scope": refusal.scope(), "limit": refusal.limit(), "would_be": refusal.would_be(),
        "text": refusal.to_string(),
    })
}

fn as_text(it: &Difference) -> String {
    let terms: Vec<String> = it.terms().iter().map(in_brief).collect();
    let (time, session, strategy) = (Ist(it.time_ns()).clock(), it.run().session(), it.strategy());
    let (verdict, cmd, id, refusal) = (verdict(it), it.cmd(), it.id(), it.refusal());
    format!("{time} {session} {verdict:11} {strategy} {cmd} id={id} [{}]: {refusal}", terms.join(", "))
}

fn in_brief(terms: &Terms) -> String {
    let price = terms.price().map_or_else(String::new, |price| format!(" at {price}"));
    format!("{} {} of {}{price}", terms.side(), terms.qty(), terms.instrument().get())
}
