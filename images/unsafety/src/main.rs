//! Prints, as JSON, how much unsafe code a crate's files hold. docs/beyond-vectors.md defines each figure.
//!
//! Usage: `unsafety [--places] library|executable FILE...`
//!
//! With `--places` it prints instead a line `WORD LINE FILE` for each place that `--safe-only` forbids.

mod boundary;
mod libc_calls;
mod places;
mod programme;
mod tokens;

use std::{env, error::Error, fs, process::ExitCode, thread};

/// The parser recurses as deep as the code nests. Only the pages that it touches cost memory.
const STACK: usize = 512 << 20;

fn main() -> ExitCode {
    let measured = thread::Builder::new().stack_size(STACK).spawn(|| match run() {
        Ok(output) => {
            println!("{output}");
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("{error}");
            ExitCode::FAILURE
        }
    });
    measured.expect("a thread can start").join().unwrap_or(ExitCode::FAILURE)
}

fn run() -> Result<String, Box<dyn Error>> {
    let mut args = env::args().skip(1).peekable();
    let wants_places = args.next_if_eq("--places").is_some();
    let is_library = args.next().is_some_and(|kind| kind == "library");
    if wants_places { list_places(args, is_library) } else { measure(args, is_library) }
}

fn list_places(paths: impl Iterator<Item = String>, is_library: bool) -> Result<String, Box<dyn Error>> {
    let mut lines = Vec::new();
    for path in paths {
        let bytes = fs::read(&path).map_err(|error| format!("{path}: {error}"))?;
        let found = places::in_file(&String::from_utf8_lossy(&bytes), is_library);
        lines.extend(found.into_iter().map(|(line, word)| format!("{word} {line} {path}")));
    }
    Ok(lines.join("\n"))
}

/// A file for `include!` may hold an expression, and no items.
fn parse(text: &str) -> syn::Result<syn::File> {
    syn::parse_file(text).or_else(|error| syn::parse_file(&format!("fn included() {{ {text}\n}}")).map_err(|_| error))
}

fn measure(paths: impl Iterator<Item = String>, is_library: bool) -> Result<String, Box<dyn Error>> {
    let mut unsafety = 0;
    let mut sequences = Vec::new();
    for path in paths {
        let text = fs::read_to_string(&path).map_err(|error| format!("{path}: {error}"))?;
        let file = parse(&text).map_err(|error| format!("{path}: {error}"))?;
        let code = text.trim_start_matches('\u{feff}');
        let code = file.shebang.as_ref().and_then(|line| code.strip_prefix(line)).unwrap_or(code);
        let own = tokens::sequences(code.parse().map_err(|error| format!("{path}: {error}"))?);
        unsafety += programme::unsafety(&file, &own);
        sequences.extend(own);
    }
    let outside = boundary::unsafe_outside(&sequences, is_library);
    let calls = libc_calls::count(&sequences);
    Ok(format!(r#"{{"unsafety":{unsafety},"unsafe_outside_boundary":{outside},"libc_calls":{calls}}}"#))
}
