//! A chart of figures against the time of day, as SVG. Floats only place what is drawn.

use std::fmt::{self, Display, Formatter};

use boltline_base::Time;
use boltline_market::india;

const WIDTH: f64 = 900.0;
const HEIGHT: f64 = 230.0;
const LEFT: f64 = 80.0;
const RIGHT: f64 = WIDTH - 40.0;
const TOP: f64 = 40.0;
const BOTTOM: f64 = HEIGHT - 30.0;
/// They can be told apart without colour vision. A chart has no more lines than this.
pub(super) const COLOURS: [&str; 4] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7"];
const SECOND_NS: u64 = 1_000_000_000;
const TIME_STEPS_S: [u64; 13] = [1, 2, 5, 10, 15, 30, 60, 120, 300, 900, 1_800, 3_600, 10_800];

/// Each value holds until the next.
pub(super) struct Series {
    pub name: String,
    pub values: Vec<(u64, i64)>,
}

pub(super) struct Chart<'a> {
    pub title: &'a str,
    pub series: Vec<Series>,
    pub from_ns: u64,
    pub to_ns: u64,
    pub label: fn(i64) -> String,
}

/// Text that is safe in HTML and SVG.
pub(super) fn escaped(text: impl Display) -> String {
    text.to_string().replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// The least of 1, 2 or 5 times a power of ten that cuts `span` into at most four.
fn step_for(span: i128) -> i128 {
    let mut steps = (0..20).flat_map(|power| [1, 2, 5].map(|digit| digit * 10_i128.pow(power)));
    steps.find(|step| 4 * step >= span).unwrap_or(span)
}

impl Display for Chart<'_> {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let values = self.series.iter().flat_map(|series| &series.values).map(|&(_, value)| i128::from(value));
        let (least, most) = values.fold((0, 1), |(least, most), value| (value.min(least), value.max(most)));
        let step = step_for(most - least);
        let (low, high) = (least.div_euclid(step), -(-most).div_euclid(step));
        let span_ns = self.to_ns.saturating_sub(self.from_ns).max(1);
        let x = |time_ns: u64| LEFT + (RIGHT - LEFT) * time_ns.saturating_sub(self.from_ns) as f64 / span_ns as f64;
        let y = |value: i128| BOTTOM - (BOTTOM - TOP) * (value - low * step) as f64 / ((high - low) * step) as f64;

        let title = escaped(self.title);
        writeln!(out, r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" role="img""#)?;
        writeln!(out, r##" aria-label="{title}" font-family="sans-serif" font-size="12" fill="#444">"##)?;
        writeln!(out, r#"<text x="{LEFT}" y="22" font-size="14" font-weight="bold">{title}</text>"#)?;
        for value in (low..=high).map(|line| line * step) {
            let (y, colour) = (y(value), if value == 0 { "#888" } else { "#e4e4e4" });
            let label = (self.label)(value.clamp(i64::MIN.into(), i64::MAX.into()) as i64);
            writeln!(out, r#"<path d="M{LEFT} {y:.1}H{RIGHT}" stroke="{colour}"/>"#)?;
            writeln!(out, r#"<text x="{}" y="{:.1}" text-anchor="end">{label}</text>"#, LEFT - 8.0, y + 4.0)?;
        }
        let fitting = TIME_STEPS_S.into_iter().map(|it| it * SECOND_NS).find(|step_ns| 8 * step_ns >= span_ns);
        let step_ns = fitting.unwrap_or(21_600 * SECOND_NS);
        let ahead_ns = u64::from(india().seconds().unsigned_abs()) * SECOND_NS;
        let first_ns = (self.from_ns + ahead_ns).next_multiple_of(step_ns) - ahead_ns;
        for time_ns in (first_ns..=self.to_ns).step_by(step_ns as usize) {
            let (x, clock) = (x(time_ns), Time::from_unix_ns(time_ns).clock().to_string());
            writeln!(out, r##"<path d="M{x:.1} {TOP}V{BOTTOM}" stroke="#e4e4e4"/>"##)?;
            writeln!(out, r#"<text x="{x:.1}" y="{}" text-anchor="middle">{clock:.8}</text>"#, BOTTOM + 18.0)?;
        }
        let mut legend = String::new();
        for (series, colour) in self.series.iter().zip(COLOURS) {
            write!(out, r#"<path fill="none" stroke="{colour}" stroke-width="1.5" d=""#)?;
            for (place, &(time_ns, value)) in series.values.iter().enumerate() {
                let (x, y) = (x(time_ns), y(value.into()));
                if place == 0 { write!(out, "M{x:.1} {y:.1}") } else { write!(out, "H{x:.1}V{y:.1}") }?;
            }
            writeln!(out, r#""/>"#)?;
            legend += &format!(r#"<tspan fill="{colour}">&#160;&#160;{}</tspan>"#, escaped(&series.name));
        }
        writeln!(out, r#"<text x="{RIGHT}" y="22" text-anchor="end">{legend}</text></svg>"#)
    }
}
