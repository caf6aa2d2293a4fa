//! Unsafe code that the C interface does not call for.

use crate::tokens::{Place, Sequence};
use proc_macro2::Delimiter;

/// Counts `unsafe` keywords. Nothing calls into an executable, so it has no boundary, whatever it exports.
pub fn unsafe_outside(sequences: &[Sequence], is_library: bool) -> usize {
    let count = |sequence: &Sequence| {
        sequence.positions_of("unsafe").filter(|&at| is_outside(sequence, at, is_library)).count()
    };
    sequences.iter().map(count).sum()
}

/// Of the `unsafe` at this position.
pub fn is_outside(sequence: &Sequence, at: usize, is_library: bool) -> bool {
    let next = sequence.past_extern(at + 1);
    if matches!(sequence.place, Place::Attribute | Place::Foreign) {
        false
    } else if sequence.is_word(next, "fn") {
        sequence.is_function(next) && !(is_library && sequence.is_exported(next))
    } else {
        let only_declares = next > at + 1 && sequence.is_group(next, Delimiter::Brace);
        !(only_declares || is_library && sequence.place == Place::Exported)
    }
}
