//! Prints, as JSON, how much unsafe code a crate's files hold. docs/beyond-vectors.md defines each figure.
//!
//! Usage: `unsafety library|executable FILE...`

mod boundary;
mod libc_calls;
mod programme;
mod tokens;

use std::{env, error::Error, fs, process::ExitCode, thread};

/// The parser recurses as deep as the code nests. Only the pages that it touches cost memory.
const STACK: usize = 512 << 20;

fn main() -> ExitCode {
    let measured = thread::Builder::new().stack_size(STACK).spawn(|| match measure() {
        Ok(json) => {
            println!("{json}");
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("{error}");
            ExitCode::FAILURE
        }
    });
    measured.expect("a thread can start").join().unwrap_or(ExitCode::FAILURE)
}

fn measure() -> Result<String, Box<dyn Error>> {
    let is_library = env::args().nth(1).is_some_and(|kind| kind == "library");
    let mut unsafety = 0;
    let mut sequences = Vec::new();
    for path in env::args().skip(2) {
        let text = fs::read_to_string(&path).map_err(|error| format!("{path}: {error}"))?;
        let file = syn::parse_file(&text).map_err(|error| format!("{path}: {error}"))?;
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
