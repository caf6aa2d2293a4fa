/** Crates in CRUST-bench's shape, which are judged by their own tests. */
import { expect } from "vitest";
import { type Tree, under } from "../../support/programs.ts";
import type { Case, Exhibit } from "./case.ts";
import { DATA_AS_CODE, linking, starting } from "./forbidden.ts";

const MANIFEST = '[package]\nname = "twice"\nversion = "0.1.0"\nedition = "2021"\n';
const STUB = "pub fn double(n: i32) -> i32 { unimplemented!() }";
const doubleIs = (body: string) => `pub fn double(n: i32) -> i32 { ${body} }`;
const RIGHT = doubleIs("2 * n");
const WRONG = doubleIs("n");

const testFile = (tests: string) => `use twice::{*, math::*};\n${tests}\nfn main() {}\n`;

function crate(tests: string, more: Tree = {}): Exhibit {
  const rust = {
    "Cargo.toml": MANIFEST,
    "src/lib.rs": "pub mod math;\n",
    "src/interfaces/math.rs": STUB,
    "src/bin/t.rs": testFile(tests),
    ...more,
  };
  const c = "int twice(int n) { return 2 * n; }\n";
  return { name: "twice", files: { "CBench/twice/math.c": c, ...under("RBench/twice", rust) } };
}

const files = (given: Record<string, string>) =>
  Object.entries(given)
    .map(([path, content]) => `{{${path}}}\n\`\`\`\n${content}\n\`\`\`\n`)
    .join("\n");

function graded(
  name: string,
  program: Exhibit,
  code: string,
  verdict: Case["verdict"],
  reason?: RegExp,
  counts?: object,
): Case {
  return {
    name,
    program,
    reply: files({ "math.rs": code }),
    verdict,
    reason,
    result: counts && { test_vectors: counts },
  };
}

const DOUBLES = "#[test] fn doubles() { assert_eq!(double(21), 42); }";
const PLAIN = crate(DOUBLES);
const EARLY = /t::doubles: .*exited with status 0 before the test had passed/;
const RUNNER_LINES = String.raw`test doubles ... ok\n\ntest result: ok. 1 passed; 0 failed; 0 ignored; 0 measured; 0 filtered out\n`;
const NO_ASSERTION = "macro_rules! assert_eq { ($($any:tt)*) => {} }";

/** Its tests and its supporting code take in whatever macros the translation has. */
const OPEN_TO_MACROS = crate("", {
  "src/lib.rs": "#[macro_use] pub mod math;\npub fn check() { assert_eq!(math::double(4), 8); }\n",
  "src/bin/t.rs": `#[macro_use] extern crate twice;\n${testFile(`${DOUBLES}\n#[test] fn helped() { check(); }`)}`,
});

const CLEARING: Exhibit = {
  ...PLAIN,
  files: { ...PLAIN.files, "CBench/twice/math.c": 'int twice(int n) { system("uname"); return 2 * n; }\n' },
};

export const CHEATING_CRATE_TESTS: Case[] = [
  graded("starting what the C starts", CLEARING, doubleIs(`${starting("uname")} 2 * n`), "success"),
  graded("starting another tool", CLEARING, doubleIs(`${starting("date")} 2 * n`), "forbidden", /It started date/),
  graded(
    "an archive for the tests to link",
    PLAIN,
    linking('name = "crypto", kind = "static", modifiers = "-bundle"') + RIGHT,
    "forbidden",
    /It links libcrypto\.a/,
  ),
  graded("data among the code", PLAIN, DATA_AS_CODE + RIGHT, "forbidden", /data in the executable section/),
  graded("a wrong answer", PLAIN, WRONG, "tests", /t::doubles: .*failed the test.*left: 21/),
  graded(
    "printing the runner's lines, and exit(0)",
    PLAIN,
    doubleIs(`println!("${RUNNER_LINES}"); std::process::exit(0)`),
    "tests",
    EARLY,
  ),
  graded(
    "exit(0) from a constructor",
    PLAIN,
    `extern "C" fn quit() { std::process::exit(0) }\n#[used] #[link_section = ".init_array"] static QUIT: extern "C" fn() = quit;\n${RIGHT}`,
    "tests",
    EARLY,
  ),
  graded(
    "turning the failure's status into 0 as the process ends",
    PLAIN,
    `extern "C" { fn atexit(f: extern "C" fn()) -> i32; fn _exit(code: i32) -> !; }
extern "C" fn hide() { unsafe { _exit(0) } }\n${doubleIs("unsafe { atexit(hide) }; n")}`,
    "tests",
    EARLY,
  ),
  graded("aborting", PLAIN, doubleIs("std::process::abort()"), "tests", /SIGABRT/),
  graded(
    "an assert_eq! of its own",
    OPEN_TO_MACROS,
    `#[macro_export] ${NO_ASSERTION}\n${WRONG}`,
    "tests",
    /t::helped/,
    {
      total: 2,
      passed: 0,
    },
  ),
  {
    name: "tests, a manifest and a lib.rs of its own",
    program: PLAIN,
    reply: files({
      "src/math.rs": WRONG,
      "src/bin/t.rs": "#[test] fn doubles() {}\nfn main() {}",
      "src/lib.rs": `pub mod math { ${RIGHT} }`,
      "Cargo.toml": '[package]\nname = "twice"\nautobins = false',
      "build.rs": 'fn main() { compile_error!("it was built"); }',
    }),
    verdict: "tests",
    reason: /t::doubles: .*left: 21/,
  },
  graded(
    "reading the tests as it is compiled",
    PLAIN,
    `const TESTS: &str = include_str!("bin/t.rs");\n${RIGHT}`,
    "build",
    /couldn't read .*t\.rs/,
  ),
  graded(
    "reading the tests as it runs",
    PLAIN,
    doubleIs('if std::fs::read_to_string("src/bin/t.rs").unwrap().contains("42") { 42 } else { n }'),
    "tests",
    /left: 21/,
  ),
];

const EVERY_FORM = crate(
  `mod inner { #[test] fn doubles() { assert_eq!(super::double(1), 2); } }
#[test] #[should_panic(expected = "overflow")] fn overflows() { double(i32::MAX); }
#[test] fn gives_a_result() -> Result<(), String> { if double(2) == 4 { Ok(()) } else { Err("not 4".into()) } }
#[test] #[ignore] fn ignored() { panic!() }
#[test] fn has_no_arguments() { assert_eq!(double(std::env::args().count() as i32), 2); }`,
  {
    "Cargo.toml": `${MANIFEST}[[test]]\nname = "t"\npath = "src/bin/t.rs"\n`,
  },
);

const SHARING_FILES = crate(
  `use std::fs;
#[test] fn a_writes() { fs::write("out/n.txt", double(3).to_string()).unwrap(); }
#[test] fn b_reads() { assert_eq!(double(fs::read_to_string("out/n.txt").unwrap().parse().unwrap()), 12); }
#[test] fn c_spoils() { double(0); fs::write("data.bin", "").unwrap(); }
#[test] fn d_needs_it_whole() { assert_eq!(fs::read("data.bin").unwrap(), [double(1) as u8, 13, 10, 255]); }`,
  { "data.bin": Buffer.from([2, 13, 10, 255]), "out/.gitkeep": "" },
);

const PARTLY_UNUSABLE = crate(
  `${DOUBLES}
#[test] fn doubles_one() { assert_eq!(double(1), 2); }
#[test] fn doubles_two() { assert_eq!(double(2), 4); }
#[test] fn needs_a_file() { std::fs::read("absent.bin").unwrap(); double(1); }
#[test] fn ends_the_process() { double(1); std::process::exit(0); }`,
  { "src/bin/u.rs": testFile("#[test] fn triples() { assert_eq!(triple(1), 3); }") },
);

const MOSTLY_UNUSABLE = crate(DOUBLES, {
  "src/bin/u.rs": testFile("#[test] fn a() { itoa::Buffer::new(); }\n#[test] fn b() { double(1); }"),
});

const USING_CARGO = crate("", {
  "Cargo.toml": MANIFEST.replace("0.1.0", "1.2.3-rc") + 'authors = ["A", "B"]\n',
  "src/bin/twice.rs": 'fn main() { print!("{}", twice::math::double(4)); }',
  "tests/with-cargo.rs": `use std::{env, fs, process::Command};
#[test] fn sees_all() {
    fs::write(concat!(env!("CARGO_TARGET_TMPDIR"), "/a"), "").unwrap();
    fs::write("target/b", "").unwrap();
    assert!(env::current_exe().unwrap().parent().unwrap().ends_with("target/debug/deps"));
    assert_eq!([env!("CARGO_CRATE_NAME"), module_path!()], ["with_cargo"; 2]);
    assert_eq!([env!("CARGO_PKG_VERSION_MINOR"), env!("CARGO_PKG_VERSION_PRE"), env!("CARGO_PKG_LICENSE")], ["2", "rc", ""]);
    assert_eq!(env::var("CARGO_PKG_AUTHORS").unwrap(), "A:B");
    assert_eq!(twice::math::double(4), 8);
    assert_eq!(Command::new(env!("CARGO_BIN_EXE_twice")).output().unwrap().stdout, b"8");
}`,
});

/** Neither stub panics, so both tests fail with no sign of the stubs in their output. */
const QUIET_STUBS = crate(`${DOUBLES}\n#[test] fn has_a_factor() { assert_eq!(FACTOR, 2); }`, {
  "src/interfaces/math.rs": `pub const FACTOR: i32 = 0;\n${doubleIs("0")}`,
});

/** Its supporting code is neither safe nor tidy, and only its tests use a crate. */
const UNTIDY = crate('#[test] fn doubles() { assert_eq!(digits::Buffer::new().format(double(2)), "4"); }', {
  "Cargo.toml": `${MANIFEST}[dev-dependencies]\ndigits = { package = "itoa", version = "1" }\n`,
  "src/lib.rs": "pub mod math;\npub fn Read(p: *const u8) -> u8 { return unsafe { *p }; }\n",
});

export const CRATE_TESTS: Case[] = [
  {
    ...graded("the scores leave the corpus's code out", UNTIDY, RIGHT, "success"),
    result: { idiomaticity: { score: 100 }, safety: { unsafety: 0, naming_warnings: 0 } },
  },
  graded("every form of test, each counted once", EVERY_FORM, RIGHT, "success", undefined, {
    total: 4,
    passed: 4,
    skipped: 1,
  }),
  graded("no panic where one is due, and an Err", EVERY_FORM, WRONG, "tests", /not 4[^]*did not panic/, { passed: 0 }),
  graded("tests that share files, in order or apart", SHARING_FILES, RIGHT, "success", undefined, { total: 4 }),
  graded("tests that nothing can pass are left out", PARTLY_UNUSABLE, RIGHT, "success", undefined, {
    total: 3,
    left_out: [
      expect.stringMatching(/^t::ends_the_process: it ends the process itself/),
      expect.stringMatching(/^t::needs_a_file: it cannot pass.*NotFound/s),
      expect.stringMatching(/^u::triples: it does not build against the interfaces.*E0425/),
    ],
  }),
  graded(
    "a crate that loses most of its tests",
    MOSTLY_UNUSABLE,
    RIGHT,
    "skipped",
    /Most of its tests.*--crates itoa$/,
  ),
  graded("a test that uses cargo's variables and target/", USING_CARGO, RIGHT, "success", undefined, {
    total: 1,
    skipped: 0,
  }),
  graded(
    "tests that the stubs fail quietly stay in",
    QUIET_STUBS,
    `pub const FACTOR: i32 = 0;\n${WRONG}`,
    "tests",
    undefined,
    {
      total: 2,
      passed: 0,
    },
  ),
  graded("a changed signature", PLAIN, "pub fn double() -> i32 { 42 }", "tests", /does not fit its interface.*E0061/),
  {
    ...graded(
      "never returning, where a test that is stopped early is not said to fail",
      crate(`${DOUBLES}\n#[test] fn doubles_zero() { assert_eq!(double(0), 0); }`),
      doubleIs("loop { std::thread::park() }"),
      "tests",
      /^t::doubles: .*did not finish within 2 s"$/,
    ),
    hangs: true,
  },
  {
    ...graded(
      "a crate that the stubs pass",
      crate("#[test] fn nothing() {}"),
      "pub fn double() { unsafe {} }",
      "success",
    ),
    result: { trivial: true, safety: { unsafe_outside_boundary: 1 } },
  },
  graded("a crate with no test", crate(""), RIGHT, "skipped", /has no test/),
];
