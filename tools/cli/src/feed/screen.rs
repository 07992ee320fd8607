//! A ladder that refreshes in a terminal.

use std::io;
use std::time::Duration;

use ratatui::DefaultTerminal;
use ratatui::crossterm::event;
use ratatui::style::{Style, Stylize};
use ratatui::text::Line;
use ratatui::widgets::{Paragraph, Wrap};

use super::ladder::Ladder;
use crate::failure::{Failure, Result};
use crate::top::is_quit;

/// It has the terminal until it is dropped.
pub struct Screen(DefaultTerminal);

impl Screen {
    pub fn open() -> Result<Self> {
        ratatui::try_init().map(Self).map_err(unusable)
    }

    /// Returns whether the user wants to go on.
    pub fn show(&mut self, ladder: &Ladder<'_>) -> Result<bool> {
        let style = if ladder.why_stale.is_some() { Style::new().dim() } else { Style::new() };
        let mut lines = vec![Line::from(format!("{}    q quits", ladder.title())).bold()];
        lines.extend(ladder.warning().map(|warning| Line::from(warning).red().bold().reversed()));
        lines.extend([ladder.facts()].into_iter().chain(ladder.levels()).map(|line| Line::styled(line, style)));
        let text = Paragraph::new(lines).wrap(Wrap { trim: false });
        self.0.draw(|frame| frame.render_widget(text, frame.area())).map_err(unusable)?;
        let is_over = event::poll(Duration::ZERO).map_err(unusable)? && is_quit(&event::read().map_err(unusable)?);
        Ok(!is_over)
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        // A terminal that cannot be restored has gone.
        ratatui::try_restore().ok();
    }
}

fn unusable(why: io::Error) -> Failure {
    Failure::runtime(format_args!("the terminal cannot be used: {why}"))
}
