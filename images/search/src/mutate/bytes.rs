//! Changes that heed no format. They reach the most new code, but few of their results are valid.

use super::Mutator;
use crate::substitute::Edit;

impl Mutator<'_> {
    pub fn byte_edit(&mut self, bytes: &[u8], donor: &[u8]) -> Edit {
        let piece = self.piece(bytes);
        let at = if self.random.one_in(8) { bytes.len() } else { piece.start };
        let (before, one_byte) = (at..at, at..bytes.len().min(at + 1));
        let old_byte = bytes.get(at).copied().unwrap_or(b'a');
        match self.random.below(25) {
            0 => (one_byte, vec![old_byte ^ 1 << self.random.below(8)]),
            1 => (one_byte, vec![self.random.below(256) as u8]),
            2 => (one_byte, vec![old_byte.wrapping_add(self.random.below(17) as u8).wrapping_sub(8)]),
            3 => (before, vec![b' ' + self.random.below(95) as u8]),
            4 => (before, vec![*self.random.pick(b"\n\n  \t\r")]),
            5 | 6 => (piece, Vec::new()),
            7 => (at..bytes.len(), Vec::new()),
            8..=10 => (before, self.word()),
            11 => (piece, self.word()),
            12 => (one_byte, self.word()),
            13 => {
                let most = *self.random.pick(&[1, 1, 3, 3, 20]);
                (piece.start..piece.start, bytes[piece].repeat(1 + self.random.below(most)))
            }
            14 => (before, bytes[self.piece(bytes)].to_vec()),
            15 => (before, donor[self.piece(donor)].to_vec()),
            16 => (piece, donor[self.piece(donor)].to_vec()),
            17 => (at..bytes.len(), donor[self.piece(donor).start * self.random.below(2)..].to_vec()),
            18 => (bytes.len()..bytes.len(), donor.to_vec()),
            19 | 20 => {
                let at = self.line(bytes).end;
                (at..at, donor[self.line(donor)].to_vec())
            }
            21 | 22 => self.text_edit(bytes, donor),
            23 => self.renumber(bytes),
            _ => self.binary_number(bytes, at),
        }
    }

    pub(super) fn binary_number(&mut self, bytes: &[u8], at: usize) -> Edit {
        let (value, size) = (self.integer(0) as i64, *self.random.pick(&[1, 2, 4]));
        let span = at..bytes.len().min(at + size);
        if self.random.one_in(2) {
            (span, value.to_le_bytes()[..size].to_vec())
        } else {
            (span, value.to_be_bytes()[8 - size..].to_vec())
        }
    }
}
