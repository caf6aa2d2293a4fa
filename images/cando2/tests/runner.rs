//! A real runner (../examples/runner.rs, which `cargo test` builds) against a real C library.

use cando2::util::*;
use serde_json::{Value, json};
use std::{env, ffi::CString, fs, path::PathBuf, process::Command};

const ADD: &str = "struct pair { int a, b; }; int add(struct pair p) { return p.a + p.b; }";

struct Program(PathBuf);

struct Ran {
    code: Option<i32>,
    stdout: String,
    stderr: String,
}

impl Program {
    fn without_library(name: &str) -> Self {
        let folder = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(format!("{name}-{}", std::process::id()));
        fs::create_dir_all(&folder).unwrap();
        Self(folder)
    }

    fn new(name: &str, library_folder: &str, code: &str) -> Self {
        let program = Self::without_library(name);
        let folder = program.0.join(library_folder);
        fs::create_dir_all(&folder).unwrap();
        fs::write(folder.join("add.c"), code).unwrap();
        let args = ["-shared", "-fPIC", "-o", "libadd.so", "add.c"];
        assert!(Command::new("cc").args(args).current_dir(folder).status().unwrap().success());
        program
    }

    fn run_with(&self, vector: Value, adjust: impl FnOnce(&mut Command) -> &mut Command) -> Ran {
        let path = self.0.join("1.json");
        fs::write(&path, vector.to_string()).unwrap();
        let mut command = Command::new(env::current_exe().unwrap().with_file_name("../examples/runner"));
        command.args(["lib", "-c"]).arg(path).current_dir(&self.0).env_remove("RUST_ARTIFACTS");
        let output = adjust(&mut command).output().unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Ran { code: output.status.code(), stdout: stdout.replace(&format!("{}/", self.0.display()), ""), stderr }
    }

    fn run(&self, vector: Value) -> Ran {
        self.run_with(vector, |command| command)
    }
}

impl Drop for Program {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.0);
    }
}

impl Ran {
    fn assert_gave_up(&self, cause: &str) {
        assert_eq!((self.code, &*self.stdout), (Some(101), ""));
        assert!(self.stderr.contains(cause), "{}", self.stderr);
    }
}

fn expecting(state_out: Value) -> Value {
    json!({ "lib_state_in": { "pair": { "a": 2, "b": 3 }, "return": 0 }, "lib_state_out": state_out })
}

#[test]
fn a_vector_passes_only_if_each_field_that_it_checks_matches() {
    let program = Program::new("verdicts", "build-ninja", ADD);
    let right = program.run(expecting(json!({ "return": 5, "pair": null })));
    assert_eq!((right.code, &*right.stdout), (Some(0), "1.json: true\n"));
    let wrong = program.run(expecting(json!({ "return": 5, "pair": { "a": 2, "b": 4 } })));
    assert_eq!((wrong.code, &*wrong.stdout), (Some(1), "1.json: false\n"));
}

#[test]
fn flags_print_the_differences_and_the_state() {
    let program = Program::new("flags", "build-ninja", ADD);
    let differences = program.run_with(expecting(json!({ "return": 6 })), |command| command.arg("-d"));
    assert_eq!(differences.stdout, "return differs: expected 6\n1.json: false\n");
    let state = program.run_with(expecting(json!({})), |command| command.arg("-j"));
    let printed: Value = serde_json::from_str(state.stdout.strip_suffix("1.json: true\n").unwrap()).unwrap();
    assert_eq!(printed, json!({ "pair": { "a": 2, "b": 3 }, "return": 5 }));
}

#[test]
fn the_translation_is_loaded_only_when_it_is_asked_for() {
    let program = Program::new("translation", "translated_rust/target/release", ADD);
    let vector = expecting(json!({ "return": 5 }));
    assert_eq!(program.run_with(vector.clone(), |command| command.env("RUST_ARTIFACTS", "1")).code, Some(0));
    program.run(vector).assert_gave_up("cannot load the library");
}

#[test]
fn a_missing_function_is_named_as_the_cause() {
    let program = Program::new("symbol", "build-ninja", "void other(void) {}");
    program.run(expecting(json!({}))).assert_gave_up("cannot find a function");
}

#[test]
fn a_vector_that_does_not_fit_is_refused_before_the_library_is_loaded() {
    let program = Program::without_library("misfit");
    program.run(expecting(json!({ "return": "five" }))).assert_gave_up("cannot read lib_state_out.return");
    program.run(expecting(json!({ "other": 5 }))).assert_gave_up("the state has no such field");
    let mut vector = expecting(json!({}));
    vector["lib_state_in"]["other"] = json!(1);
    program.run(vector).assert_gave_up("cannot read the vector: unknown field `other`");
}

#[test]
fn c_gets_null_for_what_is_empty_or_absent() {
    assert!(vec_as_ptr::<u8>(&[]).is_null() && vec_as_mut_ptr::<u8>(&mut []).is_null());
    assert!(cstr_as_ptr(&None).is_null() && cstr_as_mut_ptr(None).is_null());
    assert_eq!(ptr_to_cstr(std::ptr::null_mut()), None);
}

#[test]
fn anything_else_reaches_c_in_place() {
    let mut items = [1, 2];
    assert_eq!(vec_as_ptr(&items), items.as_ptr());
    assert_eq!(vec_as_mut_ptr(&mut items), items.as_mut_ptr());
    let text = Some(CString::from(c"text"));
    assert_eq!(Some(cstr_as_ptr(&text)), text.as_ref().map(|text| text.as_ptr()));
    assert_eq!(ptr_to_cstr(cstr_as_mut_ptr(text.clone())), text);
}
