/** Runs a project's own tests once, and makes an input of each run of the program under test. */
import { posix, relative } from "node:path";
import { counted, excerpt } from "../../domain/text/display.ts";
import { type BuiltProject, inBuiltTree } from "../../grading/build/built-project.ts";
import { findKnownPackage } from "../../grading/build/missing/debian-packages.ts";
import { findNeedsInLog } from "../../grading/build/missing/log-needs.ts";
import { collectedUnder, describeAbnormalEnd, instrumented, runTool, scrub } from "../../grading/tool.ts";
import type { Box, JobResult } from "../../sandbox/sandbox.ts";
import type { Recorded } from "../samples.ts";
import type { ProgramToAdd } from "../sources.ts";
import type { SourceFile } from "../user-files.ts";
import { RECORDING_LIMITS } from "./limits.ts";
import { readRunLog, readVariables, runLogger } from "./run-log.ts";
import { numbersIn } from "./temporary-names.ts";
import { type TestVectors, toTestVectors } from "./test-vectors.ts";

export interface RecordedTests extends TestVectors {
  command: string;
  /** How often the tests started the program. */
  runs: number;
  warnings: string[];
}

/** The library is loaded only now, so that unpacking the tree is not taken for a part of the tests. */
const RUN_TESTS = `env -0 > "$OXBENCH_RECORDS/variables"
LD_PRELOAD=$OXBENCH_PRELOAD sh -c 'sh -c "$OXBENCH_TEST"; exit' < /dev/null > "$OXBENCH_RECORDS.output" 2>&1
status=$?
tail -c 65536 "$OXBENCH_RECORDS.output"
exit $status`;

export async function recordTests(
  box: Box,
  built: Pick<BuiltProject, "tree" | "folder" | "root" | "buildFolder" | "executable">,
  source: Pick<ProgramToAdd, "root" | "files" | "project">,
  command: string,
): Promise<RecordedTests> {
  const { paths } = box;
  const logger = runLogger(paths, built.executable, [built.folder, paths.tmp]);
  const { LD_PRELOAD, ...settings } = logger.env;
  const env = { ...settings, OXBENCH_PRELOAD: LD_PRELOAD, OXBENCH_TEST: command };
  const result = await runTool(box, instrumented(inBuiltTree(paths, built, RUN_TESTS), { ...logger, env }));
  const records = collectedUnder(result, logger.output);
  const { runs, temporaryNames } = readRunLog(records);

  const inBox = (files: SourceFile[]) =>
    files.map(({ location }) => posix.join(built.root, relative(source.root, location)));
  const shipped = inBox(source.files);
  const setting = {
    folder: built.folder,
    tmp: paths.tmp,
    hidden: new Set(inBox(source.project?.hiddenFiles ?? [])),
    temporary: temporaryNames,
    shippedNumbers: numbersIn(shipped),
    programName: posix.basename(built.executable),
    variables: readVariables(records.get("variables")),
  };
  const warnings = describeTrouble(box, result, runs.length, setting.programName).map(
    (text) => `\`${command}\` ${text}`,
  );
  return { ...toTestVectors(runs, setting, new Set(shipped)), command, runs: runs.length, warnings };
}

/** Each reads on from the test command. */
function describeTrouble(box: Box, result: JobResult, runs: number, name: string): string[] {
  const output = scrub(result.stdout.toString(), box.paths);
  // Tests may leave a server running.
  const end = result.stopped === "strays" ? undefined : describeAbnormalEnd(result, box.caps.buildTimeoutSecs);
  const failure = end ?? (result.code === 0 ? undefined : `failed with status ${result.code}`);
  const tooMany = `ran ${name} more than the ${RECORDING_LIMITS.runs} times that are recorded.`;
  const past = runs >= RECORDING_LIMITS.runs ? [tooMany] : [];
  if (failure === undefined && runs > 0) return past;

  const what =
    failure === undefined
      ? `never ran ${name}. If other tests do, give their command as --test.`
      : runs > 0
        ? `${failure}. Its ${counted(runs, "run")} of ${name} still count.`
        : `${failure}, and never ran ${name}.`;
  const cause = describeLack(output) ?? (failure === undefined ? undefined : quoteFailure(output));
  return [cause ? `${what} ${cause}` : what, ...past];
}

function describeLack(output: string): string | undefined {
  const needs = findNeedsInLog(output);
  if (needs.length === 0) return undefined;
  const names = new Set(needs.map(({ kind, name }) => `the ${kind} ${name}`));
  const packages = new Set(needs.flatMap((need) => findKnownPackage(need) ?? []));
  const advice =
    packages.size > 0 ? `Add ${[...packages].join(",")} to --packages.` : "--packages adds Debian's packages.";
  return `It did not find ${[...names].slice(0, 5).join(", ")}. ${advice}`;
}

function quoteFailure(output: string): string | undefined {
  const lines = output
    .split("\n")
    .filter((line) => line.trim() !== "" && !/^g?make\S*: (Leaving|Entering|\*\*\* \[)/.test(line));
  const line = lines.find((each) => /^(FAIL|ERROR|not ok)\b|\*\*\*Failed|\berror:/.test(each)) ?? lines.at(-1);
  return line && `It said: ${excerpt(line.trim(), 200)}`;
}

/** A vector that ends otherwise than the test's run did has lost something that the run had, and tests little. */
export function withoutUnfaithful(
  { vectors, dropped }: Recorded,
  tests: Pick<TestVectors, "codes"> | undefined,
): Recorded {
  const kept: Recorded = { vectors: [], dropped: [...dropped] };
  for (const vector of vectors) {
    const codes = tests?.codes.get(vector.name) ?? [];
    const reason = `it exits with ${vector.rc} on its own, and with ${codes.join(" or ")} in the project's tests`;
    if (codes.length === 0 || codes.includes(vector.rc)) kept.vectors.push(vector);
    else kept.dropped.push({ input: vector.name, reason, grown: false });
  }
  return kept;
}
