//! Unsafe code that the C interface does not call for.

use crate::tokens::{Place, Sequence};
use proc_macro2::Delimiter;

/// Counts `unsafe` keywords. Nothing calls into an executable, so it has no boundary, whatever it exports.
pub fn unsafe_outside(sequences: &[Sequence], is_library: bool) -> usize {
    let counts = |sequence: &Sequence, at: usize| {
        let next = sequence.past_extern(at + 1);
        if matches!(sequence.place, Place::Attribute | Place::Foreign) {
            false
        } else if sequence.is_word(next, "fn") {
            sequence.is_function(next) && !(is_library && sequence.is_exported(next))
        } else {
            let only_declares = next > at + 1 && sequence.is_group(next, Delimiter::Brace);
            !(only_declares || is_library && sequence.place == Place::Exported)
        }
    };
    sequences.iter().map(|sequence| sequence.positions_of("unsafe").filter(|&at| counts(sequence, at)).count()).sum()
}
