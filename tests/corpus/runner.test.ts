import { join } from "node:path";
import { parse } from "smol-toml";
import { expect, test } from "vitest";
import { ProgramReader } from "../../src/corpus/program-reader.ts";
import { readProgram } from "../../src/corpus/read-program.ts";
import { readCrate } from "../../src/corpus/runners/cargo-manifest.ts";
import { collectCrateSet, runnerNames } from "../../src/corpus/runners/read-runner.ts";
import type { CrateSet } from "../../src/domain/program.ts";
import { scratch, writeTree } from "../support/folders.ts";

const MANIFEST = "B01/sum_lib/runner/Cargo.toml";
const MAIN = "B01/sum_lib/runner/src/main.rs";
const CANDO2 = 'cando2 = { path = "../../../tools/cando2" }';
const crate = (name: string, rest = "") => `[package]\nname = "${name}"\nedition = "2024"\n${rest}`;
const runner = (dependencies: string) => ({ [MANIFEST]: crate("sum_runner", `[dependencies]\n${dependencies}`) });
const OWN_CANDO2 = { "tools/cando2/Cargo.toml": crate("cando2"), "tools/cando2/src/lib.rs": "" };

function read(files: Record<string, string>) {
  const root = writeTree(scratch(), {
    "B01/sum_lib/test_case/src/lib.c": "int sum(void);",
    [MAIN]: 'harness! { state: { a: i32 }, signature: extern "C" fn(), fn run(&mut self) {} }',
    ...runner(CANDO2),
    ...files,
  });
  return readProgram({ path: join(root, "B01/sum_lib"), name: "sum_lib", collection: "B01", type: "library" }, {});
}

function toml(set: CrateSet | undefined, wanted = "Cargo.toml") {
  return parse(set?.files.find(({ path }) => path === wanted)?.content ?? "");
}

test.each([CANDO2, 'cando2 = "0.2"', "cando2.workspace = true"])(
  "%s gets the bundled cando2 when there is none",
  async (line) => {
    const program = await read(runner(line));
    expect(program.rules).toBe("bundled");
    expect(program.runner).toEqual({
      files: [expect.objectContaining({ path: "src/main.rs" })],
      main: "src/main.rs",
      binary: "sum_runner",
      edition: "2024",
      library: "sum_lib",
      symbols: ["sum"],
    });
  },
);

test("other crates are listed beside the bundled cando2", async () => {
  const crates = (await read(runner(`cando2 = "0.2"\njson = { package = "serde_json", version = "1" }`))).runner
    ?.crates;
  expect(crates?.needsBundledCando2).toBe(true);
  expect(toml(crates).dependencies).toEqual({
    cando2: { path: "crates/cando2" },
    json: { package: "serde_json", version: "1" },
  });
});

test("the corpus's own cando2 is copied, without its tests or toolchain settings, and sets the rules", async () => {
  const leftOut = ["tests/a.rs", "target/a", ".cargo/config.toml", "rust-toolchain.toml"];
  const older = await read({
    ...OWN_CANDO2,
    ...Object.fromEntries(leftOut.map((path) => [`tools/cando2/${path}`, ""])),
  });
  expect(older.rules).toBe("older");
  expect(older.runner?.crates?.files.map(({ path }) => path)).toEqual([
    "Cargo.toml",
    "crates/cando2/Cargo.toml",
    "crates/cando2/src/lib.rs",
    "lib.rs",
  ]);
  expect((await read({ ...OWN_CANDO2, "tools/cando2/src/cli.rs": "" })).rules).toBe("newer");
});

test("runners with the same dependencies have equal crate sets", async () => {
  const first = await read({ ...OWN_CANDO2, ...runner(`${CANDO2}\nlibc = "0.2"`) });
  const second = await read({
    ...OWN_CANDO2,
    [MANIFEST]: crate("other", `[dependencies]\nlibc = { version = "0.2" }\n${CANDO2}`),
  });
  expect(second.runner?.crates).toEqual(first.runner?.crates);
});

test("inheritance, patches and local crates are resolved for any crate", () => {
  const root = writeTree(scratch(), {
    "Cargo.lock": "version = 4",
    "Cargo.toml": `[workspace]
      package.edition = "2021"
      lints.rust.unused = "allow"
      dependencies = { serde = { version = "1", features = ["derive"] }, shapes = { path = "libs/shapes" } }
      [patch.crates-io]
      itoa = { path = "libs/itoa" }`,
    "app/Cargo.toml": crate(
      "app",
      `[dependencies]
      serde = { workspace = true, features = ["rc"] }
      shapes.workspace = true
      far = { git = "https://example.org/far", rev = "1" }`,
    ),
    "libs/shapes/Cargo.toml": `package = { name = "shapes", edition.workspace = true }
      lints.workspace = true
      features.std = ["mock/std", "itoa/std"]
      dev-dependencies.mock.path = "../absent"
      target.'cfg(unix)'.dependencies.itoa.path = "../itoa"`,
    "libs/shapes/src/lib.rs": "",
    "libs/itoa/Cargo.toml": crate("itoa"),
    "libs/itoa/src/lib.rs": "",
  });
  const reader = new ProgramReader(join(root, "app"));
  const set = collectCrateSet(reader, readCrate(reader, "."));
  expect(toml(set)).toMatchObject({
    dependencies: {
      serde: { version: "1", features: ["derive", "rc"] },
      shapes: { path: "crates/shapes" },
      far: { git: "https://example.org/far", rev: "1" },
    },
    patch: { "crates-io": { itoa: { path: "crates/itoa" } } },
  });
  expect(toml(set, "crates/shapes/Cargo.toml")).toEqual({
    package: { name: "shapes", edition: "2021" },
    lints: { rust: { unused: "allow" } },
    features: { std: ["itoa/std"] },
    target: { "cfg(unix)": { dependencies: { itoa: { path: "../itoa" } } } },
  });
  expect(toml(set, "Cargo.lock")).toEqual({ version: 4 });
  expect(JSON.stringify(set)).not.toContain(root);
});

test.each<[string, Record<string, string>]>([
  ["runner/build.rs: is a build script", { "B01/sum_lib/runner/build.rs": "" }],
  ["runner/Cargo.toml: Invalid TOML", { [MANIFEST]: "[package" }],
  ["runner/Cargo.toml: does not depend on cando2", runner("")],
  ["runner/Cargo.toml: inherits serde", runner(`${CANDO2}\nserde.workspace = true`)],
  ["gone: is missing", runner(`${CANDO2}\ngone = { path = "../gone" }`)],
  ["runner/src/main.rs: has no harness!", { [MAIN]: "// harness! { state: {}, signature: fn() }" }],
  [
    "runner/src/main.rs: after its state",
    { [MAIN]: "harness! { state: {}, library: name(), symbol: X, signature: fn() }" },
  ],
])("a runner is refused with %s", async (message, files) => {
  await expect(read(files)).rejects.toThrow(message);
});

test("the harness's symbol comes first, then other lookups, and comments and state fields do not count", () => {
  const code = String.raw`
    // LIBRARY.get(b"in_comment\0")
    const NAME: &str = "Sieve";
    lib_fn! { name: free_fn, library: LIBRARY, symbol: b"sieve_free", signature: extern "C" fn() }
    harness! {
      state: { library: c_int, symbol: [u8; { 4 }] },
      library: NAME, /* symbol: "old", */ symbol: "sieve",
      signature: extern "C" fn(),
      fn run(&mut self) {
        let reset = LIBRARY.get::<extern "C" fn(*mut [u8; 4]) -> Option<u8>>(b"reset\0");
        let count = (*LIBRARY).get("count".as_bytes());
        let again = LIBRARY.get(b"sieve\0");
        println!(r#"LIBRARY.get(b"in_string")"#);
      }
    }`;
  expect(runnerNames(code, "x_lib")).toEqual({ library: "Sieve", symbols: ["sieve", "sieve_free", "reset", "count"] });
});
