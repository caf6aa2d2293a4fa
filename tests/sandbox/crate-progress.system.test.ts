import { expect, onTestFinished, test } from "vitest";
import { Caps } from "../../src/domain/settings.ts";
import { cratesCompiled } from "../../src/grading/build/crate-progress.ts";
import { placed } from "../../src/grading/tool.ts";
import { openSandbox } from "../../src/sandbox/open-sandbox.ts";

const manifest = (name: string, needs = "") =>
  `[package]\nname = "${name}"\nedition = "2021"\n[lib]\npath = "lib.rs"\n[dependencies]\n${needs}`;

/** The second does not compile, so cargo never gets to the third. */
const CRATES = Object.entries({
  "first/Cargo.toml": manifest("first"),
  "first/lib.rs": "",
  "second/Cargo.toml": manifest("second", 'first = { path = "../first" }'),
  "second/lib.rs": "wrong",
  "Cargo.toml": manifest("third", 'second = { path = "second" }'),
  "lib.rs": "",
}).map(([path, content]) => ({ path, content }));

test.for(["docker", "host"] as const)("the compiled crates are counted while a job runs: %s", async (kind) => {
  const box = await (await openSandbox(kind, () => undefined)).open(Caps.parse({}));
  onTestFinished(() => box.close());
  const cwd = box.paths.work;
  const command = { program: "sh", args: ["-c", "cargo build --offline; touch stopped; sleep 600"] };
  box.run({ command, files: placed(CRATES, cwd), cwd, timeoutSecs: 600, outputLimit: 1 << 20 }).catch(() => undefined);
  const find = async (pattern: string) => (await box.findFiles?.(cwd, pattern)) ?? [];
  await expect.poll(() => find("*/stopped"), { interval: 500, timeout: 120_000 }).toEqual([`${cwd}/stopped`]);
  expect(cratesCompiled(await find("*/.fingerprint/*"))).toBe("1 of 3");
});
