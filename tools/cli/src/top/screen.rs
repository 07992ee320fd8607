//! What goes where. It is laid out for 80 by 24, and gives a larger terminal more rows.

use std::cmp::Reverse;
use std::time::{Duration, Instant};

use boltline::operator::{Day, LinkState, Operator, Order, Overview, Position};
use boltline::{Delta, Figure, Mode, Side, Stage};
use ratatui::Frame;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::style::{Color, Stylize};
use ratatui::text::{Line, Span, Text};
use ratatui::widgets::{Paragraph, Wrap};

use super::panel::{Panel, cell};
use crate::ctl::words;
use crate::journal::Ist;
use crate::table::{grouped, or_dash};

/// Anything smaller would cut numbers short.
const LEAST: (u16, u16) = (80, 20);
/// A sight this old is no longer live. One of a stalled session takes two seconds to get.
const STALE: Duration = Duration::from_secs(4);
const MOST_CONCERNS: usize = 3;

/// One look at an engine.
pub struct Sight {
    /// Or why there is nothing to see.
    pub overview: Result<Overview, String>,
    pub orders: Vec<Order>,
    pub taken: Instant,
}

impl Sight {
    pub fn of(operator: &Operator, most_orders: usize) -> Self {
        match operator.status() {
            // A stalled session lists none, and the screen says that it has stalled.
            Ok(it) if it.running => Self {
                orders: operator.orders(most_orders).unwrap_or_default(),
                overview: Ok(it),
                taken: Instant::now(),
            },
            Ok(it) => Self::nothing(format!(
                "no engine is running on {}; the next will start {}",
                operator.state_dir().display(),
                words::mode(it.mode)
            )),
            Err(why) => Self::nothing(why.to_string()),
        }
    }

    pub fn nothing(why: String) -> Self {
        Self { overview: Err(why), orders: Vec::new(), taken: Instant::now() }
    }
}

pub fn render(frame: &mut Frame<'_>, sight: &Sight, age: Duration) {
    let area = frame.area();
    let say = |text: &str| Paragraph::new(cell(format_args!("boltline: {text}. q quits."))).wrap(Wrap { trim: true });
    match &sight.overview {
        Err(why) => frame.render_widget(say(why), area),
        Ok(it) if area.width < LEAST.0 || area.height < LEAST.1 => {
            let text = format!("the firm is {}; the rest needs {} by {}", words::mode(it.mode), LEAST.0, LEAST.1);
            frame.render_widget(say(&text), area);
        }
        Ok(overview) => render_all(frame, overview, &sight.orders, age),
    }
}

fn render_all(frame: &mut Frame<'_>, overview: &Overview, orders: &[Order], age: Duration) {
    let (area, concerns) = (frame.area(), concerns(overview, age));
    let (sessions, limits, positions) = (sessions(overview), limits(overview), positions(overview));
    let (quarter, feeds) = (area.height / 4, feeds(overview));
    let feeds_height = if overview.feeds.is_empty() { 0 } else { feeds.height().min((area.height / 8).max(3)) };
    let heights = [
        Length(2 + concerns.height() as u16),
        Length(sessions.height().min(quarter) + feeds_height),
        Length(limits.height().max(positions.height()).min(quarter)),
        Fill(2),
        Length(area.height / 6),
    ];
    let spacing = u16::from(concerns.height() < 2 || area.height > 30);
    let [top, upper, middle, lower, bottom] = Layout::vertical(heights).spacing(spacing).areas(area);
    let [title_line, day_line, concern_lines] = Layout::vertical([Length(1), Length(1), Fill(1)]).areas(top);
    frame.render_widget(day(overview, area.width.into()), day_line);
    title(frame, overview, title_line);
    frame.render_widget(concerns, concern_lines);
    let [upper, below] = Layout::vertical([Fill(1), Length(feeds_height)]).areas(upper);
    sessions.render(frame, upper);
    if feeds_height > 0 {
        feeds.render(frame, below);
    }
    let [left, right] = Layout::horizontal([Fill(2), Fill(1)]).spacing(2).areas(middle);
    limits.render(frame, left);
    positions.render(frame, right);
    let [left, right] = Layout::horizontal([Fill(1), Fill(1)]).spacing(2).areas(lower);
    open_orders(overview, orders).render(frame, left);
    fills(overview).render(frame, right);
    if overview.strategies.iter().any(|it| it.armed_orders > 0) {
        let [left, right] = Layout::horizontal([Fill(3), Fill(1)]).spacing(2).areas(bottom);
        refusals(overview).render(frame, left);
        armed_orders(overview).render(frame, right);
    } else {
        refusals(overview).render(frame, bottom);
    }
}

fn title(frame: &mut Frame<'_>, overview: &Overview, area: Rect) {
    let colour = match overview.mode {
        Mode::Active => Color::Green,
        Mode::ReduceOnly => Color::Yellow,
        _ => Color::Red,
    };
    let mode = cell(format_args!(" {} ", words::mode(overview.mode).to_uppercase())).black().bg(colour);
    let about = cell(format_args!("  {}  up {}", overview.environment, words::uptime(overview)));
    frame.render_widget(Line::from(vec!["boltline  ".bold(), mode, about]), area);
    let right = Line::from(vec![clock(overview.time_ns), " IST".into(), "  q quits".dim()]);
    frame.render_widget(right.right_aligned(), area);
}

/// The firm's profit and ratio, then as many underlyings as there is room for.
fn day(overview: &Overview, room: usize) -> Line<'static> {
    let (Day { realised_profit, marked_profit, order_to_trade, .. }, rupees) =
        (overview.day, |it| words::whole(Figure::Amount(it)));
    let mut parts =
        vec![format!("realised {}  marked {}", rupees(realised_profit), or_dash(marked_profit.map(rupees)))];
    parts.extend(order_to_trade.map(|ratio| format!("orders/trade {ratio}")));
    for it in overview.groups.iter().filter(|it| it.expiry.is_none()) {
        let [least, most, gross] =
            [it.net_delta[0], it.net_delta[1], it.gross_delta].map(|it| it.raw() / Delta::ONE.raw());
        parts.push(format!("{} delta {least} to {most}, gross {gross}, short {}", it.underlying, it.short_lots));
    }
    let mut width = 0;
    let fits = |part: &String| {
        width += part.chars().count() + 3;
        width <= room + 3
    };
    cell(Vec::from_iter(parts.into_iter().take_while(fits)).join(" | ")).into()
}

fn concerns(overview: &Overview, age: Duration) -> Text<'static> {
    let mut all = words::concerns(overview);
    if age >= STALE {
        all.insert(0, format!("the engine has not answered for {} s, so all of this is old", age.as_secs()));
    }
    if all.len() > MOST_CONCERNS {
        let more = all.drain(MOST_CONCERNS - 1..).len();
        all.push(format!("and {more} more, which `boltline ctl status` lists"));
    }
    all.iter().map(|concern| Line::from(cell(format_args!("! {concern}")).red().bold())).collect()
}

/// The stalest come first.
fn feeds(overview: &Overview) -> Panel {
    let mut feeds = Vec::from_iter(&overview.feeds);
    feeds.sort_by_key(|it| Reverse(it.counters.stale_products));
    let rows = feeds.into_iter().map(|it| {
        let ([state, figures @ ..], colour) =
            (words::feed(it), if it.trouble().is_some() { Color::Red } else { Color::Green });
        [cell(&it.name), cell(state).fg(colour)].into_iter().chain(figures.map(cell)).collect()
    });
    Panel::new(&["*FEED", "STATE", "> STALE", "> GAPS", "> LOST", "> LAG A", "> LAG B"], rows)
}

/// Those in trouble come first, in case there is no room for all.
fn sessions(overview: &Overview) -> Panel {
    let mut sessions: Vec<_> =
        overview.sessions.iter().map(|it| (it.responding && it.state == LinkState::Ready, it)).collect();
    sessions.sort_by_key(|(is_well, _)| *is_well);
    let rows = sessions.into_iter().map(|(is_well, it)| {
        let used = it.throttle_limit.map_or(0, |limit| u64::from(it.throttle_used) * 100 / u64::from(limit.max(1)));
        let ([checks, ..], [p50, p99, p999]) =
            (words::percentiles(it, Stage::Checks), words::percentiles(it, Stage::RoundTrip));
        let expires_soon = words::days_left(it).is_some_and(|days| days <= 3);
        vec![
            cell(&it.name),
            cell(words::state(it)).fg(if is_well { Color::Green } else { Color::Red }),
            cell(words::throttle(it)).fg(heat(used)),
            cell(grouped(it.open_orders)),
            cell(grouped(it.counts.fills)),
            cell(checks),
            cell(p50),
            cell(p99),
            cell(p999),
            cell(words::password(it)).fg(if expires_soon { Color::Red } else { Color::Reset }),
        ]
    });
    Panel::new(
        &[
            "*SESSION",
            "STATE",
            "> THROTTLE",
            "> OPEN",
            "> FILLS",
            "> CHECKS",
            "> RTT p50",
            ">p99",
            ">p99.9",
            "> PASSWORD",
        ],
        rows,
    )
}

/// The fullest comes first.
fn limits(overview: &Overview) -> Panel {
    let mut gauges = words::gauges(overview);
    gauges.sort_by_key(|gauge| Reverse(gauge.percent() / 10));
    let rows = gauges.into_iter().map(|it| {
        let (percent, key) = (it.percent(), it.key.trim_start_matches("max_"));
        let filled = (percent.min(100) as usize * 6 + 50) / 100;
        vec![
            cell(it.strategy.map_or_else(|| key.to_owned(), |strategy| format!("{key} {strategy}"))),
            cell(words::whole(it.used)),
            cell(words::whole(it.limit)),
            cell(format_args!("{}{} {percent:>3}%", "█".repeat(filled), "·".repeat(6 - filled))).fg(heat(percent)),
        ]
    });
    Panel::new(&["*LIMIT", ">USED", ">OF", ""], rows)
}

/// The largest comes first.
fn positions(overview: &Overview) -> Panel {
    let mut positions: Vec<_> = overview.positions.iter().collect();
    positions.sort_by_key(|it| Reverse(it.qty.get().unsigned_abs()));
    let row = |it: &Position| {
        let marked = it.marked_profit.map(|it| words::whole(Figure::Amount(it)));
        vec![cell(&it.symbol), cell(grouped(it.qty)), cell(or_dash(marked)), cell(or_dash(it.average_cost))]
    };
    Panel::new(&["*POSITION", ">QTY", ">?MARKED", ">?COST"], positions.into_iter().map(row))
}

fn open_orders(overview: &Overview, orders: &[Order]) -> Panel {
    let row = |it: &Order| {
        vec![cell(&it.symbol), side(it.side), cell(grouped(it.leaves)), cell(or_dash(it.price)), cell(it.id)]
    };
    Panel::new(&["*OPEN ORDER", "", ">LEFT", ">PRICE", ">ID"], orders.iter().filter(|it| !it.armed).map(row))
        .out_of(overview.open_orders() as usize)
}

/// The strategy that has the most comes first.
fn armed_orders(overview: &Overview) -> Panel {
    let mut strategies = Vec::from_iter(overview.strategies.iter().filter(|it| it.armed_orders > 0));
    strategies.sort_by_key(|it| Reverse(it.armed_orders));
    let rows = strategies.into_iter().map(|it| vec![cell(&it.name), cell(grouped(it.armed_orders))]);
    Panel::new(&["*STRATEGY", ">ARMED"], rows)
}

fn fills(overview: &Overview) -> Panel {
    let rows = overview.fills.iter();
    let rows =
        rows.map(|it| vec![cell(&it.symbol), side(it.side), cell(grouped(it.qty)), cell(it.price), clock(it.time_ns)]);
    Panel::new(&["*FILL", "", ">QTY", ">PRICE", ">AT"], rows).endless()
}

fn refusals(overview: &Overview) -> Panel {
    let rows = overview.refusals.iter().map(|it| vec![clock(it.time_ns), cell(it.id), cell(&it.text).yellow()]);
    Panel::new(&["REFUSED", ">ID", "*WHY"], rows).endless()
}

fn side(side: Side) -> Span<'static> {
    if side == Side::Buy { "B".green() } else { "S".red() }
}

fn clock(time_ns: u64) -> Span<'static> {
    cell(format_args!("{:.0}", Ist(time_ns).time()))
}

fn heat(percent: u64) -> Color {
    match percent {
        ..75 => Color::Green,
        75..90 => Color::Yellow,
        _ => Color::Red,
    }
}
