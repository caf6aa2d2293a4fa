import { cpSync } from "node:fs";
import { basename, join } from "node:path";
import { split } from "shlex";
import { test } from "vitest";
import { EXAMPLES } from "../../tests/support/bench.ts";
import { scratch } from "../../tests/support/folders.ts";
import { run, secondsOf, secs, show, sideBySide, timedBench } from "./measure.ts";

const {
  CHECK_C = join(EXAMPLES, "tally/c"),
  CHECK_PORT = join(EXAMPLES, "tally/port"),
  /** Builds the C and its tests, which is not timed, and then runs them, which is. */
  CHECK_BUILD = "make check",
  CHECK_TESTS = "make check",
  CHECK_FLAGS = "",
  CHECK_CARGO_FLAGS = "",
  CHECK_ROUNDS = "3",
} = process.env;

test("a second bench check", async () => {
  const cargoFlags = split(CHECK_CARGO_FLAGS);
  const args = ["check", CHECK_C, CHECK_PORT, "--differential", "0", ...split(CHECK_FLAGS), ...cargoFlags];
  const check = async () => (await timedBench(args, { cwd: scratch() })).secs;
  await check();

  const built = join(scratch(), "c");
  cpSync(CHECK_C, built, { recursive: true, preserveTimestamps: true, verbatimSymlinks: true });
  await run("sh", ["-c", CHECK_BUILD], { cwd: built });
  const bare = () =>
    secondsOf(async () => {
      const options = { cwd: CHECK_PORT, env: { ...process.env, CARGO_TARGET_DIR: scratch() } };
      await run("cargo", ["build", "--release", ...cargoFlags], options);
      await run("cargo", ["clippy", "--release", ...cargoFlags, "--", "--cap-lints", "warn"], options);
      await run("sh", ["-c", CHECK_TESTS], { cwd: built });
    });

  const [ours, theirs] = await sideBySide(Number(CHECK_ROUNDS), check, bare);
  const measure = `a second bench check of ${basename(CHECK_PORT)}, over cargo build, clippy and the C's tests`;
  show(measure, ours / theirs, `${secs(ours)} and ${secs(theirs)}`);
});
