//! `boltline top`: a live view of an engine. It only looks.

mod panel;
mod screen;
#[cfg(test)]
mod tests;

use std::io::{self, IsTerminal};
use std::thread;
use std::time::Duration;

use boltline::operator::Operator;
use crossbeam_channel::Receiver;
use ratatui::DefaultTerminal;
use ratatui::crossterm::event::{self, Event, KeyCode, KeyModifiers};

use self::screen::Sight;
use crate::ctl::Target;
use crate::failure::{Failure, Result};
use crate::process::Interrupts;

const REFRESH: Duration = Duration::from_millis(500);
const KEY_WAIT: Duration = Duration::from_millis(100);
/// Of each session's. More would not fit a screen, and each one costs the session time.
const MOST_ORDERS: usize = 64;

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  boltline top desk/boltline.toml\n  boltline top /var/lib/boltline")]
pub struct Args {
    #[command(flatten)]
    target: Target,
}

pub fn run(args: Args) -> Result {
    let operator = args.target.open()?;
    require_a_terminal()?;
    let interrupted = Interrupts::catch()?.on_first(|| ())?;
    show(operator, || interrupted.is_set())
}

pub fn require_a_terminal() -> Result {
    let advice = "the live view needs a terminal; for a script, use `boltline ctl status --json`";
    if io::stdout().is_terminal() { Ok(()) } else { Err(Failure::input(advice)) }
}

/// Takes over the terminal until the user quits or `is_over`.
pub fn show(operator: Operator, is_over: impl Fn() -> bool) -> Result {
    let sights = watch(operator)?;
    let shown = ratatui::try_init().and_then(|mut terminal| draw(&mut terminal, &sights, is_over));
    shown
        .and(ratatui::try_restore())
        .map_err(|why| Failure::runtime(format_args!("the terminal cannot be used: {why}")))
}

/// A thread does the asking, so that the keys work while an engine is silent. It ends once nobody is looking.
fn watch(operator: Operator) -> Result<Receiver<Sight>> {
    let (sender, sights) = crossbeam_channel::bounded(1);
    let look = move || {
        while sender.send(Sight::of(&operator, MOST_ORDERS)).is_ok() {
            thread::sleep(REFRESH);
        }
    };
    thread::Builder::new().name("watch".into()).spawn(look).map(|_| sights).map_err(Failure::runtime)
}

fn draw(terminal: &mut DefaultTerminal, sights: &Receiver<Sight>, is_over: impl Fn() -> bool) -> io::Result<()> {
    let mut sight = Sight::nothing("waiting for the engine".into());
    while !is_over() {
        sight = sights.try_recv().unwrap_or(sight);
        terminal.draw(|frame| screen::render(frame, &sight, sight.taken.elapsed()))?;
        if event::poll(KEY_WAIT)? && is_quit(&event::read()?) {
            break;
        }
    }
    Ok(())
}

pub fn is_quit(event: &Event) -> bool {
    let Event::Key(key) = event else { return false };
    matches!(key.code, KeyCode::Char('q' | 'Q') | KeyCode::Esc)
        || (key.code, key.modifiers) == (KeyCode::Char('c'), KeyModifiers::CONTROL)
}
