//! Where code breaks the rule of `--safe-only`. Unlike a figure, this must hold against code that tries to hide.
//!
//! No macro of a translation can make up a keyword, so every `unsafe` is written somewhere in its files. But a macro
//! can take one from where it looks harmless, so in a macro only what is plainly an exported function is let through.

use crate::{
    boundary,
    tokens::{self, Macro, Place, Sequence},
};
use proc_macro2::{Delimiter, TokenStream};
use std::collections::BTreeSet;

/// A line, and the word on it.
type Found = (usize, &'static str);

/// `text` may also be data that the code includes as a string.
pub fn in_file(text: &str, is_library: bool) -> BTreeSet<Found> {
    let text = text.trim_start_matches('\u{feff}');
    // Whether the compiler skips a first line that starts with `#!` depends on how the file is included.
    let past_shebang = text.strip_prefix("#!").and_then(|rest| rest.find('\n').map(|end| &rest[end..]));
    let readings: Vec<TokenStream> = [text].into_iter().chain(past_shebang).flat_map(str::parse).collect();
    if readings.is_empty() {
        return in_plain_text(text);
    }
    let sequences = readings.into_iter().flat_map(tokens::sequences);
    sequences.flat_map(|sequence| in_sequence(&sequence, is_library)).collect()
}

fn in_sequence(sequence: &Sequence, is_library: bool) -> Vec<Found> {
    let found = |at: usize| {
        let word = match sequence.word(at)?.as_str() {
            "unsafe" if sequence.is_word(at, "unsafe") && is_forbidden(sequence, at, is_library) => "unsafe",
            // These three do what unsafe code does, without the keyword.
            "safe" if sequence.place == Place::Foreign && !is_a_name(sequence, at) => "safe",
            "global_asm" => "global_asm",
            "link_section" if sequence.place == Place::Attribute || sequence.in_macro.is_some() => "link_section",
            _ => return None,
        };
        Some((sequence.tokens[at].span().start().line, word))
    };
    (0..sequence.tokens.len()).filter_map(found).collect()
}

fn is_a_name(sequence: &Sequence, at: usize) -> bool {
    sequence.is_mark(at + 1, ':') || sequence.is_word(at.wrapping_sub(1), "fn")
}

fn is_forbidden(sequence: &Sequence, at: usize, is_library: bool) -> bool {
    let next = sequence.past_extern(at + 1);
    let is_block = sequence.is_group(at + 1, Delimiter::Brace);
    let Some(in_macro) = sequence.in_macro else {
        // A macro can fill such a block with `safe` functions.
        if next > at + 1 && holds_a_macro(sequence, next) {
            return true;
        }
        // Anything else after the word is prose in a file of data.
        let is_code = is_block || ["fn", "impl", "trait"].iter().any(|word| sequence.is_word(next, word));
        return is_code && boundary::is_outside(sequence, at, is_library);
    };
    let is_in_export = is_block && sequence.place == Place::Exported;
    let begins_export = sequence.is_function(next) && sequence.is_exported(next);
    let marks_export = in_macro == Macro::Definition && sequence.place == Place::Attribute && sequence.names_export();
    !is_library || sequence.is_movable || !(is_in_export || begins_export || marks_export)
}

fn holds_a_macro(sequence: &Sequence, at: usize) -> bool {
    let Some(proc_macro2::TokenTree::Group(block)) = sequence.tokens.get(at) else { return false };
    tokens::sequences(block.stream()).iter().any(|inner| inner.in_macro.is_some())
}

/// A file that is not made of Rust's tokens is data, unless the compiler is more lenient than our reader.
fn in_plain_text(text: &str) -> BTreeSet<Found> {
    let opens_block = |&(at, word): &(usize, &str)| text[at + word.len()..].trim_start().starts_with('{');
    let line_of = |(at, _)| (text[..at].matches('\n').count() + 1, "unsafe");
    text.match_indices("unsafe").find(opens_block).map(line_of).into_iter().collect()
}
