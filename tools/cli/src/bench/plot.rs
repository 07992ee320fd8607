//! The percentile plot: each further nine takes the same width, and each tenfold time the same height.

use boltline::Stage;

use super::report::Series;
use super::schedule::Times;

const WIDTH: f64 = 900.0;
const LEFT: f64 = 84.0;
const RIGHT: f64 = 680.0;
const TOP: f64 = 92.0;
const BOTTOM: f64 = 442.0;
/// Points on each curve.
const STEPS: u32 = 240;
const MEDIAN_NINES: f64 = std::f64::consts::LOG10_2;
const LABEL_HEIGHT: f64 = 19.0;
const NOTE_HEIGHT: f64 = 17.0;
const NOTE_CHARS: usize = 125;

/// It has a card of its own, so it can be read on any page. The colours stay apart for colour-blind readers.
const STYLE: &str = "\
text{font:13px system-ui,-apple-system,'Segoe UI',Helvetica,Arial,sans-serif;fill:#57606a}
.card{fill:#fff;stroke:#d0d7de}.grid{stroke:#e6e9ed}.title{font-size:19px;font-weight:600;fill:#1f2328}
.note{font-size:11.5px}.name{fill:currentColor;font-weight:600}.floor .name{font-weight:400}
polyline,.leader{fill:none;stroke:currentColor;stroke-width:2.2;stroke-linejoin:round;stroke-linecap:round}
.floor polyline{stroke-width:1.5;stroke-dasharray:4 5}.leader{stroke-width:1;opacity:.4}
.ring{color:#a8508c}.checks{color:#00845f}.send{color:#c45500}.round_trip{color:#0969da}.from_schedule{color:#424a53}
@media(prefers-color-scheme:dark){
text{fill:#9da7b3}.card{fill:#0d1117;stroke:#30363d}.grid{stroke:#21262d}.title{fill:#f0f6fc}
.ring{color:#e49ccb}.checks{color:#3fcf9c}.send{color:#ffa657}.round_trip{color:#58a6ff}.from_schedule{color:#d1d7e0}}";

fn label(series: &Series) -> String {
    let is_checks = series.stage == Stage::Checks.as_str();
    let name = if is_checks { "checks and encoding".into() } else { series.stage.replace('_', " ") };
    if series.floor { name + ", bare socket" } else { name }
}

struct Axes {
    /// 3 reaches the 99.9th percentile.
    nines: u32,
    /// Powers of ten of nanoseconds.
    decades: (u32, u32),
}

impl Axes {
    fn fitting<'a>(all: impl Iterator<Item = &'a Times> + Clone) -> Self {
        let most = |of: fn(&Times) -> u64| all.clone().map(of).max().unwrap_or(0);
        let decade_above = |n: u64| (n.max(2) - 1).ilog10() + 1;
        let low = all.clone().map(|times| times.min().max(1).ilog10()).min().unwrap_or(0);
        Self { nines: decade_above(most(Times::len)), decades: (low, decade_above(most(Times::max)).max(low + 1)) }
    }

    fn x(&self, nines: f64) -> f64 {
        LEFT + (RIGHT - LEFT) * nines / f64::from(self.nines)
    }

    fn y(&self, ns: u64) -> f64 {
        let (low, high) = (f64::from(self.decades.0), f64::from(self.decades.1));
        BOTTOM - (BOTTOM - TOP) * ((ns.max(1) as f64).log10() - low) / (high - low)
    }

    fn grid(&self) -> Vec<String> {
        let across = (self.decades.0..=self.decades.1).map(|decade| {
            let (y, unit) = (self.y(10_u64.pow(decade)), (decade / 3).min(3));
            let time = format!("{} {}", 10_u64.pow(decade - unit * 3), ["ns", "µs", "ms", "s"][unit as usize]);
            let line = format!(r#"<path class="grid" d="M{LEFT} {y:.1}H{RIGHT}"/>"#);
            line + &text(LEFT - 10.0, y + 4.5, r#"text-anchor="end""#, &time)
        });
        let up = std::iter::once(MEDIAN_NINES).chain((1..=self.nines).map(f64::from)).map(|nines| {
            let (x, percent) = (self.x(nines), 100.0 - 100.0 / 10_f64.powf(nines));
            let percent = format!("{percent:.*}%", (nines as usize).saturating_sub(2));
            let line = format!(r#"<path class="grid" d="M{x:.1} {TOP}V{BOTTOM}"/>"#);
            line + &text(x, BOTTOM + 22.0, r#"text-anchor="middle""#, &percent)
        });
        across.chain(up).collect()
    }

    /// It ends at the longest time, where the samples run out.
    fn curve(&self, times: &Times) -> Vec<(f64, f64)> {
        let last = (times.len() as f64).log10();
        let point = |step| {
            let nines = last * f64::from(step) / f64::from(STEPS);
            (self.x(nines), self.y(times.value_at_quantile(1.0 - 10_f64.powf(-nines))))
        };
        (0..STEPS).map(point).chain([(self.x(last), self.y(times.max()))]).collect()
    }
}

pub fn draw(title: &str, notes: &[String], stages: &[Series]) -> String {
    let mut shown: Vec<&Series> = stages.iter().collect();
    shown.sort_by_key(|series| std::cmp::Reverse(series.times.max()));
    let axes = Axes::fitting(shown.iter().map(|series| &series.times));
    let height = BOTTOM + 54.0 + NOTE_HEIGHT * notes.len() as f64;
    let mut parts = vec![
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" viewBox="0 0 {WIDTH} {height}" role="img">"#
        ),
        format!("<title>Latency by percentile. {}</title>\n<style>\n{STYLE}\n</style>", escaped(title)),
        format!(r#"<rect class="card" x=".5" y=".5" width="{}" height="{}" rx="10"/>"#, WIDTH - 1.0, height - 1.0),
        text(28.0, 40.0, r#"class="title""#, "Latency by percentile"),
        text(28.0, 62.0, "", title),
    ];
    parts.extend(axes.grid());
    let label_ys = spread(shown.iter().map(|series| axes.y(series.times.max())).collect());
    for (series, label_y) in shown.iter().zip(label_ys) {
        let curve = axes.curve(&series.times);
        let points: Vec<String> = curve.iter().map(|(x, y)| format!("{x:.1},{y:.1}")).collect();
        let (end, end_y) = (&points[points.len() - 1], axes.y(series.times.max()));
        parts.extend([
            format!(r#"<g class="{}{}">"#, series.stage, if series.floor { " floor" } else { "" }),
            format!(r#"<polyline points="{}"/>"#, points.join(" ")),
            format!(r#"<path class="leader" d="M{end}H{}l16 {:.1}"/>"#, RIGHT + 4.0, label_y - end_y),
            text(RIGHT + 26.0, label_y + 4.5, r#"class="name""#, &label(series)) + "</g>",
        ]);
    }
    for (line, note) in (0..).zip(notes) {
        let fitting: String = note.chars().take(NOTE_CHARS).collect();
        parts.push(text(28.0, BOTTOM + 52.0 + NOTE_HEIGHT * f64::from(line), r#"class="note""#, &fitting));
    }
    parts.join("\n") + "\n</svg>\n"
}

/// Moves labels, given from the top down, until none overlaps another or hangs below the plot.
fn spread(mut ys: Vec<f64>) -> Vec<f64> {
    let mut free = TOP;
    for y in &mut ys {
        *y = y.max(free);
        free = *y + LABEL_HEIGHT;
    }
    free = BOTTOM;
    for y in ys.iter_mut().rev() {
        *y = y.min(free);
        free = *y - LABEL_HEIGHT;
    }
    ys
}

fn text(x: f64, y: f64, attributes: &str, content: &str) -> String {
    format!(r#"<text x="{x:.1}" y="{y:.1}" {attributes}>{}</text>"#, escaped(content))
}

/// A note can quote the exchange.
fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

#[cfg(test)]
mod tests {
    use std::time::UNIX_EPOCH;

    use super::super::schedule::no_times;
    use super::*;

    fn times(samples_ns: impl IntoIterator<Item = u64>) -> Times {
        let mut times = no_times();
        samples_ns.into_iter().for_each(|ns| times.saturating_record(ns));
        times
    }

    #[test]
    fn the_slowest_hundredth_begins_at_the_second_nine() {
        let times = times([10; 990].into_iter().chain([100; 10]));
        let axes = Axes::fitting([&times].into_iter());
        assert_eq!((axes.nines, axes.decades), (3, (1, 2)));
        for (x, y) in axes.curve(&times).into_iter().filter(|(x, _)| (x - axes.x(2.0)).abs() > 1.0) {
            assert_eq!(y, if x < axes.x(2.0) { BOTTOM } else { TOP }, "{x}");
        }
    }

    #[test]
    fn one_sample_or_extreme_ones_stay_on_the_plot() {
        for times in [times([0]), times([1000]), times([0, u64::MAX])] {
            let curve = Axes::fitting([&times].into_iter()).curve(&times);
            assert!(curve.iter().all(|(x, y)| (LEFT..=RIGHT).contains(x) && (TOP..=BOTTOM).contains(y)), "{curve:?}");
        }
    }

    #[test]
    fn labels_do_not_overlap() {
        assert_eq!(spread(vec![100.0, 101.0, BOTTOM, BOTTOM]), [100.0, 119.0, BOTTOM - 19.0, BOTTOM]);
    }

    #[test]
    fn a_note_stays_text() {
        let svg = draw("", &["<script>&".into()], &[Series::new("send", false, UNIX_EPOCH, vec![times([5])])]);
        assert!(svg.contains(">&lt;script&gt;&amp;</text>"), "{svg}");
    }
}
