//! The rows' figures, judged and printed.

use crate::Result;

#[derive(Clone, Copy)]
pub enum Goal {
    None,
    AtMost(f64),
    AtLeast(f64),
}

pub struct Row {
    pub key: &'static str,
    pub goal: Goal,
    /// `--guard` fails above this. Only counts have one, since times depend on the machine.
    pub ceiling: Option<f64>,
}

pub struct Figure {
    /// `None` if a tool that it needs is missing.
    pub value: Option<f64>,
    /// Absolute times, spread, and whatever a reader must know to quote it.
    pub detail: String,
}

impl Figure {
    pub fn new(value: f64, detail: impl Into<String>) -> Self {
        Self { value: Some(value), detail: detail.into() }
    }

    pub fn missing(why: &str) -> Self {
        Self { value: None, detail: why.to_owned() }
    }

    /// Adds a remark, unless it is empty.
    pub fn noting(mut self, remark: &str) -> Self {
        if !remark.is_empty() {
            self.detail = format!("{}; {remark}", self.detail);
        }
        self
    }

    fn number(&self) -> String {
        match self.value.filter(|value| value.is_finite()) {
            None => "null".to_owned(),
            Some(value) if value.fract() == 0.0 || value >= 1000.0 => format!("{value:.0}"),
            Some(value) if value >= 10.0 => format!("{value:.1}"),
            Some(value) => format!("{value:.3}"),
        }
    }
}

#[derive(Default)]
pub struct Card(Vec<(&'static Row, Figure)>);

impl Card {
    pub fn add(&mut self, rows: &'static [Row], figures: Vec<Figure>) {
        assert_eq!(rows.len(), figures.len(), "a group gives one figure for each of its rows");
        self.0.extend(rows.iter().zip(figures));
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn json(&self) -> String {
        let pairs = self.0.iter().map(|(row, figure)| format!("\"{}\":{}", row.key, figure.number()));
        format!("{{{}}}", pairs.collect::<Vec<_>>().join(","))
    }

    pub fn text(&self) -> String {
        self.lines(|key, number, goal, detail| format!("{key:<32} {number:>8}  {goal:<15} {detail}\n"))
    }

    pub fn markdown(&self) -> String {
        let body = self.lines(|key, number, goal, detail| format!("| `{key}` | {number} | {goal} | {detail} |\n"));
        format!("| Row | Figure | Goal | Detail |\n|---|--:|---|---|\n{body}")
    }

    fn lines(&self, line: impl Fn(&str, &str, &str, &str) -> String) -> String {
        let lines = self.0.iter().map(|(row, figure)| {
            let verdict = |is_met: &dyn Fn(f64) -> bool| match figure.value {
                Some(value) if is_met(value) => "met",
                Some(_) => "MISSED",
                None => "unknown",
            };
            let goal = match row.goal {
                Goal::None => String::new(),
                Goal::AtMost(goal) => format!("≤ {goal} {}", verdict(&|value| value <= goal)),
                Goal::AtLeast(goal) => format!("≥ {goal} {}", verdict(&|value| value >= goal)),
            };
            line(row.key, &figure.number(), &goal, &figure.detail)
        });
        lines.collect()
    }

    /// A count that could not be taken fails too.
    pub fn guard(&self) -> Result<()> {
        let breaches = self.0.iter().filter_map(|(row, figure)| {
            let ceiling = row.ceiling.filter(|&ceiling| figure.value.is_none_or(|value| value > ceiling))?;
            Some(format!("{} is {}, and its ceiling is {ceiling}", row.key, figure.number()))
        });
        let breaches: Vec<String> = breaches.collect();
        if breaches.is_empty() { Ok(()) } else { Err(breaches.join("; ").into()) }
    }
}
