//! What `unsafety outline` finds in a crate's stubs and tests, from the real tool.

use serde_json::{Value, json};
use std::{
    io::Write,
    process::{Command, Stdio},
};

fn outline(code: &str) -> Value {
    let mut command = Command::new(env!("CARGO_BIN_EXE_unsafety"));
    let mut child =
        command.args(["outline", "/dev/stdin"]).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(code.as_bytes()).unwrap();
    serde_json::from_slice::<Value>(&child.wait_with_output().unwrap().stdout).unwrap()[0].take()
}

fn of_functions(field: &str, code: &str) -> Value {
    outline(code)["functions"].as_array().unwrap().iter().map(|function| function[field].clone()).collect()
}

fn text_from<'a>(code: &'a str, offset: &Value) -> &'a str {
    &code[offset.as_u64().unwrap() as usize..]
}

#[test]
fn functions_are_found_in_modules_and_macros_but_not_in_comments_or_strings() {
    let code = "// fn a() {}\nconst S: &str = \"fn b() {}\";\ntype F = fn(u8);\n\
        mod m {\n#[test]\n#[ignore]\nfn c() {\n}\n}\nm! { fn $d() -> [u8; 2] {} }";
    assert_eq!(of_functions("name", code), json!(["c", "$d"]));
    assert_eq!(of_functions("isTest", code), json!([true, false]));
    assert_eq!(of_functions("firstLine", code), json!([7, 10]));
    assert_eq!(of_functions("lastLine", code), json!([8, 10]));
}

#[test]
fn a_statement_goes_after_inner_attributes_and_into_no_const_function() {
    let code = "\u{feff}/* é */ fn a() {\n//! é\n#![allow(x)] one() } fn b() {} const fn c() {} trait T { fn d(); }";
    let places = of_functions("firstStatementAt", code);
    assert!(text_from(code, &places[0]).starts_with("one()"));
    assert!(text_from(code, &places[1]).starts_with("} const"));
    assert!(places[2].is_null() && places[3].is_null());
}

#[test]
fn only_a_signature_has_pointers() {
    let code = "fn a(p: Option<*mut u8>) {} fn b() -> *const u8; fn c(p: &mut u8) { let q: *mut u8; }";
    assert_eq!(of_functions("hasPointers", code), json!([true, true, false]));
}

#[test]
fn a_function_ends_with_exit_if_its_last_statement_can_exit_with_zero() {
    for (expected, body) in [
        (true, "a(); std::process::exit(0);"),
        (true, "if a { exit(0); } else { std::process::exit(1); }"),
        (true, "if a { exit(1) } else { unsafe { exit(0) } }"),
        (false, "if a { exit(0); } else { b(); }"),
        (false, "exit(1)"),
        (false, "exit(0); a();"),
        (false, "a(\"exit(0)\")"),
    ] {
        assert_eq!(of_functions("endsWithExit", &format!("fn f() {{ {body} }}")), json!([expected]), "{body}");
    }
}

#[test]
fn only_calls_of_a_macro_by_its_bare_name_are_listed() {
    let code = "macro_rules! own { () => { $m!() } } fn f() { a::b!(); S { é:vec![] }; line != (1); \"c!()\" }";
    let found = outline(code);
    assert_eq!(found["macros"], json!(["own"]));
    assert_eq!(found["macroCalls"].as_array().unwrap().len(), 1);
    assert!(text_from(code, &found["macroCalls"][0]["at"]).starts_with("vec!"));
}

#[test]
fn names_are_told_apart_by_where_they_stand() {
    let stubs = "const A: &'static str = \"\"; static mut B: u8 = 0; const fn c() {} struct D; fn types() {}";
    assert_eq!(outline(stubs)["constantsAndTypes"], json!(["A", "B", "D", "c"]));

    let tests = "use a::{B, C}; fn helper() { D } #[test] fn t() { E(\"f.txt\") }";
    assert_eq!(outline(tests)["wordsOutsideTests"], json!(["D", "fn", "helper", "test"]));
    assert_eq!(of_functions("words", tests)[1], json!(["E", "fn", "t"]));
    assert_eq!(of_functions("strings", tests)[1], json!(["f.txt"]));
}

#[test]
fn text_that_is_not_rust_has_an_empty_outline() {
    assert_eq!(of_functions("name", "fn a() { ( }"), json!([]));
}
