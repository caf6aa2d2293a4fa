import { execFileSync } from "node:child_process";
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { read } from "../support/bench.ts";
import { scratch } from "../support/folders.ts";
import { ESCAPING, LIBRARY, PROJECT_FLAGS, PROJECTS, SCRIPTED, WORKSPACE } from "./conformance/projects.ts";
import { describeConformance } from "./conformance/suite.ts";

const graded = describeConformance(PROJECT_FLAGS, [], PROJECTS);

/** The exports share a target folder, so their crates are compiled once. */
const env = { ...process.env, CARGO_TARGET_DIR: scratch() };
const cargo = (command: string, cwd: string) =>
  execFileSync("cargo", [command, "--release", "--locked", "--quiet"], { cwd, env, stdio: "pipe" }).toString();

test("plain cargo builds an exported project as it is, with the run's versions", () => {
  const { exported, runFolder } = graded(WORKSPACE);
  cargo("build", exported);
  expect(execFileSync(join(env.CARGO_TARGET_DIR, "release/driver")).toString()).toBe("hello\n");
  expect(read(exported, "c_src/main.c")).toContain("puts");

  const itoa = /name = "itoa"\nversion = .*/;
  const [settled, ...others] = readdirSync(join(runFolder, "records/crates"));
  expect(others).toEqual([]);
  expect(read(exported, "Cargo.lock")).toContain(itoa.exec(read(runFolder, "records/crates", settled))[0]);
});

test("plain cargo builds an exported project with its own build script", () => {
  expect(cargo("run", graded(SCRIPTED).exported)).toBe("hello\n");
});

test("a project that had no manifest is exported with one that keeps it out of any workspace above", () => {
  expect(read(graded(LIBRARY).exported, "Cargo.toml")).toMatch(/name = "add_lib"[^]*cdylib[^]*\[workspace\]/);
});

test("the export writes nothing outside a project's folder", () => {
  const { exported } = graded(ESCAPING);
  expect([existsSync(join(exported, "src/main.rs")), existsSync(join(exported, "../../escaped.rs"))]).toEqual([
    true,
    false,
  ]);
});
