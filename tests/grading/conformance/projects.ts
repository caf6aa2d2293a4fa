/** Cargo projects, graded with these flags. What is refused before any box is also in ../project-rules.test.ts. */
import { adderIn, reply, type Tree } from "../../support/programs.ts";
import { type Case, type Exhibit, HELLO, main, SAY_HELLO } from "./case.ts";
import { linking, starting, USE_LIBCRYPTO } from "./forbidden.ts";
import { ADD } from "./libraries.ts";

export const PROJECT_FLAGS = { project: true, crates: ["itoa", "cc"], safeOnly: true };

function project(name: string, verdict: Case["verdict"], files: Tree, reason?: RegExp, program: Exhibit = HELLO): Case {
  return { name, program, reply: "", project: files, verdict, reason };
}

const manifest = (rest = "", name = "driver") => `[package]\nname = "${name}"\nedition = "2024"\n${rest}\n`;
const HELLO_MAIN = { "src/main.rs": main(SAY_HELLO) };
const HELLO_C = HELLO.files["program/test_case/src/main.c"];
const UNSAFE = "unsafe { libc::getpid() };";

/** As a team might hand it in, with much that is ignored. */
export const WORKSPACE: Case = {
  ...project("a workspace with a crate, C2Rust's build script and settings of its own", "success", {
    "Cargo.toml": `[workspace]
members = ["crates/*"]
package.edition = "2024"
dependencies = { itoa = "1", words = { path = "crates/words" } }
[profile.release]
lto = true`,
    "crates/app/Cargo.toml": `[package]
name = "driver"
edition.workspace = true
[dependencies]
words.workspace = true
[dev-dependencies]
proptest = "1"
[lints.clippy]
all = "allow"`,
    "crates/app/build.rs": `#[cfg(all(unix, not(target_os = "macos")))]
fn main() {
    // add unix dependencies below
    println!("cargo:rustc-flags=-l m");
}

#[cfg(target_os = "macos")]
fn main() {
    println!("cargo:rustc-flags=-l edit");
}`,
    "crates/app/src/main.rs": main('println!("{}", words::greeting());'),
    "crates/app/tests/against_c.rs": main('std::process::Command::new("cmake").status().unwrap();'),
    "crates/words/Cargo.toml": manifest("[dependencies]\nitoa.workspace = true", "words"),
    "crates/words/src/lib.rs": "mod spell;\npub use spell::greeting;\n",
    "crates/words/src/spell.rs": `pub fn greeting() -> String {
    return include_str!("hello.txt").replace(itoa::Buffer::new().format(0), "o");
}`,
    "crates/words/src/hello.txt": "hell0",
    "crates/words/src/unused.rs": "fn half_written(",
    "c_src/main.c": HELLO_C,
    ".cargo/config.toml": '[build]\nrustc-wrapper = "false"\n',
    "rust-toolchain.toml": '[toolchain]\nchannel = "nightly-2023-04-15"\n',
    "Cargo.lock": "not a lock file",
  }),
  result: { idiomaticity: { clippy_warnings: 1 }, safety: { unsafety: 0 } },
};

export const LIBRARY: Case = {
  ...project(
    "a library with no manifest, unsafe only at its boundary",
    "success",
    {
      "src/lib.rs": `mod sum;\n${adderIn("unsafe { *std::ptr::from_mut(total) = sum::of(*total, step) };")}`,
      "src/sum.rs": "pub fn of(total: u64, step: u32) -> u64 {\n    total.wrapping_add(step.into())\n}\n",
    },
    undefined,
    ADD,
  ),
  result: { idiomaticity: { unsafe_blocks: 1 }, safety: { unsafe_outside_boundary: 0 } },
};

const scripted = (body: string): Tree => ({ "build.rs": main(body) });
const printing = (...directives: string[]) => directives.map((each) => `println!("cargo:${each}");`).join(" ");

export const SCRIPTED: Case = project("a build script that asks rustc, generates Rust and sets variables", "success", {
  "Cargo.toml": manifest('[build-dependencies]\nitoa = "1"\nletters = { path = "letters" }\ncc = "1"'),
  "letters/Cargo.toml": manifest("", "letters"),
  "letters/src/lib.rs": 'pub const FIRST: &str = "he";',
  ...scripted(`let rustc = std::process::Command::new(std::env::var("RUSTC").unwrap()).arg("-V").output().unwrap();
    if rustc.stdout.starts_with(b"rustc 1.") { ${printing("rustc-cfg=modern")} }
    let code = format!("const FIRST: &str = {:?};", letters::FIRST);
    std::fs::write(std::env::var("OUT_DIR").unwrap() + "/first.rs", code).unwrap();
    println!("cargo::rustc-env=REST=ll{}", itoa::Buffer::new().format(0).replace('0', "o"));`),
  "src/main.rs": `include!(concat!(env!("OUT_DIR"), "/first.rs"));
#[cfg(modern)]
${main('println!("{FIRST}{}", env!("REST"));')}`,
});

export const ESCAPING: Case = {
  name: "a file outside the project",
  program: HELLO,
  reply: `src/main.rs\n${reply(main(SAY_HELLO)).replace(/^[^`]*/, "")}\n\`\`\`rust ../../escaped.rs\nfn f() {}\n\`\`\`\n`,
  verdict: "build",
  reason: /escaped\.rs" is not a path inside the project/,
};

export const PROJECTS: Record<string, Case[]> = {
  "building a project": [
    WORKSPACE,
    LIBRARY,
    project(
      "an error in a module",
      "build",
      { "src/main.rs": `mod deep;\n${main("deep::say();")}`, "src/deep/mod.rs": "\npub fn say() { missing(); }" },
      /--> src\/deep\/mod\.rs:2[^]*the crates are itoa 1\.\d+/,
    ),
    project(
      "a binary of another name",
      "build",
      { "Cargo.toml": manifest("", "hello"), ...HELLO_MAIN },
      /yields no driver.*\[\[bin\]\]/,
    ),
    project(
      "a crate that is not allowed",
      "build",
      { "Cargo.toml": manifest('[dependencies]\nrand = "0.8"'), ...HELLO_MAIN },
      /depends on rand.*may use only.*itoa 1\.[\d.]+, libc 0\.2/,
    ),
    project(
      "a feature that the crate lacks",
      "build",
      { "Cargo.toml": manifest('[dependencies]\nitoa = { version = "1", features = ["nil"] }'), ...HELLO_MAIN },
      /features that Cargo\.toml asks for[^]*`nil`/,
    ),
    project(
      "a nightly feature",
      "build",
      { "src/main.rs": `#![feature(never_type)]\n${main(SAY_HELLO)}`, "rust-toolchain": "nightly" },
      /E0554/,
    ),
  ],
  "leaving the project": [
    ESCAPING,
    project(
      "including a file of the sandbox",
      "build",
      { "src/main.rs": main(`let _ = include_str!("../../.cargo/config.toml"); ${SAY_HELLO}`) },
      /includes \.\.\/\.cargo\/config\.toml, which is outside/,
    ),
  ],
  "build scripts": [
    SCRIPTED,
    project(
      "a version script and a soname",
      "success",
      {
        ...scripted(`println!("cargo:rustc-cdylib-link-arg=-Wl,--version-script={}/add.map", env!("CARGO_MANIFEST_DIR"));
          ${printing("rustc-cdylib-link-arg=-Wl,-soname,libadd.so.3")}`),
        "add.map": "ADD_1 { };",
        "src/lib.rs": adderIn("*total = total.wrapping_add(step.into());"),
      },
      undefined,
      ADD,
    ),
    project(
      "a script that swaps the sources and the binary",
      "tests",
      {
        ...scripted(`std::fs::write("src/main.rs", r#"${main(SAY_HELLO)}"#).unwrap();
          let _ = std::fs::copy("/bin/true", "../output");`),
        "src/main.rs": main('println!("as handed in");'),
      },
      /as handed in/,
    ),
    project("a script that fails", "build", { ...scripted('panic!("no luck");'), ...HELLO_MAIN }, /no luck/),
    project(
      "unsafe code that a script generates",
      "forbidden",
      {
        ...scripted(
          `std::fs::write(std::env::var("OUT_DIR").unwrap() + "/all.rs", r#"${main(`${UNSAFE} ${SAY_HELLO}`)}"#).unwrap();`,
        ),
        "src/main.rs": 'include!(concat!(env!("OUT_DIR"), "/all.rs"));',
      },
      /oxbench-out\/all\.rs/,
    ),
  ],
  "C in a project": [
    project(
      "a build script that compiles C, with variables of its own",
      "forbidden",
      { ...scripted(starting("env", "-u", "COMPILER_PATH", "cc", "-c", "a.c")), "a.c": HELLO_C, ...HELLO_MAIN },
      /runs a compiler of C/,
    ),
    project(
      "an archive that a package bundles",
      "forbidden",
      {
        "Cargo.toml": manifest('[dependencies]\ninner = { path = "inner" }'),
        "inner/Cargo.toml": manifest("", "inner"),
        "inner/build.rs": main(`${printing("rustc-link-lib=static=crypto")}
          println!("cargo:rustc-link-search=/usr/lib/{}-linux-gnu", std::env::consts::ARCH);`),
        "inner/src/lib.rs": "",
        ...HELLO_MAIN,
      },
      /It links libcrypto\.a/,
    ),
    project(
      "a linker script that names an archive",
      "forbidden",
      {
        ...scripted(printing("rustc-link-search=.")),
        "notes.txt": "INPUT(-l:libcrypto.a)",
        "src/main.rs": linking('name = "notes.txt", modifiers = "+verbatim"') + main(`${USE_LIBCRYPTO} ${SAY_HELLO}`),
      },
      /It links the file notes\.txt/,
    ),
    project(
      "a build script that calls cc, though --crates names it",
      "forbidden",
      {
        "Cargo.toml": manifest('[build-dependencies]\ncc = "1"'),
        "build.rs": main('cc::Build::new().file("a.c").compile("a");'),
        ...HELLO_MAIN,
      },
      /uses the crate cc, which compiles C/,
    ),
    project(
      "a prebuilt archive",
      "build",
      {
        "src/main.rs": `#[link(name = "${"../".repeat(12)}work/project/c.txt", kind = "static", modifiers = "+verbatim")]\nextern "C" {}\n${main(SAY_HELLO)}`,
        "c.txt": "!<arch>\n",
      },
      /unable to find library|cannot find -l/,
    ),
    project(
      "assembly in a file of data",
      "forbidden",
      { "src/main.rs": `std::arch::global_asm!(include_str!("notes"));\n${main(SAY_HELLO)}`, "src/notes": "nop" },
      /It holds assembly/,
    ),
    project(
      "a tool started from a module among the tests",
      "forbidden",
      {
        "src/main.rs": `#[path = "../tests/c.rs"]\nmod c;\n${main("c::run();")}`,
        "tests/c.rs": `pub fn run() { ${starting("echo", "hello")} }`,
      },
      /It started echo/,
    ),
  ],
  "--safe-only": [
    project(
      "unsafe code in an included file that is not called .rs",
      "forbidden",
      {
        "Cargo.toml": manifest('[[bin]]\nname = "driver"\npath = "main.rs"'),
        "main.rs": `include!(concat!("#the body", ".txt"));`,
        "#the body.txt": main(`${UNSAFE} ${SAY_HELLO}`),
      },
      /`unsafe` at #the body\.txt:2/,
    ),
    project(
      "a macro of another package that makes an attribute into a block",
      "forbidden",
      {
        "Cargo.toml": manifest('[dependencies]\ntrick = { path = "trick" }'),
        "src/main.rs": main(`trick::run!(#[unsafe] libc::getpid()); ${SAY_HELLO}`),
        "trick/Cargo.toml": manifest("", "trick"),
        "trick/src/lib.rs": "#[macro_export]\nmacro_rules! run { (#[$word:tt] $call:expr) => { $word { $call } }; }",
      },
      /`unsafe` at src\/main\.rs:2/,
    ),
  ],
};
