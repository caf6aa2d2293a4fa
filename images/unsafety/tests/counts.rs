//! The figures that are counted in the text, as docs/reference/measures.md defines them, from the real tool.

use serde_json::Value;
use std::{
    io::Write,
    process::{Command, Stdio},
};

fn counts(code: &str) -> Value {
    let mut command = Command::new(env!("CARGO_BIN_EXE_unsafety"));
    let mut child =
        command.args(["counts", "/dev/stdin"]).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(code.as_bytes()).unwrap();
    serde_json::from_slice(&child.wait_with_output().unwrap().stdout).unwrap()
}

fn check(figure: &str, cases: &[(usize, &str)]) {
    for (expected, code) in cases {
        assert_eq!(counts(code)[figure], *expected, "{code}");
    }
}

#[test]
fn unsafety_counts_unsafe_statements_and_each_other_keyword() {
    let cases = [
        (0, r#"fn f() { let s = "unsafe { a() }"; } // unsafe"#),
        (2, "fn f() { a(); unsafe { b(); c() } }"),
        (3, "unsafe fn f() { if a { b(); c(); } }"),
        (1, "unsafe fn f() { fn safe() { a(); b(); } }"),
        (2, "impl S { unsafe fn f() { a(); b(); } }"),
        (1, "trait T { unsafe fn f(); }"),
        (1, "unsafe impl Send for S {}"),
        (1, "fn f() { m!(unsafe { a(); b(); }); }"),
    ];
    check("unsafety", &cases);
}

#[test]
fn calls_of_c_are_found_under_any_import() {
    let cases = [
        (2, "fn f() { libc::free(libc::malloc(1)); }"),
        (1, "use c::puts as say; use libc as c; fn f() { say(s); }"),
        (1, "extern crate libc as c; fn f() { c::puts(s); }"),
        (1, r#"extern "C" { fn puts(); } fn f() { m!(puts()); }"#),
        (1, "use libc::*; fn f() { strlen(s); Some(1); }"),
        (0, "use libc::*; fn strlen() {} fn f() { strlen(); }"),
        (0, "use libc::{c_int, read}; fn f() { file.read(b); fs::read(p); }"),
        (0, r#"extern "C" { fn g(); } mod m { #[no_mangle] extern "C" fn g() {} } fn f() { g(); }"#),
    ];
    check("libc_calls", &cases);
}

#[test]
fn a_byte_order_mark_a_shebang_and_deep_nesting_are_read() {
    let deep = format!("fn f() {{ unsafe {{ {}1{} }} }}", "(".repeat(2000), ")".repeat(2000));
    check("unsafety", &[(1, "\u{feff}#!/bin/it's\nunsafe fn f() { a() }"), (1, &deep)]);
}

#[test]
fn a_file_that_is_one_expression_is_measured_and_a_file_of_data_is_not() {
    check("unsafety", &[(1, "[1, unsafe { a() }]"), (0, "It isn't (unsafe at all")]);
}

#[test]
fn code_that_no_release_build_compiles_is_cut_out() {
    for unbuilt in [
        "#[cfg(test)] mod tests { unsafe fn f() { a() } }",
        "/// é\n#[test] fn f() { unsafe { a() } }",
        r#"#[cfg(all(feature = "x", not(unix)))] unsafe impl Send for S {}"#,
        r#"#[cfg(any(windows, target_os = "macos"))] unsafe fn f() {}"#,
    ] {
        assert_eq!(counts(&format!("fn a() {{}} {unbuilt} fn b() {{}}"))["text"], "fn a() {}  fn b() {}");
    }
    let cases = [
        (0, "fn f() { #[cfg(windows)] unsafe { a() }; }"),
        (0, "#![cfg(test)] unsafe fn f() { a() }"),
        (1, "#[cfg(not(test))] unsafe fn f() { a() }"),
        (1, r#"#[cfg(any(test, feature = "x"))] unsafe fn f() { a() }"#),
    ];
    check("unsafety", &cases);
}
