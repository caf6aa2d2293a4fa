//! Looks for inputs that take a program down new paths, and runs them on another.
//!
//! Each command reads a request as JSON from standard input:
//! - `search find PROGRAM` searches a traced program, and writes what it found as JSON.
//! - `search answer PROGRAM` runs a batch on any program, and writes an 8-byte digest of each answer.
//! - `search group PROGRAM` runs a batch on a traced program, and writes what the suspects in it have in common.
//! - `search pick` writes inputs of a batch as JSON.

mod answer;
mod batch;
mod folder;
mod input;
mod json;
mod mutate;
mod novelty;
mod queue;
mod random;
mod record;
mod search;
mod shared;
mod state;
mod substitute;
mod target;

use serde::{Deserialize, de::DeserializeOwned};
use std::{
    collections::BTreeMap,
    env,
    io::{self, Write},
    os::unix::process::CommandExt,
    process::{self, Command},
};
use target::Target;

/// Names a program that this one is to become.
const BECOMES: &str = "OXBENCH_BECOMES";

/// How the program is run. It is a part of each request but `pick`'s.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Setup {
    file_time: i64,
    #[serde(default)]
    options: target::Options,
    /// For every run, beside the input's own.
    #[serde(default)]
    env: BTreeMap<String, String>,
    step_limit: Option<u64>,
    /// Each run starts the program anew, with nothing of ours in it. That is slow, and serves a static program too.
    #[serde(default)]
    starts_anew: bool,
}

fn main() {
    let outcome = match env::var_os(BECOMES) {
        Some(program) => {
            let mut args = env::args_os();
            Err(Command::new(program).arg0(args.next().unwrap_or_default()).args(args).env_remove(BECOMES).exec())
        }
        None => obey(&env::args().skip(1).collect::<Vec<_>>()).and_then(|output| io::stdout().write_all(&output)),
    };
    if let Err(error) = outcome.and_then(|()| io::stdout().flush()) {
        eprintln!("{error}");
        process::exit(1);
    }
}

fn obey(args: &[String]) -> io::Result<Vec<u8>> {
    let text = io::read_to_string(io::stdin())?;
    Ok(match args {
        [mode, program] if mode == "find" => {
            serde_json::to_vec(&search::search(parse(&text)?, start(program, parse(&text)?)?)?)?
        }
        [mode, program] if mode == "answer" => answer::answer(&parse(&text)?, start(program, parse(&text)?)?)?,
        [mode, program] if mode == "group" => {
            serde_json::to_vec(&answer::group(&parse(&text)?, start(program, parse(&text)?)?)?)?
        }
        [mode] if mode == "pick" => serde_json::to_vec(&answer::pick(&parse(&text)?)?)?,
        _ => return Err(io::Error::other("usage: search find|answer|group PROGRAM, or search pick")),
    })
}

fn parse<T: DeserializeOwned>(text: &str) -> io::Result<T> {
    Ok(serde_json::from_str(text)?)
}

fn start(program: &str, setup: Setup) -> io::Result<Target> {
    let mut command = Command::new(program);
    if setup.starts_anew {
        command = Command::new(env::current_exe()?);
        command.env(BECOMES, program);
    }
    command.envs(setup.env);
    let folder = folder::Folder::create("runtime".as_ref(), setup.file_time)?;
    let mut target = Target::start(command, folder, setup.step_limit.unwrap_or(search::STEP_LIMIT_OF_SEEDS))?;
    target.options = setup.options;
    target.options.always_forks |= setup.starts_anew;
    Ok(target)
}
