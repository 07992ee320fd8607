//! `boltline bow watch`: a line for each change of a touchline or of the best five.

use std::collections::HashMap;
use std::time::Duration;

use boltline_bow::records::{Depth, Touchline};
use boltline_bow::servlets::ExchangeStatus;
use boltline_bow::{Event, Feed, Key, Message, Side, Subscription};
use serde_json::json;

use super::lists::Tagged;
use super::{Desk, find};
use crate::failure::Result;
use crate::output::{Output, log, printable};
use crate::process::Interrupts;
use crate::table::or_dash;

#[derive(clap::Args)]
#[command(after_help = "It runs until it is interrupted, and connects again after an outage.

Examples:
  boltline bow watch bow.toml ASTER BIRCH
  boltline bow watch bow.toml USDINRFUT --depth --count 4
  boltline bow watch bow.toml --index 1 --json")]
pub struct Args {
    #[command(flatten)]
    desk: Desk,
    /// Symbols, contracts' names, exchanges' codes, or keys from `search`
    #[arg(value_name = "INSTRUMENT", required_unless_present = "index")]
    instruments: Vec<String>,
    #[command(flatten)]
    scope: find::Scope,
    /// Also the best five of each
    #[arg(long)]
    depth: bool,
    /// Also this index
    #[arg(long, value_name = "ID")]
    index: Vec<i64>,
    /// Stop after this many quotes
    #[arg(long, value_name = "N")]
    count: Option<u64>,
    /// Print JSON Lines, with every field
    #[arg(long)]
    json: bool,
}

/// The latest of one instrument. A message may leave out what has not changed.
#[derive(Default)]
struct Latest {
    name: String,
    touchline: Option<Touchline>,
    depth: Option<Depth>,
}

pub fn run(args: &Args) -> Result {
    let (interrupted, mut client) = (Interrupts::catch()?.on_first(|| {})?, args.desk.client()?);
    let mut latest = HashMap::<Key, Latest>::new();
    for name in &args.instruments {
        latest.insert(args.scope.resolve(&mut client, name)?, Latest { name: name.clone(), ..Latest::default() });
    }
    // A gateway does not say why it turns a key away, and a servlet does.
    client.call(ExchangeStatus::new())?;
    let mut feed = Feed::connect(&client)?;
    let touchlines = (!latest.is_empty())
        .then(|| Subscription::Touchlines(client.default_watch(), latest.keys().copied().collect()));
    let depths = latest.keys().filter(|_| args.depth).map(|key| Subscription::Depth(*key));
    let subscriptions: Vec<_> =
        touchlines.into_iter().chain(depths).chain(args.index.iter().copied().map(Subscription::Index)).collect();
    subscriptions.iter().for_each(|subscription| feed.subscribe(subscription));

    let (mut out, mut quotes) = (Output::stdout(), 0);
    while !interrupted.is_set() && args.count.is_none_or(|count| quotes < count) {
        match feed.wait(Duration::from_millis(100)) {
            Some(Event::Message(message)) => {
                let Some((message, line)) = take(message, &mut latest) else { continue };
                quotes += u64::from(matches!(message, Message::Touchline(_) | Message::Depth(_) | Message::Index(_)));
                let (event, row) = (message.name(), message.row());
                if args.json { out.json(&Tagged { tag: ("event", event), row }) } else { out.line(printable(line)) }?;
            }
            Some(Event::Ready { .. }) if args.json => out.json(&json!({"event": "ready"}))?,
            Some(Event::Down { text, .. }) if args.json => {
                out.json(&json!({"event": "down", "text": text, "retrying": true}))?
            }
            Some(Event::Down { text, .. }) => log("warning", format_args!("{text}; trying again")),
            Some(Event::Warning { text, .. }) => log("warning", text),
            _ => {}
        }
        out.flush()?;
    }
    subscriptions.iter().for_each(|subscription| feed.unsubscribe(subscription));
    Ok(())
}

/// The message with its blanks filled in, and a line for it, unless it is about nothing that was asked for.
fn take(message: Message, latest: &mut HashMap<Key, Latest>) -> Option<(Message, String)> {
    let line = match &message {
        Message::Touchline(new) => {
            let Latest { name, touchline, .. } = latest.get_mut(&new.key())?;
            let now = touchline.insert(touchline.as_ref().map_or_else(|| new.clone(), |old| new.over(old)));
            let (bid, ask) = (
                format!("{} x {}", or_dash(now.bid()), or_dash(now.bid_qty())),
                format!("{} x {}", or_dash(now.ask()), or_dash(now.ask_qty())),
            );
            let line =
                format!("{name}  last {}  bid {bid}  ask {ask}  volume {}", or_dash(now.last()), or_dash(now.volume()));
            return Some((Message::Touchline(now.clone()), line));
        }
        Message::Depth(new) => {
            let Latest { name, depth, .. } = latest.get_mut(&new.key())?;
            let now = depth.insert(depth.as_ref().map_or_else(|| new.clone(), |old| new.over(old)));
            let levels = |side| {
                now.levels(side).iter().map(|(price, qty)| format!("{price} x {qty}")).collect::<Vec<_>>().join(", ")
            };
            return Some((
                Message::Depth(now.clone()),
                format!("{name}  bids {}  asks {}", levels(Side::Buy), levels(Side::Sell)),
            ));
        }
        Message::Index(index) => {
            format!("index {}  {}  change {}", index.id(), or_dash(index.value()), or_dash(index.change()))
        }
        Message::News(news) => format!("news: {}", news.text()),
        Message::Market(notice) => format!("market: {}", notice.text()),
        Message::Alert(alert) => format!("alert: {}", alert.text()),
        _ => return None,
    };
    Some((message, line))
}
