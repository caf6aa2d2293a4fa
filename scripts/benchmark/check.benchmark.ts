import { randomUUID } from "node:crypto";
import { appendFileSync, cpSync, realpathSync } from "node:fs";
import { basename, join, relative } from "node:path";
import { split } from "shlex";
import { test } from "vitest";
import { readPort } from "../../src/check/read-port.ts";
import { isWithin } from "../../src/corpus/places.ts";
import { EXAMPLES } from "../../tests/support/bench.ts";
import { scratch } from "../../tests/support/folders.ts";
import { run, secondsOf, secs, show, sideBySide, timedBench } from "./measure.ts";

const {
  CHECK_C = join(EXAMPLES, "tally/c"),
  CHECK_PORT = join(EXAMPLES, "tally/port"),
  /** Builds the C and its tests, which is not timed, and then runs them, which is. */
  CHECK_BUILD = "make check",
  CHECK_TESTS = "make check",
  /** Relative to the port. It gains a line. */
  CHECK_EDITED = "src/lib.rs",
  CHECK_FLAGS = "",
  CHECK_CARGO_FLAGS = "",
  CHECK_ROUNDS = "3",
} = process.env;

function copyOf(folder: string): string {
  const copy = join(scratch(), basename(folder));
  cpSync(folder, copy, { recursive: true, preserveTimestamps: true, verbatimSymlinks: true });
  return copy;
}

test("a second bench check", async () => {
  const { top } = readPort(CHECK_PORT, { defaultFeatures: true });
  const copy = copyOf(top);
  const inCopy = (path: string) => (isWithin(top, path) ? join(copy, relative(top, path)) : path);
  const [c, port] = [CHECK_C, CHECK_PORT].map((path) => inCopy(realpathSync(path)));
  const cargoFlags = split(CHECK_CARGO_FLAGS);
  const args = ["check", c, port, "--differential", "0", ...split(CHECK_FLAGS), ...cargoFlags];
  const check = async (...more: string[]) => (await timedBench([...args, ...more], { cwd: scratch() })).secs;

  const built = copyOf(CHECK_C);
  await run("sh", ["-c", CHECK_BUILD], { cwd: built });
  // Cargo keeps its target/ as we keep our cache, so each side compiles the port's code only after an edit.
  const options = { cwd: port, env: { ...process.env, CARGO_TARGET_DIR: scratch() } };
  const bare = () =>
    secondsOf(async () => {
      await run("cargo", ["build", "--release", ...cargoFlags], options);
      await run("cargo", ["clippy", "--release", ...cargoFlags, "--", "--cap-lints", "warn"], options);
      await run("sh", ["-c", CHECK_TESTS], { cwd: built });
    });
  await bare();
  await check();

  const editAndCheck = (...more: string[]) => {
    appendFileSync(join(port, CHECK_EDITED), `// ${randomUUID()}\n`);
    return check(...more);
  };
  const [withLints, edited, bareEdited, same, bareSame] = await sideBySide(
    Number(CHECK_ROUNDS),
    () => editAndCheck("--format", "json"),
    () => editAndCheck(),
    bare,
    () => check(),
    bare,
  );
  const compare = (state: string, ours: number, theirs: number) => {
    const measure = `a second bench check of ${basename(CHECK_PORT)}, ${state}, over cargo build, clippy and the C's tests`;
    show(measure, ours / theirs, `${secs(ours)} and ${secs(theirs)}`);
  };
  compare("with one line edited", edited, bareEdited);
  compare("with one line edited and --format json", withLints, bareEdited);
  compare("unchanged on both sides", same, bareSame);
});
