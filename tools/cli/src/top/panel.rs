//! A table under a heading, which says so when it has more rows than room.

use std::fmt::Display;

use ratatui::Frame;
use ratatui::layout::{Alignment, Rect};
use ratatui::style::{Color, Style, Stylize};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Row, Table};

use crate::output::printable;
use crate::table::grouped;

/// The least room for the column that may be cut short, and the most that it takes beyond its need.
const ELASTIC: usize = 10;

pub struct Panel {
    /// `>` starts that of a column of numbers, and `*` that of the one column that may be cut short. A column of
    /// numbers that starts with `>?` goes before anything is cut.
    headings: Vec<&'static str>,
    rows: Vec<Vec<Span<'static>>>,
    /// How many rows there are to tell of, if the last line is to count those that are not shown.
    total: Option<usize>,
}

/// Control characters in it are escaped.
pub fn cell(text: impl Display) -> Span<'static> {
    Span::raw(printable(text))
}

impl Panel {
    pub fn new(headings: &[&'static str], rows: impl Iterator<Item = Vec<Span<'static>>>) -> Self {
        let rows: Vec<_> = rows.collect();
        Self { headings: headings.to_vec(), total: Some(rows.len()), rows }
    }

    pub fn out_of(self, total: usize) -> Self {
        Self { total: Some(total.max(self.rows.len())), ..self }
    }

    /// For a list of the latest, whose older rows nobody misses.
    pub fn endless(self) -> Self {
        Self { total: None, ..self }
    }

    /// The lines that it would like.
    pub fn height(&self) -> u16 {
        1 + self.total.unwrap_or(self.rows.len()).clamp(1, 1000) as u16
    }

    pub fn render(mut self, frame: &mut Frame<'_>, area: Rect) {
        let room = usize::from(area.height.saturating_sub(1));
        let total = self.total.filter(|&total| total > room.min(self.rows.len()));
        self.rows.truncate(room.saturating_sub(total.is_some().into()));
        let footnote = match total {
            Some(total) => format!("and {} more", grouped(total - self.rows.len())),
            None if self.rows.is_empty() => "none".to_owned(),
            None => String::new(),
        };
        let footer = Rect { y: area.y + 1 + self.rows.len() as u16, height: 1, ..area };
        frame.render_widget(self.table(area.width.into()), area);
        frame.render_widget(footnote.dim(), footer.intersection(area));
    }

    /// A number is never cut short: the last columns go instead.
    fn table(&self, room: usize) -> Table<'static> {
        let titles = self.headings.iter().map(|heading| Span::raw(heading.trim_start_matches(['>', '*', '?'])));
        let titles: Vec<Span<'static>> = titles.collect();
        let widest =
            |column: usize| self.rows.iter().chain([&titles]).map(|row| row[column].width()).max().unwrap_or(0);
        let mut widths: Vec<usize> = (0..titles.len()).map(widest).collect();
        let elastic = self.headings.iter().position(|heading| heading.starts_with('*')).unwrap_or(0);
        let wanted = std::mem::take(&mut widths[elastic]);
        let spare = |widths: &[usize]| room.saturating_sub(widths.iter().sum::<usize>() + widths.len() - 1);
        let least = |last: usize| if self.headings[last].starts_with(">?") { wanted } else { wanted.min(ELASTIC) };
        while widths.len() > elastic + 1 && spare(&widths) < least(widths.len() - 1) {
            widths.pop();
        }
        widths[elastic] = spare(&widths).min(wanted + 2 * ELASTIC);
        let row = |cells: &Vec<Span<'static>>| {
            Row::new(cells.iter().zip(&self.headings).zip(&widths).map(|((it, heading), &width)| {
                let side = if heading.starts_with('>') { Alignment::Right } else { Alignment::Left };
                Line::from(cut(it, width)).alignment(side)
            }))
        };
        let header = row(&titles).style(Style::new().fg(Color::Black).bg(Color::Cyan));
        Table::new(self.rows.iter().map(row), widths.iter().map(|&width| width as u16)).header(header)
    }
}

fn cut(whole: &Span<'static>, width: usize) -> Span<'static> {
    if whole.width() <= width {
        return whole.clone();
    }
    Span::styled(whole.content.chars().take(width.saturating_sub(1)).chain(['…']).collect::<String>(), whole.style)
}
