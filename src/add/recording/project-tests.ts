/** Runs a project's own tests once, and makes an input of each run of the program under test. */
import { posix, relative } from "node:path";
import { excerpt } from "../../domain/text/display.ts";
import { type BuiltProject, inBuiltTree } from "../../grading/build/project/built-project.ts";
import { BuiltTree } from "../../grading/build/project/built-tree.ts";
import { findKnownPackage } from "../../grading/build/missing/debian-packages.ts";
import { findNeedsInLog } from "../../grading/build/missing/log-needs.ts";
import { collectedUnder, describeAbnormalEnd, instrumented, scrub } from "../../grading/tool.ts";
import type { Box, JobResult } from "../../sandbox/sandbox.ts";
import type { ProgramToAdd } from "../sources/find-programs.ts";
import type { SourceFile } from "../sources/user-files.ts";
import type { AnsweredInputs } from "../vectors/answered.ts";
import { isCompiled, RECORDING_LIMITS } from "./limits.ts";
import { readRunLog, readVariables, type RunLog, runLogger } from "./run-log.ts";
import { numbersIn } from "./temporary-names.ts";
import { type TestVectors, toTestVectors } from "./test-vectors.ts";

export interface RecordedTests extends TestVectors {
  command: string;
  /** How often the tests started the program. */
  runs: number;
  timedOut: boolean;
  warnings: string[];
}

/** The library is loaded only now, so that unpacking the tree is not taken for a part of the tests. */
export const RUN_TESTS = `env -0 > "$OXBENCH_RECORDS/variables"
LD_PRELOAD=$OXBENCH_PRELOAD sh -c 'sh -c "$OXBENCH_TEST"; exit' < /dev/null > "$OXBENCH_RECORDS.output" 2>&1
status=$?
tail -c 65536 "$OXBENCH_RECORDS.output"
exit $status`;

export interface TestCommand {
  command: string;
  timeoutSecs: number;
}

type BuiltFolders = Pick<BuiltProject, "tree" | "folder" | "root" | "buildFolder">;
type ProjectSource = Pick<ProgramToAdd, "root" | "files" | "project">;
type TestsRun = TestCommand & RunLog & { result: JobResult; variables: Map<string, string> };

export async function recordTests(
  box: Box,
  built: BuiltFolders & Pick<BuiltProject, "executable">,
  source: ProjectSource,
  test: TestCommand,
): Promise<RecordedTests> {
  const ran = await runTests(box, built, built.executable, test);
  return readTests(box, built, source, ran, posix.basename(built.executable));
}

/** `program` is as `runLogger` takes it. */
export async function runTests(
  box: Box,
  built: BuiltFolders,
  program: string,
  test: TestCommand,
  how: { script: string; env?: Record<string, string>; collect?: string[] } = { script: RUN_TESTS },
): Promise<TestsRun> {
  const { paths } = box;
  const logger = runLogger(paths, program, [built.folder, paths.tmp]);
  const { LD_PRELOAD, ...settings } = logger.env;
  const env = { ...settings, ...how.env, OXBENCH_PRELOAD: LD_PRELOAD, OXBENCH_TEST: test.command };
  const job = instrumented({ ...inBuiltTree(paths, built, how.script), collect: how.collect }, { ...logger, env });
  const result = await box.run({ ...job, timeoutSecs: test.timeoutSecs, outputLimit: 1 << 20 });
  const records = collectedUnder(result, logger.output);
  return { ...test, ...readRunLog(records), result, variables: readVariables(records.get("variables")) };
}

export async function readTests(
  { paths }: Box,
  built: BuiltFolders,
  source: ProjectSource,
  { command, timeoutSecs, runs, temporaryNames, result, variables }: TestsRun,
  programName: string,
): Promise<RecordedTests> {
  const inBox = (files: SourceFile[]) =>
    files.map(({ location }) => posix.join(built.root, relative(source.root, location)));
  const shipped = new Set(inBox(source.files));
  const tree = await BuiltTree.read(built.tree, built.folder);
  const compiled = [...tree.files].filter(([path, bytes]) => isCompiled(bytes) && !shipped.has(path));
  const setting = {
    folder: built.folder,
    tmp: paths.tmp,
    hidden: new Set(inBox(source.project?.hiddenFiles ?? [])),
    compiled: new Set(compiled.map(([path]) => path)),
    temporary: temporaryNames,
    shippedNumbers: numbersIn([...shipped]),
    programName,
    variables,
  };
  const output = scrub(result.stdout.toString(), paths);
  const trouble = describeTrouble(describeFailure(result, timeoutSecs), output, runs.length, programName);
  const warnings = trouble.map((text) => `\`${command}\` ${text}`);
  return {
    ...toTestVectors(runs, setting, shipped),
    command,
    runs: runs.length,
    timedOut: result.stopped === "timeout",
    warnings,
  };
}

function describeFailure(result: JobResult, timeoutSecs: number): string | undefined {
  // Tests may leave a server running.
  const end = result.stopped === "strays" ? undefined : describeAbnormalEnd(result, timeoutSecs);
  return end ?? (result.code === 0 ? undefined : `failed with status ${result.code}`);
}

/** Warnings, each without its subject, which is the test command: "failed with status 2, and never ran gzip." */
function describeTrouble(failure: string | undefined, output: string, runs: number, name: string): string[] {
  const lack = describeLack(output);
  if (failure === undefined && runs === 0) return [`never ran ${name}. ${lack ?? "If other tests do, give --test."}`];
  const trouble = runs >= RECORDING_LIMITS.runs ? [`ran ${name} more often than is recorded.`] : [];
  if (failure === undefined) return trouble;
  const what = runs > 0 ? `${failure}. What it ran of ${name} still counts.` : `${failure}, and never ran ${name}.`;
  return [`${what} ${lack ?? quoteFailure(output) ?? ""}`.trim(), ...trouble];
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
export function withoutChangedExitCodes(
  { vectors, dropped }: AnsweredInputs,
  tests: Pick<TestVectors, "codes"> | undefined,
): AnsweredInputs {
  const kept: AnsweredInputs = { vectors: [], dropped: [...dropped] };
  for (const vector of vectors) {
    const codes = tests?.codes.get(vector.name) ?? [];
    const reason = `it exits with ${vector.rc} on its own, and with ${codes.join(" or ")} in the project's tests`;
    if (codes.length === 0 || codes.includes(vector.rc)) kept.vectors.push(vector);
    else kept.dropped.push({ input: vector.name, reason, grown: false });
  }
  return kept;
}
