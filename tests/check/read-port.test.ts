import { truncateSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readPort, whyNoVerdict } from "../../src/check/read-port.ts";
import { verdictOn } from "../../src/check/verdict.ts";
import type { TranslationResult } from "../../src/domain/result.ts";
import { scratch, writeTree } from "../support/folders.ts";

const manifest = (name: string, more = "") => `[package]\nname = "${name}"\n${more}`;
const read = (root: string, folder: string, options = {}) =>
  readPort(join(root, folder), { defaultFeatures: true, ...options });

test("a member comes with its workspace, and without builds and machine code", () => {
  const root = writeTree(scratch(), {
    "Cargo.toml": '[workspace]\nmembers = ["crates/*"]\n',
    "Cargo.lock": "",
    ".cargo/config.toml": '[build]\nrustflags = ["-lstatic=z"]\nrustc-wrapper = "sccache"\n',
    "c/table.txt": "1",
    "c/other.c": "",
    "crates/a/Cargo.toml": manifest("a"),
    "crates/a/src/lib.rs": 'include_bytes!("../named.bin"); include_str!("../../../c/table.txt");',
    "crates/a/named.bin": Buffer.alloc(1 << 20),
    "crates/a/unnamed.bin": Buffer.alloc(1 << 20),
    "crates/a/libc.a": Buffer.from("!<arch>\n\0"),
    "crates/a/target/release/x.d": "",
    "crates/b/Cargo.toml": manifest("b"),
  });
  const { files, build } = read(root, "crates/a", { features: "x,y" });
  expect(files.map(({ path }) => path)).toEqual([
    "Cargo.lock",
    "Cargo.toml",
    "c/table.txt",
    "crates/a/Cargo.toml",
    "crates/a/named.bin",
    "crates/a/src/lib.rs",
    "crates/a/unnamed.bin",
    "crates/b/Cargo.toml",
    ".cargo/config.toml",
  ]);
  expect(files.at(-1)?.content).not.toContain("sccache");
  expect(build).toEqual({ root: ".", args: ["--package", "a", "--features", "x,y"], rustflags: ["-lstatic=z"] });
});

test("data comes along wherever a build may look for it, and what tools hide does not", () => {
  const root = writeTree(scratch(), {
    "port/Cargo.toml": manifest("port"),
    "port/build.rs": 'read_dir("../shared tables"); read(format!("{dir}/.made/{name}")); read(".git/refs");',
    "port/src/lib.rs": 'include_str!("../../read me.txt");',
    "port/tables/.index": "",
    "port/.made/one": "",
    "port/.env": "",
    "port/.venv/x": "",
    "port/.git/refs/x": "",
    "shared tables/one": "",
    "read me.txt": "",
    "other/x": "",
  });
  expect(read(root, "port").files.map(({ path }) => path)).toEqual([
    "port/.made/one",
    "port/Cargo.toml",
    "port/build.rs",
    "port/src/lib.rs",
    "port/tables/.index",
    "read me.txt",
    "shared tables/one",
  ]);
});

test("data past the limit is named, and no verdict goes against a port that may have missed it", () => {
  const root = writeTree(scratch(), { "Cargo.toml": manifest("port"), "src/lib.rs": "", "tables/huge": "" });
  truncateSync(join(root, "tables/huge"), 200 << 20);
  const why = (result: object) => whyNoVerdict(read(root, "."), result as TranslationResult);
  const [unbuilt, wrong] = ["build", "tests"].map((failure_kind) => ({ status: "failed", failure_kind }));
  expect(why({ ...unbuilt, last_build_error: "no such file" })).toMatch(/64 MiB[^]*tables\/huge[^]*no such file/);
  expect(why({ ...wrong })).toBeUndefined();

  writeTree(root, { "build.rs": "fn main() {}" });
  expect(why({ ...wrong })).toContain("tables/huge");
  expect(why({ status: "success", verified: true })).toBeUndefined();

  writeTree(root, { "src/lib.rs": 'include_bytes!("../tables/huge");' });
  expect(() => read(root, ".")).toThrow(/over 128 MiB.*tables\/huge/);
});

test("a package that the workspace above excludes is its own root", () => {
  const root = writeTree(scratch(), {
    "Cargo.toml": '[workspace]\nmembers = ["core"]\nexclude = ["shim"]\n',
    "core/Cargo.toml": manifest("core"),
    "shim/Cargo.toml": manifest("shim", '[dependencies]\ncore = { path = "../core" }'),
  });
  const { files, build } = read(root, "shim");
  expect(files.map(({ path }) => path)).toEqual(["Cargo.toml", "core/Cargo.toml", "shim/Cargo.toml"]);
  expect(build.root).toBe("shim");
});

test("a folder that is no Cargo project is wrong usage", () => {
  expect(() => read(scratch(), ".")).toThrow(/has no Cargo\.toml/);
});

test.each([
  [{ status: "success", verified: true }, "verified"],
  [{ status: "success" }, "passes"],
  [{ status: "success", verified: false, measuring_failed: true }, "not verified"],
  [{ status: "success", verified: null, measuring_failed: true }, "none"],
  [{ status: "success", verified: true, measuring_failed: true }, "none"],
  [{ status: "error" }, "none"],
])("the verdict on %j is %s", (result, verdict) => {
  expect(verdictOn(result as TranslationResult)).toBe(verdict);
});
