//! Each figure as docs/beyond-vectors.md defines it, from the real tool.

use std::{
    io::Write,
    process::{Command, Output, Stdio},
};

fn run(kind: &str, code: &str) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_unsafety"));
    command.args(kind.split(' ')).arg("/dev/stdin").stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    child.stdin.take().unwrap().write_all(code.as_bytes()).unwrap();
    child.wait_with_output().unwrap()
}

fn check(figure: &str, kind: &str, cases: &[(usize, &str)]) {
    for (expected, code) in cases {
        let json = String::from_utf8(run(kind, code).stdout).unwrap();
        let (_, rest) = json.split_once(&format!("\"{figure}\":")).unwrap_or_else(|| panic!("no figure for {code}"));
        assert_eq!(rest.split([',', '}']).next().unwrap(), expected.to_string(), "{code}");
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
    check("unsafety", "executable", &cases);
}

#[test]
fn only_a_librarys_exported_functions_are_its_boundary() {
    let exported = r#"#[unsafe(no_mangle)] pub unsafe extern "C" fn f() { unsafe { a() } }"#;
    let cases = [
        (0, exported),
        (0, r#"#[export_name = "g"] extern "C" fn f() { unsafe { a() } }"#),
        (1, r#"pub extern "C" fn f() { unsafe { a() } }"#),
        (1, "#[no_mangle] pub fn f() { unsafe { a() } }"),
        (1, r#"#[no_mangle] extern "C" fn f() { fn inner() { unsafe { a() } } }"#),
        (0, r#"unsafe extern "C" { fn g(); } type Callback = unsafe extern "C" fn(i32);"#),
        (2, "unsafe trait T {} unsafe impl T for S {}"),
    ];
    check("unsafe_outside_boundary", "library", &cases);
    check("unsafe_outside_boundary", "executable", &[(2, exported)]);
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
    check("libc_calls", "executable", &cases);
}

#[test]
fn a_byte_order_mark_a_shebang_and_deep_nesting_are_read() {
    let deep = format!("fn f() {{ unsafe {{ {}1{} }} }}", "(".repeat(2000), ")".repeat(2000));
    check("unsafety", "executable", &[(1, "\u{feff}#!/bin/it's\nunsafe fn f() { a() }"), (1, &deep)]);
}

#[test]
fn code_that_does_not_parse_gets_no_figures_and_its_file_is_named() {
    let Output { status, stdout, stderr } = run("library", "fn f( {");
    assert_eq!((status.code(), stdout.len()), (Some(1), 0));
    assert!(stderr.starts_with(b"/dev/stdin: "));
}

#[test]
fn a_file_that_is_one_expression_is_measured() {
    check("unsafety", "executable", &[(1, "[1, unsafe { a() }]")]);
}

fn places(kind: &str, code: &str) -> String {
    let Output { status, stdout, .. } = run(&format!("--places {kind}"), code);
    assert!(status.success(), "{code}");
    String::from_utf8(stdout).unwrap().replace(" /dev/stdin", "").trim().replace('\n', ", ")
}

#[test]
fn safe_only_lets_the_boundary_and_prose_through() {
    let export = r#"#[unsafe(no_mangle)] pub unsafe extern "C" fn"#;
    for code in [
        format!(r#"{export} f() {{ println!("{{}}", unsafe {{ a() }}); }}"#),
        format!("macro_rules! m {{ ($f:ident) => {{ {export} $f() {{ unsafe {{ a() }} }} }} }}"),
        r#"unsafe extern "C" { fn g(safe: i32) -> !; } type Callback = unsafe extern "C" fn(i32);"#.into(),
        r#"fn f() { let r#unsafe = "unsafe { a() }"; } // unsafe"#.into(),
        "This file has no unsafe code.".into(),
        "It isn't (unsafe at all".into(),
    ] {
        assert_eq!(places("library", &code), "", "{code}");
    }
}

#[test]
fn safe_only_finds_unsafe_code_however_it_is_hidden() {
    let export = r#"#[no_mangle] extern "C" fn f()"#;
    for (expected, code) in [
        ("unsafe 2, unsafe 3", "fn f() {\n unsafe { a() } }\nunsafe impl T for S {}"),
        ("unsafe 1", "m!(#[unsafe(no_mangle)]);"),
        ("unsafe 1", "m!(unsafe fn());"),
        ("unsafe 1", r#"m!(unsafe extern "C" {});"#),
        ("unsafe 1", "macro_rules! m { ($n:tt $bang:tt) => { $n $bang { #[unsafe] } } }"),
        ("unsafe 1", &format!("m! {{ {export} {{ unsafe {{ a() }} }} }}")),
        ("unsafe 1", &format!("{export} {{ #[macro_export] macro_rules! m {{ () => {{ unsafe {{ a() }} }} }} }}")),
        ("unsafe 1", &format!("{export} {{ m!(unsafe); }}")),
        ("unsafe 1", r#"unsafe extern "C" { declare!(); }"#),
        ("safe 1", r#"unsafe extern "C" { pub safe fn free(p: usize); }"#),
        ("global_asm 1", "use std::arch::global_asm as g;"),
        ("link_section 1", r#"#[link_section = ".text"] static CODE: [u8; 1] = [0xc3];"#),
        ("unsafe 2", "#!/bin/it's (\nunsafe fn f() {}"),
    ] {
        assert_eq!(places("library", code), expected, "{code}");
    }
    assert_eq!(places("executable", &format!("{export} {{ unsafe {{ a() }} }}")), "unsafe 1");
}
