//! Looks for inputs that take a C program down new paths. The program must be built with `search.specs`.
//!
//! Usage:
//! - `search find PROGRAM` reads a request as JSON from standard input, and writes what it found as JSON.
//! - `search trace FILE PROGRAM ARG0 ARG...` runs the command once, writes what it did to the file as JSON, and ends
//!   as the command ended. The traced code may be a library that the command loads.

mod folder;
mod input;
mod json;
mod mutate;
mod queue;
mod random;
mod search;
mod shared;
mod state;
mod substitute;
mod target;

use serde_json::{Value, json};
use shared::{Comparison, Kind, Shared};
use std::{
    env, fs, io,
    os::unix::process::{CommandExt, ExitStatusExt},
    process::{self, Command},
};

fn main() {
    let args: Vec<_> = env::args().skip(1).collect();
    let outcome = match &args[..] {
        [mode, program] if mode == "find" => find(Command::new(program)),
        [mode, file, program, arg0, rest @ ..] if mode == "trace" => {
            trace(file, Command::new(program).arg0(arg0).args(rest))
        }
        _ => Err(io::Error::other("usage: search find PROGRAM, or search trace FILE PROGRAM ARG0 ARG...")),
    };
    if let Err(error) = outcome {
        eprintln!("{error}");
        process::exit(1);
    }
}

fn find(command: Command) -> io::Result<()> {
    let request: search::Request = serde_json::from_str(&io::read_to_string(io::stdin())?)?;
    let folder = folder::Folder::create("runtime".as_ref(), request.file_time)?;
    let target = target::Target::start(command, folder, search::STEP_LIMIT_OF_SEEDS)?;
    println!("{}", serde_json::to_string(&search::search(request, target)?)?);
    Ok(())
}

fn trace(file: &str, command: &mut Command) -> io::Result<()> {
    let shared = Shared::create()?;
    shared.reset(search::STEP_LIMIT_OF_SEEDS, true);
    let status = command.status()?;
    let trace = json!({
        "edges": shared.edges().map(|(edge, _)| edge).collect::<Vec<_>>(),
        "counts": shared.edges().map(|(_, count)| count).collect::<Vec<_>>(),
        "boundaries": shared.boundaries().collect::<Vec<_>>(),
        "steps": shared.steps,
        "comparisons": shared.comparisons().iter().map(describe).collect::<Vec<_>>(),
    });
    fs::write(file, trace.to_string())?;
    if let Some(signal) = status.signal() {
        // SAFETY: these calls only end this process.
        unsafe {
            libc::signal(signal, libc::SIG_DFL);
            libc::raise(signal);
        }
    }
    process::exit(status.code().unwrap_or(1))
}

fn describe(comparison: &Comparison) -> Value {
    let (site, operands) = (comparison.site, comparison.operands());
    let numbers = operands.map(substitute::signed);
    match comparison.kind() {
        Kind::Bytes => json!({ "kind": "bytes", "site": site, "operands": operands.map(json::to_latin1) }),
        Kind::Floats => {
            let operands = numbers.map(|bits| f64::from_bits(bits as u64).to_string());
            json!({ "kind": "floats", "site": site, "operands": operands })
        }
        kind => json!({
            "kind": "integers",
            "site": site,
            "operands": numbers.map(|number| number.to_string()),
            "width": operands[0].len(),
            "constant": kind == Kind::Constant,
        }),
    }
}
