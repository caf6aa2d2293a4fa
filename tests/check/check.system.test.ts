import { truncateSync } from "node:fs";
import { join } from "node:path";
import { split } from "shlex";
import { expect, test } from "vitest";
import { benchHere } from "../support/bench-here.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { DOUBLER, dropIn, twiceIn, under } from "../support/programs.ts";

const manifest = (name: string, more = "") => `[package]\nname = "${name}"\nedition = "2021"\n${more}`;

/** Its work is done by a package outside its workspace, and its script gives a soname and a version script. */
const libraryPort = (script = "") => ({
  "rust/api/Cargo.toml": manifest(
    "any-name",
    '[lib]\ncrate-type = ["cdylib", "rlib"]\n[features]\nexport = []\n[dependencies]\nwork = { path = "../work" }',
  ),
  "rust/api/build.rs": `fn main() {
    println!("cargo:rustc-cdylib-link-arg=-Wl,-soname,libtwice.so.1");
    println!("cargo:rustc-cdylib-link-arg=-Wl,--version-script={}/twice.map", env!("CARGO_MANIFEST_DIR"));
    ${script}
}`,
  "rust/api/twice.map": "TWICE_1 { global: twice; };",
  "rust/api/src/lib.rs": `#![cfg(feature = "export")]\n${twiceIn("work::double(n)")}`,
  "rust/work/Cargo.toml": manifest("work"),
  "rust/work/src/lib.rs": "pub fn double(n: i32) -> i32 { unsafe { std::ptr::read_volatile(&n) + n } }",
  ...under("twice", dropIn()),
});

test("a library's port is built as it is kept, and its path dependency counts for the safe share, edited or not", async () => {
  const cwd = writeTree(scratch(), libraryPort());
  const flags = ["--features", "export", "--differential", "0", "--format", "json"];
  const { status, stdout, stderr } = await benchHere(["check", "twice", "rust/api", ...flags], { cwd });
  expect(status, stderr + stdout).toBe(0);
  expect(JSON.parse(stdout).results).toMatchObject([
    { status: "success", symbols: { missing: [] }, safety: { unsafe_functions: [{ file: "work/src/lib.rs" }] } },
  ]);

  const check = () => benchHere(["check", "twice", "rust/api", ...flags.slice(0, 4)], { cwd });
  const same = await check();
  expect([same.status, same.stdout]).toEqual([0, expect.stringMatching(/^PASSES[^]*Unsafe .*work\/src\/lib.rs/)]);
  writeTree(cwd, { "rust/work/src/lib.rs": "pub fn double(n: i32) -> i32 { n + 1000 }" });
  const edited = await check();
  expect([edited.status, edited.stdout]).toEqual([1, expect.stringMatching(/^NOT VERIFIED[^]*Safe share +100%/)]);
});

test("a build script gets the large and the hidden files of a folder that it lists", async () => {
  const lists = `let sizes = std::fs::read_dir("tables").unwrap().map(|file| file.unwrap().metadata().unwrap().len());
    assert_eq!(sizes.sum::<u64>(), (9 << 20) + 1);`;
  const tables = { "rust/api/tables/large": Buffer.alloc(9 << 20), "rust/api/tables/.index": "1" };
  const cwd = writeTree(scratch(), { ...libraryPort(lists), ...tables });
  const check = () => benchHere(["check", "twice", "rust/api", "--features", "export", "--differential", "0"], { cwd });
  const { status, stdout, stderr } = await check();
  expect([status, stdout], stderr).toEqual([0, expect.stringMatching(/^PASSES/)]);

  truncateSync(join(cwd, "rust/api/tables/large"), 65 << 20);
  expect(await check()).toMatchObject({
    status: 3,
    stdout: "",
    stderr: expect.stringContaining("built without rust/api/tables/large"),
  });
});

test("the code of a no_std port is searched too", async () => {
  // The search wraps the C library's comparison of bytes, which such a port is not linked to.
  const compares = 'assert!(core::hint::black_box("one") != core::hint::black_box("two")); n.wrapping_mul(2)';
  const profile = '[lib]\ncrate-type = ["cdylib"]\n[profile.release]\npanic = "abort"\nlto = true';
  const cwd = writeTree(scratch(), {
    "rust/Cargo.toml": manifest("bare", profile),
    "rust/src/lib.rs": `#![no_std]
${twiceIn(compares).replace("std::", "core::")}
#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! { loop {} }`,
    ...under("twice", dropIn()),
  });
  const { status, stdout, stderr } = await benchHere(["check", "twice", "rust", "--differential", "1000"], { cwd });
  expect([status, stdout], stderr).toEqual([0, expect.stringContaining("more from a search of the port")]);
});

test("a port whose script compiles C is not verified", async () => {
  const compiles = 'let _ = std::process::Command::new("cc").args(["-c", "-xc", "/dev/null", "-o/dev/null"]).status();';
  const cwd = writeTree(scratch(), libraryPort(compiles));
  const { status, stdout } = await benchHere(["check", "twice", "rust/api", "--features", "export"], { cwd });
  expect([status, stdout]).toEqual([1, expect.stringContaining("runs a compiler of C")]);
});

test("a tool's finding is repeated by its command, with the C from the cache, until it is accepted", async () => {
  const cwd = writeTree(scratch(), {
    "double.c":
      '#include <stdio.h>\n#include <stdlib.h>\nint main(int c, char **v) { printf("%d\\n", 2 * atoi(v[1])); }',
    "port/Cargo.toml": manifest("port"),
    "port/src/main.rs": DOUBLER.wrong,
    "accepted.toml": '[[difference]]\nreason = "it squares"\nargument = "21"\n',
  });
  const check = ["check", "double.c", "port", "--args", "2", "--args", "21", "--grow", "0", "--findings", "found"];
  const first = await benchHere([...check, "--differential", "0"], { cwd });
  expect(first.status, first.stderr).toBe(1);
  expect(first.stdout).toMatch(/fails 1 of 2 vectors[^]*arguments \["21"\][^]*"42\\n"[^]*"441\\n"/);

  const repeat = split(/repeat +bench (.*)/.exec(first.stdout)?.[1] ?? "");
  expect(repeat).toEqual([...check, "--vector", "found/args-2.json"]);
  const again = await benchHere(repeat, { cwd });
  expect([again.status, again.stdout]).toEqual([1, expect.stringContaining("fails 1 of 1 vector")]);
  expect(again.stderr).not.toContain("recording");

  const accepted = await benchHere([...repeat, "--accepted-differences", "accepted.toml"], { cwd });
  expect([accepted.status, accepted.stdout]).toEqual([0, expect.stringMatching(/^PASSES[^]*Accepted .*it squares/)]);
});
