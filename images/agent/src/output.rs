//! What a command printed. Of a long output the model is shown both ends, and can read the rest from a file.

use crate::wording;

const FILE: &str = "long-output.txt";
/// The file is stored with the agent's others, and a command may print without end.
const MOST_SAVED: usize = 2 << 20;

pub struct Output {
    /// Bytes shown of the start, and as many of the end.
    half: usize,
    start: Vec<u8>,
    end: Vec<u8>,
    bytes: usize,
    line_ends: usize,
}

impl Output {
    pub fn new(shown: usize) -> Self {
        Self { half: shown / 2, start: Vec::new(), end: Vec::new(), bytes: 0, line_ends: 0 }
    }

    pub fn push(&mut self, more: &[u8]) {
        self.bytes += more.len();
        self.line_ends += count_line_ends(more);
        self.start.extend_from_slice(&more[..more.len().min(MOST_SAVED - self.start.len())]);
        self.end.extend_from_slice(more);
        self.end.drain(..self.end.len().saturating_sub(self.half));
    }

    pub fn into_text(self, command: &str) -> String {
        if self.bytes <= 2 * self.half {
            return String::from_utf8_lossy(&self.start).into_owned();
        }
        let path = std::env::temp_dir().join(FILE);
        // Reading too large a part of the file must not replace it.
        let is_saved = !command.contains(FILE) && std::fs::write(&path, &self.start).is_ok();
        let saved = is_saved.then_some((path.as_path(), self.bytes <= MOST_SAVED));
        let start = &self.start[..self.half];
        let lines = (count_line_ends(start) + 1, self.line_ends - count_line_ends(&self.end) + 1);
        let note = wording::output_left_out(self.bytes - 2 * self.half, lines, saved);
        format!("{}{note}{}", String::from_utf8_lossy(start), String::from_utf8_lossy(&self.end))
    }
}

fn count_line_ends(bytes: &[u8]) -> usize {
    bytes.iter().filter(|&&byte| byte == b'\n').count()
}
