/** Runs one vector under valgrind's callgrind, which counts instructions with no help from the processor. */
import type { Vector } from "../../domain/vector.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { getRunnerPath, libraryFolder } from "../build/runner.ts";
import { collectedUnder, underValgrind } from "../tool.ts";
import type { BinaryUnderTest, Harness } from "../vectors/harness.ts";
import { judgeVector } from "../vectors/judge.ts";

/** With no log, the program's streams stay its own. */
const OPTIONS = ["--tool=callgrind", "--log-file=/dev/null", "--combine-dumps=yes", "--compress-strings=no"];

/** A count, or why there is none. */
export type Count = number | string;

/** Neither the code's fault nor the vector's, so another try may go better. */
export const CUT_SHORT = "ran out of time or memory under valgrind";
export const NO_VALGRIND = "cannot be counted, as valgrind is not installed";

/** The vector must still pass: a run that goes wrong says nothing about speed. */
export async function countInstructions(
  box: Box,
  harness: Harness,
  underTest: BinaryUnderTest,
  vector: Vector,
): Promise<Count> {
  const folder = `${box.paths.work}/.callgrind`;
  const options = [...OPTIONS, `--callgrind-out-file=${folder}/%p.out`, ...(harness.runner ? [] : SPLIT_AT_MAIN)];
  const instrument = {
    wrap: underValgrind(options),
    files: [{ path: `${folder}/empty`, content: "" }],
    output: folder,
  };
  const { verdict, exhausted, seen } = await judgeVector(box, harness, { ...underTest, instrument }, vector);
  if (seen.startError) return NO_VALGRIND;
  if (exhausted) return CUT_SHORT;
  if (verdict.outcome !== "passed") return "does not pass under valgrind";

  const written = [...collectedUnder(seen, folder)];
  const profiles = written.filter(([name]) => name.endsWith(".out")).map(([, content]) => content.toString());
  const { program } = harness;
  if (program.type === "executable") return countFromMain(profiles);
  return countInLibrary(profiles, getRunnerPath(box.paths, program), libraryFolder(box.paths, program));
}

/** Rust's runtime sets itself up inside the C `main`, and then calls the program's own through this function. */
const RUST_MAIN = "*__rust_begin_short_backtrace*";
const C_MAIN = "main";

/** Each makes callgrind end one part of its profile and begin the next. */
const SPLIT_AT_MAIN = [C_MAIN, RUST_MAIN].map((name) => `--dump-before=${name}`);

const OTHER_PROCESSES = "starts another process";

/**
 * From the start of `main` to the end of the process, in all its threads. There is a profile for each process:
 * https://valgrind.org/docs/manual/cl-format.html
 */
function countFromMain(profiles: string[]): Count {
  // A child inherits its parent's counts, so they cannot be added up.
  if (profiles.length > 1) return OTHER_PROCESSES;
  const parts = (profiles[0] ?? "").split(/^part: \d+$/m).slice(1);
  const endingAt = (name: RegExp) =>
    parts.findIndex((part) => name.test(/^desc: Trigger: --dump-before=(.*)$/m.exec(part)?.[1] ?? ""));
  const lastOfStart = Math.max(endingAt(/^main$/), endingAt(/__rust_begin_short_backtrace/));
  if (lastOfStart < 0) return "has no symbol for main";
  return parts.slice(lastOfStart + 1).reduce((sum, part) => sum + Number(/^totals: (\d+)$/m.exec(part)?.[1] ?? 0), 0);
}

/** What these start is no part of the call that starts it. */
const STARTS_WORK_ELSEWHERE = /^(pthread_create|thrd_create|v?fork|posix_spawnp?|system|popen)\b/;

/** All that happens within the calls from `runner` to the libraries in `folder`, libc's share included. */
function countInLibrary(profiles: string[], runner: string, folder: string): Count {
  const calls = profiles.flatMap(callsIn);
  // Callgrind may not know which binary a call through a linker's stub came from.
  if (calls.some(({ from, name }) => from !== runner && STARTS_WORK_ELSEWHERE.test(name))) {
    return "starts a thread or a process";
  }
  const entries = calls.filter(({ from, to }) => from === runner && to.startsWith(`${folder}/`));
  return entries.reduce((sum, { instructions }) => sum + instructions, 0) || "was not seen to be called";
}

/** All the calls from one place to one function. `from` and `to` are the paths of binaries. */
interface ProfiledCall {
  from: string;
  to: string;
  name: string;
  instructions: number;
}

function callsIn(profile: string): ProfiledCall[] {
  const calls: ProfiledCall[] = [];
  let from = "";
  let to: string | undefined;
  let name = "";
  for (const [, key, value = "", cost] of profile.matchAll(/^(ob|cob|cfn)=(.*)$|^calls=.*\n\S+ (\d+)$/gm)) {
    if (key === "ob") from = value;
    else if (key === "cob") to = value;
    else if (key === "cfn") name = value;
    else {
      // `cob` holds for one call, and is left out for a call within one binary.
      calls.push({ from, to: to ?? from, name, instructions: Number(cost) });
      to = undefined;
    }
  }
  return calls;
}
