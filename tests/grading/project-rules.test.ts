/** What a project may hold, and what cargo is given of it. conformance/projects.ts builds some for real. */
import { parse } from "smol-toml";
import { expect, test } from "vitest";
import type { Program } from "../../src/domain/program.ts";
import { listRequestedLibraries, screenDirectives } from "../../src/grading/cargo/directives.ts";
import { writeManifests } from "../../src/grading/cargo/manifests.ts";
import { projectAsBuilt, sourcesToBuild } from "../../src/grading/cargo/project-files.ts";
import { screenProject } from "../../src/grading/cargo/screen.ts";

type Tree = Record<string, string>;
const PROGRAM = { name: "p", type: "executable" } as Program;
const filesOf = (tree: Tree) => Object.entries(tree).map(([path, content]) => ({ path, content }));
const pathsOf = (files: { path: string }[]) => files.map(({ path }) => path);
const screen = (tree: Tree) =>
  screenProject(filesOf({ "src/main.rs": "", ...tree }), PROGRAM, { libc: "0.2.1", serde: "1.2.3" });
const manifest = (rest: string): Tree => ({ "Cargo.toml": `[package]\nname = "driver"\n${rest}` });
const depending = (line: string) => manifest(`[dependencies]\n${line}`);
const MAY_USE = "may use only .*: libc 0.2.1, serde 1.2.3";

const refusalOf = (tree: Tree) => outcomeOf(() => screen(tree));

function outcomeOf(screening: () => unknown) {
  try {
    screening();
    return "accepted";
  } catch (error) {
    return `${error.name}, ${error.isForbidden ? "forbidden" : "build"}: ${error.message}`;
  }
}

test.each<[Tree, string]>([
  [depending('rand = "1"'), `depends on rand.*${MAY_USE}`],
  [depending('rand = "1"\nnix = "1"'), "depends on rand, nix, which are not allowed.*--crates"],
  [depending('constructor = "1"'), "depends on constructor"],
  [depending('serde = { git = "https://example.com/s" }'), `another source.*${MAY_USE}`],
  [depending('serde = { version = "1", registry = "own" }'), "another source"],
  [depending('serde = { package = "rand", version = "1" }'), "depends on rand"],
  [depending('sd = { package = "serde", version = "1" }'), "renames serde to sd"],
  [manifest("[target.'cfg(unix)'.dependencies]\nnix = \"1\""), "depends on nix"],
  [depending('nix.workspace = true\n[workspace.dependencies]\nnix = "1"'), "depends on nix"],
  [depending("nix.workspace = true"), "inherits nix"],
  [
    { ...depending('a = { path = "a" }'), "a/Cargo.toml": depending('nix = "1"')["Cargo.toml"] },
    "a/Cargo.toml depends",
  ],
  [manifest('[patch.crates-io]\nserde = { path = "s" }'), `\\[patch\\].*${MAY_USE}`],
  [manifest('[replace]\n"serde:1.0.0" = { path = "s" }'), "\\[replace\\]"],
  [depending('a = { path = "../vendor/syn" }'), "leaves the project"],
  [depending('a = { path = "/opt/a" }'), "leaves the project"],
  [depending('a = { path = "a" }'), "a/Cargo.toml is missing"],
  [manifest('[lib]\npath = "src/../../x.rs"'), "leaves the project"],
  [manifest('build = "../b.rs"'), "leaves the project"],
  [manifest('[workspace]\nmembers = ["../*"]'), "leaves the project"],
  [manifest('[lib]\ncrate-type = ["dylib"]'), "crate type dylib"],
  [manifest('[lib]\nname = "build_script_x"'), "a name that cargo gives to build scripts"],
  [manifest("[lib"), "Cargo.toml cannot be read"],
  [manifest(`#${"x".repeat(70_000)}`), "over the limit of 64 KiB"],
  ...["../a.rs", "/a.rs", "src//a.rs", "a\\b.rs", "a\n.rs", "a".repeat(300)].map((path): [Tree, string] => [
    { [path]: "" },
    "not a path inside the project",
  ]),
  [{ src: "" }, "src cannot be both a file and a folder"],
  [{ "Cargo.toml/a": "" }, "both a file and a folder"],
  [Object.fromEntries(Array.from({ length: 1000 }, (_, index) => [`${index}.rs`, ""])), "1001 files"],
  [{ big: "x".repeat((16 << 20) + 1) }, "over the limit of 16 MiB"],
])("project %# fails with a message", (tree, message) => {
  expect(refusalOf(tree)).toMatch(new RegExp(`^Refusal, build: .*${message}`));
});

test.each<[Tree, string]>([
  [depending('cc = "1"'), "cc, which compiles C"],
  [manifest("[lib]\nproc-macro = true"), "procedural macro"],
  [manifest("[lib]\nproc_macro = true"), "procedural macro"],
  [manifest('[lib]\ncrate_type = ["proc-macro"]'), "procedural macro"],
])("project %# could bring in C, and is forbidden", (tree, message) => {
  expect(refusalOf(tree)).toMatch(new RegExp(`^Refusal, forbidden: .*${message}`));
});

const printed = (directives: string) => directives.replace(/(^| & )/g, "\ncargo:rustc-");

test.each([
  ["env=REFERENCE=a b & cfg=fast & link-search=native=. & flags=-l m", "accepted"],
  ["cdylib-link-arg=-Wl,--version-script=/a.map & cdylib-link-arg=-Wl,-soname,liba.so.1", "accepted"],
  ["link-arg=-Xlinker & link-arg=-soname & link-arg=-Xlinker & link-arg=liba.so & link-arg=-rdynamic", "accepted"],
  ["link-arg-bin=driver=-Wl,-z,lazy,--as-needed & link-arg-tests=reference.c", "accepted"],
  ["link-arg=-static", "build"],
  ["link-arg=-Wl,-soname & link-arg-bins=-Wl,a.txt", "build"],
  ["link-arg=a.txt", "forbidden"],
  ["link-arg=-xc", "forbidden"],
  ["link-arg=-Bdynamic", "forbidden"],
  ["link-arg=-specs=a.txt", "forbidden"],
  ["link-arg=-Wl,-z,lazy,a.txt", "forbidden"],
  ["link-arg-bin=driver=-Wl,-T,a.txt", "forbidden"],
  ["link-arg=-Wl,@a.txt", "forbidden"],
  ["env=RUSTC_BOOTSTRAP=1", "forbidden"],
  ["env=GCC_EXEC_PREFIX=./", "forbidden"],
])("a build script that prints %s: %s", (directives, outcome) => {
  expect(outcomeOf(() => screenDirectives("build.rs", printed(directives)))).toMatch(
    new RegExp(`^(Refusal, )?${outcome}`),
  );
});

test("every way in which a build script can name a library is read", () => {
  const directives =
    "link-lib=static:+whole-archive=a & link-lib=m:b & link-lib=dylib:+verbatim=c & flags=-L . -l d & link-arg=-Wl,-l:e";
  expect(listRequestedLibraries(screenDirectives("build.rs", printed(directives)))).toEqual([
    { name: "a", isStatic: true },
    ...["b", ":c", "d", ":e"].map((name) => ({ name, isStatic: false })),
  ]);
});

test("cargo is given only what is known to be harmless", () => {
  const tree = {
    ...manifest(`links = "z"
workspace = ".."
[dependencies]
serde = { version = "0.9", features = ["derive"], optional = true, default-features = false }
[build-dependencies]
cc = "1"
[features]
default = ["dep:serde", "serde/rc", "fast"]
fast = []
[profile.release]
panic = "abort"
opt-level = 0
[lints.rust]
warnings = "allow"`),
    "build.rs": "// Nothing to link.\nfn main() {}",
    ".cargo/config.toml": '[build]\nrustflags = ["-Zplt=yes", "-Clink-arg=-Wl,-z,lazy", "-Clink-arg=a.c"]',
    "fuzz/Cargo.toml": "not a member",
    "src/.cargo/config": "",
    "src/a.C": "",
    "libm.so.6": "INPUT(-lz)",
    "object.txt": "\x7fELF",
    "clippy.toml": "",
    "words.txt": "",
  };
  const { workspace, withheld, features, config } = screen(tree);
  expect(pathsOf(sourcesToBuild(filesOf(tree)))).toEqual(["build.rs", "words.txt"]);
  expect(withheld).toEqual(["cc"]);
  expect(config).toBe('[build]\nrustflags = ["-C", "relro-level=partial"]\n');
  expect(features).toEqual({ serde: ["derive", "rc"] });
  expect(parse(writeManifests(workspace)[0].content)).toEqual({
    package: { name: "driver", build: "build.rs" },
    features: { default: ["fast"], fast: [], serde: [] },
    dependencies: { libc: { version: "0.2.1" }, serde: { version: "1.2.3", features: ["derive", "rc"] } },
    profile: { release: { panic: "abort" } },
    workspace: { members: [], resolver: "2" },
  });
});

test("what can be written of a refused project is exported", () => {
  expect(pathsOf(projectAsBuilt(filesOf({ src: "", "src/a.rs": "", "../b.rs": "" })))).toEqual(["src/a.rs"]);
});

test.each([
  ["fn main() { driver::run() }", "driver"],
  ["use std::io;\nuse my_tool::{run, Stats};\nfn main() { io::stdin(); }", "my_tool"],
  ["use serde::*;\nuse tool::*;", "tool"],
  ["extern crate translation as t;", "translation"],
  ["mod cli;\nfn main() { cli::run() }", "summer"],
  ["mod lib;\nfn main() { lib::run() }", undefined],
])("with no manifest, the library beside %j is called %s", (main, name) => {
  const cli = main.includes("cli") && { "src/cli.rs": "pub fn run() { summer::run() }" };
  const { workspace } = screen({ "src/main.rs": main, "src/lib.rs": "pub fn run() {}", ...cli });
  expect(parse(writeManifests(workspace)[0].content)).toMatchObject(
    name ? { lib: { name } } : { package: { autolib: false } },
  );
});
