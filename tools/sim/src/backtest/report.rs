//! An [`Outcome`] for a person: a few lines of text, or a page with plots.

use std::fmt::{self, Display, Formatter};
use std::path::Path;

use boltline::{Amount, Error};
use boltline_base::Time;

use super::plot::{COLOURS, Chart, Series, escaped};
use super::{Outcome, Point, Position};

/// The page lists no more fills than this.
const MAX_LISTED_FILLS: usize = 200;
const STYLE: &str = "body{font:15px/1.5 sans-serif;color:#222;background:#fff;max-width:900px;margin:2em auto;padding:0 1em}\
    table{border-collapse:collapse;font-variant-numeric:tabular-nums}h2{font-size:1.1em;margin:1.6em 0 .3em}\
    th,td{text-align:right;padding:.15em .9em;border-bottom:1px solid #e4e4e4}\
    th:first-child,td:first-child{text-align:left;padding-left:0}.warning{color:#a33c00}";

impl Outcome {
    /// A page of HTML that needs no other file, with plots of the profit, the positions and the use of the throttle.
    pub fn report(&self) -> String {
        fmt::from_fn(|out| self.write_page(out)).to_string()
    }

    /// Writes [`report`](Self::report) to a file.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn write_report(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        let written = std::fs::write(path, self.report());
        written.map_err(|why| Error::runtime(format_args!("{} cannot be written: {why}", path.display())))
    }

    fn headline(&self) -> String {
        let refusals: u64 = self.refusals.iter().map(|(_, count)| count).sum();
        let (profit, fills, rejects) = (self.profit, self.fills.len(), self.rejects);
        format!("Profit {profit} rupees before charges. Fills: {fills}. Refusals: {refusals}. Rejects: {rejects}.")
    }

    fn period(&self) -> String {
        let [start, end] = [self.start_ns, self.end_ns].map(Time::from_unix_ns);
        format!("{}, {:.8} to {:.8} IST", start.date(), start.clock().to_string(), end.clock().to_string())
    }

    fn write_page(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let period = self.period();
        writeln!(
            out,
            "<!doctype html>\n<html lang=\"en\"><meta charset=\"utf-8\"><title>Backtest of {period}</title>"
        )?;
        writeln!(out, "<style>{STYLE}</style>\n<h1>Backtest</h1>\n<p>{period}. {}</p>", self.headline())?;
        self.warnings.iter().try_for_each(|it| writeln!(out, "<p class=\"warning\">Warning: {}</p>", escaped(it)))?;
        self.charts().iter().try_for_each(|chart| write!(out, "{chart}"))?;
        let positions = self
            .positions
            .iter()
            .map(|it| cells(&[&it.symbol, &it.instrument.get(), &it.bought, &it.sold, &it.qty, &it.mark, &it.profit]));
        table(out, "Positions", &["symbol", "instrument", "bought", "sold", "position", "mark", "profit"], positions)?;
        let throttles =
            self.throttles.iter().map(|it| cells(&[&it.session, &it.requests, &it.peak, &it.limit, &it.window_ms]));
        table(out, "Throttle", &["session", "requests", "most in a window", "limit", "window, ms"], throttles)?;
        table(out, "Refusals", &["reason", "count"], self.refusals.iter().map(|(why, count)| cells(&[why, count])))?;
        let fills = self.fills.iter().take(MAX_LISTED_FILLS).map(|it| {
            let by = if it.is_quote { "quote".to_owned() } else { format!("order {}", it.id) };
            cells(&[&Time::from_unix_ns(it.time_ns).clock(), &by, &it.instrument.get(), &it.side, &it.qty, &it.price])
        });
        let title = if self.fills.len() > MAX_LISTED_FILLS {
            format!("The first {MAX_LISTED_FILLS} fills")
        } else {
            "Fills".into()
        };
        table(out, &title, &["time", "by", "instrument", "side", "quantity", "price"], fills)
    }

    fn charts(&self) -> [Chart<'static>; 3] {
        let along = |value: fn(&Point) -> i64| {
            vec![Series { name: String::new(), values: self.curve.iter().map(|it| (it.time_ns, value(it))).collect() }]
        };
        let mut busiest = Vec::from_iter(&self.positions);
        busiest.sort_by_key(|it| std::cmp::Reverse(it.bought.get() + it.sold.get()));
        let positions = busiest.into_iter().take(COLOURS.len()).map(|it| self.position_series(it)).collect();
        let chart = |title, series, label| Chart { title, series, from_ns: self.start_ns, to_ns: self.end_ns, label };
        let rupees: fn(i64) -> String = |paise| Amount::from_paise(paise).to_string();
        let count: fn(i64) -> String = |count| count.to_string();
        [
            chart("Profit, in rupees", along(|point| point.profit.paise()), rupees),
            chart("Positions, in units", positions, count),
            chart("Requests in the throttle's window", along(|point| point.requests.into()), count),
        ]
    }

    /// The position that was furthest from flat between each two points, so that a short one still shows.
    fn position_series(&self, position: &Position) -> Series {
        let mut fills = self.fills.iter().filter(|fill| fill.instrument == position.instrument).peekable();
        let (mut qty, mut values) = (0_i64, Vec::new());
        for &Point { time_ns, .. } in &self.curve {
            let mut furthest = qty;
            while let Some(fill) = fills.next_if(|fill| fill.time_ns <= time_ns) {
                qty += fill.side.sign() * fill.qty.get();
                furthest = if qty.abs() > furthest.abs() { qty } else { furthest };
            }
            values.extend((furthest != qty).then_some((time_ns, furthest)).into_iter().chain([(time_ns, qty)]));
        }
        Series { name: position.symbol.clone(), values }
    }
}

fn cells(values: &[&dyn Display]) -> String {
    values.iter().map(|value| format!("<td>{}</td>", escaped(value))).collect()
}

fn table(out: &mut Formatter<'_>, title: &str, headings: &[&str], rows: impl Iterator<Item = String>) -> fmt::Result {
    let mut rows = rows.peekable();
    if rows.peek().is_none() {
        return writeln!(out, "<h2>{title}</h2><p>None.</p>");
    }
    writeln!(out, "<h2>{title}</h2><table><tr><th>{}</th></tr>", headings.join("</th><th>"))?;
    rows.try_for_each(|row| writeln!(out, "<tr>{row}</tr>"))?;
    writeln!(out, "</table>")
}

impl Display for Outcome {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        write!(out, "{}. {}", self.period(), self.headline())?;
        for Position { symbol, qty, bought, sold, mark, profit, .. } in &self.positions {
            let symbol = boltline_base::printable(symbol);
            write!(out, "\n  {symbol}: bought {bought}, sold {sold}, position {qty} at {mark}, profit {profit}")?;
        }
        self.refusals.iter().try_for_each(|(reason, count)| write!(out, "\n  refused for {reason}: {count}"))?;
        for used in self.throttles.iter().filter(|used| used.requests > 0) {
            let limit = if used.limit == 0 { "no limit".to_owned() } else { format!("a limit of {}", used.limit) };
            write!(
                out,
                "\n  {}: {} requests, at most {} in {} ms, with {limit}",
                used.session, used.requests, used.peak, used.window_ms
            )?;
        }
        self.warnings.iter().try_for_each(|warning| write!(out, "\n  warning: {warning}"))
    }
}
