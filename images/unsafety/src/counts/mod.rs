//! The figures that are counted in the text of the source.

mod libc_calls;
mod programme;
mod unbuilt;

use crate::{Result, tokens};
use serde_json::{Value, json};
use std::fs;

/// Also gives the text that was counted. A file that is not Rust is data for `include_str!`, and is passed over.
pub fn measure(paths: &[&str]) -> Result<Value> {
    let mut unsafety = 0;
    let mut sequences = Vec::new();
    let mut texts = Vec::new();
    for path in paths {
        let bytes = fs::read(path).map_err(|error| format!("{path}: {error}"))?;
        let whole = String::from_utf8_lossy(&bytes);
        let Ok(text) = unbuilt::without_unbuilt_code(without_preamble(&whole)) else { continue };
        let Ok(file) = parse(&text) else { continue };
        let own = tokens::sequences(text.parse().map_err(|error| format!("{path}: {error}"))?);
        unsafety += programme::unsafety(&file, &own);
        sequences.extend(own);
        texts.push(text);
    }
    Ok(json!({ "unsafety": unsafety, "libc_calls": libc_calls::count(&sequences), "text": texts.join("\n") }))
}

/// Without a byte-order mark or a shebang.
fn without_preamble(text: &str) -> &str {
    let text = text.trim_start_matches('\u{feff}');
    match text.strip_prefix("#!") {
        Some(rest) if !rest.trim_start().starts_with('[') => rest.find('\n').map_or("", |end| &rest[end..]),
        _ => text,
    }
}

/// A file for `include!` may hold an expression, and no items.
fn parse(text: &str) -> syn::Result<syn::File> {
    syn::parse_file(text).or_else(|_| syn::parse_file(&format!("fn included() {{ {text}\n}}")))
}
