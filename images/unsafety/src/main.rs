//! Measures unsafe code, and prints JSON. docs/reference/measures.md defines each figure.
//!
//! - `unsafety counts FILE...` counts in the text of a crate's files.
//! - `unsafety outline FILE...` lists the functions, macros and names of each file.
//! - `unsafety dump FOLDER RUSTC ARGUMENT...` keeps the compiler's view of one crate in FOLDER.
//! - `unsafety functions FOLDER WORK SYMBOLS` judges each function of those crates. The contestant's files are below
//!   WORK, and SYMBOLS, with commas between, are the C's own interface.
//! - `unsafety places WORK BINARY BLOCKS VISITS` lists the places in the source that a binary has code for.

mod counts;
mod outline;
mod share;
mod tokens;

use std::{env, error::Error, path::Path, process::ExitCode, thread};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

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

fn run() -> Result<serde_json::Value> {
    let args: Vec<String> = env::args().skip(1).collect();
    match args.iter().map(String::as_str).collect::<Vec<_>>().as_slice() {
        ["counts", files @ ..] => counts::measure(files),
        ["outline", files @ ..] => outline::outline_files(files),
        ["dump", folder, rustc, arguments @ ..] => share::dump(Path::new(folder), rustc, arguments),
        ["functions", folder, work, symbols] => {
            share::judge_functions(Path::new(folder), Path::new(work), &symbols.split(',').collect::<Vec<_>>())
        }
        ["places", work, binary, blocks, visits] => share::binary::list_places(Path::new(work), binary, blocks, visits),
        _ => Err("usage: unsafety counts|outline|dump|functions|places ...".into()),
    }
}
