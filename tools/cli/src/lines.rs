//! Standard input as lines of bounded length, read on a thread of their own.

use std::io::{self, BufRead, Read};
use std::thread;

use boltline_market::text;

use crate::failure::{Failure, Result};

/// Five times a mass quote of 100 entries.
pub const MAX_LINE_BYTES: usize = 64 * 1024;

/// A line that is not blank, without the white space round it, or why it cannot be read.
pub struct Line {
    /// The first is 1, and blank lines count.
    pub number: u64,
    pub text: Result<String, String>,
}

/// Gives each line to `take`, and then `None`. It stops early if `take` returns false.
pub fn spawn(mut take: impl FnMut(Option<Line>) -> bool + Send + 'static) -> Result {
    let read = move || {
        if lines(io::stdin().lock()).all(|line| take(Some(line))) {
            take(None);
        }
    };
    thread::Builder::new().name("stdin".into()).spawn(read).map(drop).map_err(Failure::runtime)
}

fn lines(mut input: impl BufRead) -> impl Iterator<Item = Line> {
    let mut is_broken = false;
    let next = move |number| {
        if is_broken {
            return None;
        }
        let text = next_line(&mut input).unwrap_or_else(|error| {
            is_broken = true;
            Some(Err(format!("standard input cannot be read: {error}")))
        })?;
        Some(Line { number, text })
    };
    (1..).map_while(next).filter(|line| !line.text.as_ref().is_ok_and(String::is_empty))
}

fn next_line(input: &mut impl BufRead) -> io::Result<Option<Result<String, String>>> {
    let mut bytes = Vec::new();
    if input.by_ref().take(MAX_LINE_BYTES as u64 + 1).read_until(b'\n', &mut bytes)? == 0 {
        return Ok(None);
    }
    if bytes.len() > MAX_LINE_BYTES && bytes.last() != Some(&b'\n') {
        input.skip_until(b'\n')?;
        return Ok(Some(Err(format!("the line is longer than {MAX_LINE_BYTES} bytes"))));
    }
    Ok(Some(match str::from_utf8(&bytes) {
        _ if bytes.contains(&0) => Err("the line has NUL bytes, as UTF-16 does: send UTF-8".to_owned()),
        Ok(_) => Ok(text::decode(&bytes).trim().to_owned()),
        Err(error) => Err(format!("the line is not UTF-8 at byte {}", error.valid_up_to() + 1)),
    }))
}
