import { execFileSync } from "node:child_process";
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { read } from "../support/bench.ts";
import { ESCAPING, LIBRARY, PROJECT_FLAGS, PROJECTS, SCRIPTED, WORKSPACE } from "./conformance/projects.ts";
import { describeConformance } from "./conformance/suite.ts";

const graded = describeConformance(PROJECT_FLAGS, [], PROJECTS);

test("plain cargo builds an exported project as it is, with the run's versions", () => {
  const { exported, runFolder } = graded(WORKSPACE);
  execFileSync("cargo", ["build", "--release", "--locked", "--quiet"], { cwd: exported, stdio: "pipe" });
  expect(execFileSync(join(exported, "target/release/driver")).toString()).toBe("hello\n");
  expect(read(exported, "c_src/main.c")).toContain("puts");

  const itoa = /name = "itoa"\nversion = .*/;
  const [settled, ...others] = readdirSync(join(runFolder, "records/crates"));
  expect(others).toEqual([]);
  expect(read(exported, "Cargo.lock")).toContain(itoa.exec(read(runFolder, "records/crates", settled))[0]);
});

test("plain cargo builds an exported project with its own build script", () => {
  const output = execFileSync("cargo", ["run", "--release", "--locked", "--quiet"], {
    cwd: graded(SCRIPTED).exported,
    stdio: "pipe",
  });
  expect(output.toString()).toBe("hello\n");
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
