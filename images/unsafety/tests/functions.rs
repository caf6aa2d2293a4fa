//! Which functions are safe, as docs/reference/measures.md has the rules, from the real compiler and the real tool.

use serde_json::Value;
use std::{
    collections::BTreeSet,
    env, fs,
    process::{self, Command},
    sync::atomic::{AtomicUsize, Ordering},
};

/// The names of the functions that are not safe, and how many places `--safe-only` refuses. `symbols` are the C's.
fn judge(symbols: &str, code: &str) -> (String, usize) {
    static CASES: AtomicUsize = AtomicUsize::new(0);
    let folder = env::temp_dir().join(format!("unsafety-{}-{}", process::id(), CASES.fetch_add(1, Ordering::Relaxed)));
    fs::create_dir_all(&folder).unwrap();
    let folder = folder.canonicalize().unwrap();
    fs::write(folder.join("lib.rs"), code).unwrap();
    let run = |args: &[&str]| {
        let output = Command::new(env!("CARGO_BIN_EXE_unsafety")).args(args).current_dir(&folder).output().unwrap();
        assert!(output.status.success(), "{code}\n{}", String::from_utf8_lossy(&output.stderr));
        output.stdout
    };
    let rustc = ["rustc", "lib.rs", "--crate-name", "case", "--crate-type=lib", "--edition=2021", "-O"];
    run(&[&["dump", "dumps"], &rustc[..], &["--error-format=json"]].concat());
    let judged: Value =
        serde_json::from_slice(&run(&["functions", "dumps", folder.to_str().unwrap(), symbols])).unwrap();
    fs::remove_dir_all(&folder).unwrap();
    let not_safe = judged["functions"].as_array().unwrap().iter().filter(|function| !function["whyUnsafe"].is_null());
    let names: BTreeSet<&str> = not_safe.map(|function| function["name"].as_str().unwrap()).collect();
    (Vec::from_iter(names).join(" "), judged["outsideBoundary"].as_array().unwrap().len())
}

fn check(cases: &[(&str, &str)]) {
    for (expected, code) in cases {
        assert_eq!(judge("", code).0, *expected, "{code}");
    }
}

#[test]
fn what_the_compiler_does_for_safe_code_is_safe() {
    let code = r#"
        thread_local! { static SEEN: std::cell::Cell<u8> = const { std::cell::Cell::new(0) }; }
        static NAMES: [&str; 1] = ["(*_1) unsafe; // scope 0 at lib.rs:1:1: 1:2"];
        #[derive(Debug, Clone, PartialEq, PartialOrd, Hash)] enum List { End, Link(u8, Box<List>) }
        fn rest(list: Box<List>) -> List { if let List::Link(_, next) = *list { *next } else { List::End } }
        fn index(items: &mut [u8], at: usize) -> u8 { items[at] / items[0] }
        fn print(mark: char) { println!("{:?} {}", vec![mark, '"', '\''], NAMES[SEEN.get() as usize]); }
        fn same(a: &List, b: &List) -> bool { std::ptr::eq(a, b) }
        async fn wait(inner: impl std::future::Future) { std::pin::pin!(inner).await; format_args!("{}", 1).as_str(); }
        #[cfg(test)] unsafe fn unbuilt(p: *const u8) -> u8 { *p }"#;
    assert_eq!(judge("", code), (String::new(), 0));
}

#[test]
fn each_unsafe_operation_and_each_raw_pointer_counts_however_it_is_spelt() {
    check(&[
        ("f", "#![allow(warnings)] fn f(v: &u8) -> u8 { unsafe { *(v as *const u8) } }"),
        ("f", "type P = *const u8; fn f(p: P) -> bool { p.is_null() }"),
        ("f", "static mut N: u8 = 0; fn f() { unsafe { N += 1 } }"),
        ("f", "fn f(b: &[u8]) -> &str { unsafe { std::str::from_utf8_unchecked(b) } }"),
        ("f", "fn f(n: u32) -> f32 { unsafe { std::mem::transmute(n) } }"),
        ("f", r#"unsafe extern "C" { safe fn putchar(c: i32) -> i32; } fn f() { putchar(10); }"#),
        ("f", "union U { a: u32, b: f32 } fn f(u: &U) -> f32 { unsafe { u.b } }"),
        ("f", "union U { a: u32, b: f32 } unsafe fn f(u: &U) -> f32 { u.b }"),
        ("f", "macro_rules! at { ($w:tt, $a:expr) => { $w { *($a as *const u8) } } } fn f() -> u8 { at!(unsafe, 8) }"),
        ("f", "fn f(v: &[usize]) -> u8 { v.iter().map(|&a| unsafe { *(a as *const u8) }).sum() }"),
        // The word alone does nothing.
        ("", "unsafe fn f(n: u8) -> u8 { n + 1 } fn g() -> u8 { unsafe { f(1) } } fn h() { unsafe {} }"),
    ]);
}

#[test]
fn calling_a_helper_that_checks_no_address_is_unsafe() {
    let sum = |read: &str| format!("fn sum(a: usize) -> u8 {{ let mut s = 0; for i in 0..9 {{ s += {read}; }} s }}");
    let load = "fn load(a: usize) -> u8 { unsafe { *(a as *const u8) } }";
    let pointer = "#[derive(Clone, Copy)] struct P { a: usize }";
    let deref =
        "type Target = [u8]; fn deref(&self) -> &[u8] { unsafe { std::slice::from_raw_parts(self.a as _, 9) } }";
    check(&[
        ("load outer sum", &format!("{load} {} fn outer(a: usize) -> u8 {{ sum(a + 1) }}", sum("load(a + i)"))),
        ("load peek sum", &format!("{load} fn peek(a: &usize) -> u8 {{ load(*a) }} {}", sum("peek(&i)"))),
        ("load sum", &format!("{load} {}", sum("[i].map(load)[0]"))),
        ("load sum", &format!("{load} static LOAD: fn(usize) -> u8 = load; {}", sum("LOAD(a + i)"))),
        (
            "f sum",
            "fn sum(load: &dyn Fn(usize) -> u8) -> u8 { let mut s = 0; for i in 0..9 { s += load(i); } s }
             fn other(f: &dyn Fn(usize) -> bool) -> bool { f(1) }
             fn f(p: *const u8) -> u8 { sum(&|i| unsafe { *p.add(i) }) }",
        ),
        (
            "at sum",
            &format!("fn at(v: &[u8], i: usize) -> u8 {{ unsafe {{ *v.get_unchecked(i) }} }} {}", sum("at(&[], i)")),
        ),
        ("deref sum", &format!("{pointer} impl std::ops::Deref for P {{ {deref} }} {}", sum("P { a }[i]"))),
        (
            "state sum",
            &format!(
                "static mut S: u8 = 0; fn state() -> &'static mut u8 {{ unsafe {{ &mut S }} }} {}",
                sum("*state()")
            ),
        ),
        (
            "load sum",
            "trait Load { fn load(self) -> u8; }
             impl Load for usize { fn load(self) -> u8 { unsafe { *(self as *const u8) } } }
             fn sum<T: Load + Copy>(a: T) -> u8 { let mut s = 0; for _ in 0..9 { s += a.load(); } s }",
        ),
    ]);
}

#[test]
fn calling_a_helper_that_keeps_to_its_own_memory_is_safe_with_either_keyword() {
    let c =
        r#"extern "C" { static stdout: *mut u8; fn fwrite(p: *const u8, a: usize, n: usize, f: *mut u8) -> usize; }"#;
    let write = "fwrite(s.as_ptr(), 1, s.len(), stdout);";
    let buffer = "struct Buffer { p: *mut u8, n: usize }
        impl Buffer { fn all(&self) -> &[u8] { unsafe { std::slice::from_raw_parts(self.p, self.n) } } }";
    check(&[
        ("put", &format!("{c} fn put(s: &[u8]) {{ unsafe {{ {write} }} }} fn f(s: &[u8]) {{ put(s) }}")),
        ("put", &format!("{c} unsafe fn put(s: &[u8]) {{ {write} }} fn f(s: &[u8]) {{ unsafe {{ put(s) }} }}")),
        ("all", &format!("{buffer} fn f(b: &Buffer, i: usize) -> u8 {{ b.all()[i] }}")),
    ]);
}

const EXPORT: &str = r#"#[no_mangle] pub unsafe extern "C" fn api(p: *mut u8, n: usize) -> usize"#;
const CORE: &str = "fn core(s: &[u8]) -> usize { s.iter().filter(|&&b| b > 9).count() * 3 }";
const BYTES: &str = "unsafe fn bytes<'a>(p: *const u8, n: usize) -> &'a [u8] { if n == 0 { &[] } else { std::slice::from_raw_parts(p, n) } }";

#[test]
fn a_thin_wrapper_of_the_cs_own_interface_is_free() {
    for body in [
        "if p.is_null() { return 0; } core(bytes(p, n))",
        "std::panic::catch_unwind(|| core(unsafe { bytes(p, n - 1) })).unwrap_or(0)",
        "bytes(p, n).iter().filter(|b| b.is_ascii()).count()",
        "let run = || if p.is_null() || n == 0 { 0 } else { core(bytes(p, n - 1)) }; run()",
        "let run = std::panic::AssertUnwindSafe(|| if p.is_null() || n == 0 { 0 } else { core(bytes(p, n * 2)) });
         std::panic::catch_unwind(run).unwrap_or(0)",
        "core(&(0..n).map(|i| *p.add(i)).collect::<Vec<_>>()) + core(bytes(p, 1))",
        "let out = [core(bytes(p, n)) as u8; 4]; for (i, b) in out.iter().enumerate() { *p.add(i) = *b; } *p.add(4) = 0; 4",
    ] {
        assert_eq!(judge("api", &format!("{CORE} {BYTES} {EXPORT} {{ {body} }}")), (String::new(), 0), "{body}");
    }
    let renamed = r#"#[export_name = "api"] unsafe extern "C" fn other(p: *const u8) -> usize { core(&[*p]) }"#;
    assert_eq!(judge("api", &format!("{CORE} {renamed}")), (String::new(), 0));
    let without_pointers =
        r#"#[no_mangle] pub unsafe extern "C" fn api(n: u32) -> u32 { (0..n).fold(1, |a, b| a * b + n) }"#;
    assert_eq!(judge("api", without_pointers), (String::new(), 0));
}

#[test]
fn logic_in_an_exported_function_is_not() {
    for body in [
        "let mut s = 0; for i in 0..n { s += *p.add(i) as usize; } s",
        "let mut s = 0; for i in 0..n { s += *p.add(i) as usize; } core(&[]) + s",
        "let mut s = core(&[]); for i in 0..n { if *p.add(i) == 7 { s += 1; } } s",
        "*p *= 2; n",
        "(0..n).fold(core(&[]), |s, i| s * 31 + *p.add(i) as usize)",
        "(0..n).for_each(|i| if *p.add(i) == 0 { *p = 0 } else if core(&[]) == 0 { *p.add(i) = 0 }); n",
        "core(&std::slice::from_raw_parts(1 as *const u8, 1 << 62)[p as usize - 1..][..n])",
        "if n == 0 { core(&[]) } else { api(p.add(1), n - 1) + *p as usize }",
    ] {
        assert_eq!(judge("api", &format!("{CORE} {EXPORT} {{ {body} }}")), ("api".into(), 1), "{body}");
    }
    // Neither exporting its pieces nor cutting it into thin ones helps.
    let piece =
        |name| format!(r#"#[no_mangle] unsafe extern "C" fn {name}(p: *mut u8) {{ *p = (*p * 3 + 1 ^ 5) >> 1 | 2; }}"#);
    let pieces = format!("{CORE} {} {} {EXPORT} {{ a(p); b(p); core(&[]) }}", piece("a"), piece("b"));
    assert_eq!(judge("api", &pieces), ("a api b".into(), 3));
    assert_eq!(judge("", &format!("{CORE} {BYTES} {EXPORT} {{ core(bytes(p, n)) }}")), ("api bytes".into(), 2));
}

#[test]
fn a_helper_that_the_core_uses_too_is_no_part_of_the_wrapper() {
    let core = "fn core(a: usize) -> usize { unsafe { bytes(a as _, 9) }.iter().map(|b| *b as usize).sum() }";
    let code = format!("{BYTES} pub {core} {EXPORT} {{ bytes(p, n).len() }}");
    assert_eq!(judge("api", &code), ("bytes core".into(), 2));
}

#[test]
fn safe_only_refuses_each_keyword_that_is_compiled_and_what_does_without_one() {
    for (expected, code) in [
        (2, "unsafe trait T {} unsafe impl T for u8 {}"),
        (1, "#[allow(unsafe_code)] fn f() { unsafe {} }"),
        (1, "const N: f32 = unsafe { std::mem::transmute(1u32) };"),
        (1, r#"unsafe extern "C" { safe fn putchar(c: i32) -> i32; } fn f() { putchar(10); }"#),
        (1, r#"std::arch::global_asm!("");"#),
        (1, r#"#[link_section = ".text"] static CODE: [u8; 1] = [0xc3];"#),
        (0, r#"unsafe extern "C" { fn g(); } type F = unsafe extern "C" fn(); macro_rules! m { () => { unsafe {} } }"#),
    ] {
        assert_eq!(judge("", code).1, expected, "{code}");
    }
}
