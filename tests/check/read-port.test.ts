import { join } from "node:path";
import { expect, test } from "vitest";
import { readPort } from "../../src/check/read-port.ts";
import { verdictOn } from "../../src/check/verdict.ts";
import type { TranslationResult } from "../../src/domain/result.ts";
import { scratch, writeTree } from "../support/folders.ts";

const manifest = (name: string, more = "") => `[package]\nname = "${name}"\n${more}`;
const read = (root: string, folder: string, options = {}) =>
  readPort(join(root, folder), { defaultFeatures: true, ...options });

test("a member comes with its workspace, and without builds, machine code and large data", () => {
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
    "crates/b/Cargo.toml",
    ".cargo/config.toml",
  ]);
  expect(files.at(-1)?.content).not.toContain("sccache");
  expect(build).toEqual({ root: ".", args: ["--package", "a", "--features", "x,y"], rustflags: ["-lstatic=z"] });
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
