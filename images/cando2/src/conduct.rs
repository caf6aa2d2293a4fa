//! What a runner does, apart from its own state and call.

use libloading::{Library, Symbol};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::value::RawValue;
use std::{collections::BTreeMap, env, fmt::Display, fs, path::Path, process};

pub trait Harness: Serialize + DeserializeOwned {
    fn call(&mut self);
    fn field_equals(&self, name: &str, json: &str) -> Result<bool, String>;
}

#[derive(Deserialize)]
struct Vector<State> {
    lib_state_in: State,
    /// A field that is absent or null is not checked.
    lib_state_out: BTreeMap<String, Option<Box<RawValue>>>,
}

/// Ends with the status of a panic, as the older generation does, but with a message that names the cause.
fn give_up(doing: &str, cause: impl Display) -> ! {
    eprintln!("cannot {doing}: {cause}");
    process::exit(101)
}

pub fn equals<Field: DeserializeOwned + PartialEq>(actual: &Field, json: &str) -> Result<bool, String> {
    serde_json::from_str::<Field>(json).map(|expected| expected == *actual).map_err(|error| error.to_string())
}

/// # Safety
/// Loading a library runs its initialisers.
pub unsafe fn library(program: &Path, name: &str) -> Library {
    let folder = if env::var_os("RUST_ARTIFACTS").is_some() { "translated_rust/target/release" } else { "build-ninja" };
    let path = program.join(folder).join(format!("lib{name}.so"));
    unsafe { Library::new(path) }.unwrap_or_else(|error| give_up("load the library", error))
}

/// # Safety
/// `Signature` must be the symbol's true type.
pub unsafe fn symbol<'a, Signature>(library: &'a Library, name: &[u8]) -> Symbol<'a, Signature> {
    unsafe { library.get(name) }.unwrap_or_else(|error| give_up("find a function", error))
}

pub fn conduct<State: Harness>(program: &Path) -> process::ExitCode {
    let args: Vec<String> = env::args().collect();
    let has = |flag: &str| args.iter().any(|arg| arg == flag);
    let Some(name) = args.iter().skip_while(|arg| *arg != "-c").nth(1) else {
        give_up("start", "usage: runner lib [-d] [-j] -c NAME.json")
    };
    let text = fs::read_to_string(program.join("test_vectors").join(name))
        .unwrap_or_else(|error| give_up("read the vector", error));
    let Vector::<State> { lib_state_in: mut state, lib_state_out } =
        serde_json::from_str(&text).unwrap_or_else(|error| give_up("read the vector", error));

    let differing = |state: &State| -> Vec<(&String, &str)> {
        let checked = lib_state_out.iter().filter_map(|(field, json)| Some((field, json.as_ref()?.get())));
        let differs = |&(field, json): &(&String, &str)| {
            !state
                .field_equals(field, json)
                .unwrap_or_else(|error| give_up(&format!("read lib_state_out.{field}"), error))
        };
        checked.filter(differs).collect()
    };
    // An expectation that does not fit the state is refused before the library can be blamed.
    differing(&state);
    state.call();

    let differences = differing(&state);
    if has("-d") {
        differences.iter().for_each(|(field, json)| println!("{field} differs: expected {json}"));
    }
    if has("-j") {
        println!("{}", serde_json::to_string_pretty(&state).unwrap_or_else(|error| give_up("print the state", error)));
    }
    println!("{name}: {}", differences.is_empty());
    process::ExitCode::from(u8::from(!differences.is_empty()))
}
