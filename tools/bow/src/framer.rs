//! The lines of a gateway's stream.

/// A hundred times the longest message.
pub(crate) const MAX_LINE_BYTES: usize = 64 << 10;

/// Cuts bytes into lines of bounded length.
#[derive(Default)]
pub(crate) struct Framer {
    line: Vec<u8>,
    is_too_long: bool,
}

impl Framer {
    /// Each line that `bytes` complete, or `None` for one that was too long.
    pub(crate) fn push(&mut self, bytes: &[u8]) -> Vec<Option<String>> {
        let mut lines = Vec::new();
        for piece in bytes.split_inclusive(|byte| *byte == b'\n') {
            self.is_too_long |= self.line.len() + piece.len() > MAX_LINE_BYTES;
            if !self.is_too_long {
                self.line.extend(piece);
            }
            if piece.ends_with(b"\n") {
                let Framer { line, is_too_long } = std::mem::take(self);
                lines.push(
                    (!is_too_long).then(|| String::from_utf8_lossy(&line).trim_end_matches(['\r', '\n']).to_owned()),
                );
            }
        }
        lines
    }
}
