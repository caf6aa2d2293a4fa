/** Compiles one file of tests against a library that is already built, and runs its tests one to a process. */
import { randomUUID } from "node:crypto";
import type { File } from "../../domain/files.ts";
import { testName } from "../../domain/tested-crate.ts";
import { excerpt } from "../../domain/text/display.ts";
import type { Box, Job, JobResult, Placement } from "../../sandbox/sandbox.ts";
import type { Linkable } from "../cargo/linkable.ts";
import { projectFolder } from "../cargo/run-cargo.ts";
import type { AuditLog } from "../shortcuts/audit-log.ts";
import { describeAbnormalEnd, type Instrument, instrumented, placed, runTool, scrub } from "../tool.ts";
import { failedToStart } from "../vectors/harness.ts";
import {
  compilerVariables,
  getCrateName,
  listBinaries,
  packageVariables,
  temporaryFolder,
  testBinaryPath,
} from "./cargo-environment.ts";
import { type OutlinedCrate, withStandardMacros } from "./outline.ts";

/** What compiling and running tests needs. `library` is the translation, or the stubs. */
export interface TestSetup {
  box: Box;
  timeoutSecs: number;
  crate: OutlinedCrate;
  library: Linkable;
  /** Is told what each test starts and loads. */
  audit?: AuditLog;
  instrument?: Instrument;
}

interface TestProgram {
  /** The path of its file in the crate. */
  root: string;
  binary: Placement;
  /** The crate's own programs that its tests start. */
  started: Placement[];
  /** Made after the library was built, and known only to the runner in this binary. */
  secret: string;
}

export interface Test {
  program: TestProgram;
  /** As the program knows it, such as `tests::adds`. */
  path: string;
}

export interface TestRun extends JobResult {
  passed: boolean;
}

/** Unstable, but the only way to name a runner. The translation itself is compiled as stable Rust. */
const OWN_RUNNER = ["feature(custom_test_frameworks, test)", "test_runner(crate::oxbench_runner::run)"];
const CHOSEN_TEST = "OXBENCH_TEST";

/**
 * libtest itself runs the test, so `#[should_panic]` and `Result` mean what they always do. It ends the process if
 * the test fails, so the receipt is written only after a pass. The test is named in a variable, since some tests read
 * their arguments.
 */
const runnerSource = (receipt: string, secret: string) => `
#[allow(warnings)]
mod oxbench_runner {
    extern crate test;
    pub fn run(tests: &[&test::TestDescAndFn]) {
        if ::std::env::args_os().len() > 1 {
            return test::test_main_static(tests);
        }
        let name = ::std::env::var("${CHOSEN_TEST}").unwrap();
        let chosen = tests.iter().find(|test| test.desc.name.as_slice() == name && !test.desc.ignore);
        test::test_main_static(&[*chosen.expect("the test is missing")]);
        ::std::fs::write(r#"${receipt}"#, "${secret} ".to_owned() + &name).unwrap();
    }
}
`;

const receiptPath = ({ paths }: Box) => `${paths.work}/.receipt`;

interface TestCompileErrors {
  /** The compiler's, one to a line and without the source. */
  errors: string[];
}

export async function compileTests(setup: TestSetup, root: string): Promise<TestProgram | TestCompileErrors> {
  const { box, crate } = setup;
  const secret = randomUUID();
  const sources = withStandardMacros(crate, crate.tests);
  const withRunner = sources.map((file) =>
    file.path === root ? { ...file, content: `${file.content}\n${runnerSource(receiptPath(box), secret)}` } : file,
  );
  const flags = ["--test", ...OWN_RUNNER.map((attribute) => `-Zcrate-attr=${attribute}`)];
  const binary = await compile(setup, withRunner, root, testBinaryPath(box.paths, crate, root), flags);
  if ("errors" in binary) return binary;

  const started: Placement[] = [];
  for (const own of listBinaries(box.paths, crate)) {
    if (!sources.some(({ content }) => content.includes(`"${own.variable}"`))) continue;
    const program = await compile(setup, sources, own.root, own.path, []);
    if ("errors" in program) return program;
    started.push(program);
  }
  return { root, secret, binary, started };
}

/** `path` is where the binary lies when it runs. */
async function compile(
  setup: TestSetup,
  sources: File[],
  root: string,
  path: string,
  flags: string[],
): Promise<Placement | TestCompileErrors> {
  const { box, crate, library } = setup;
  const [cwd, output] = [projectFolder(box.paths), `${box.paths.work}/compiled`];
  const args = [
    ...[root, "--crate-name", getCrateName(crate, root), "--edition", crate.edition],
    ...["--error-format=short", "-o", output],
    // The metadata tells it from a library of the same name.
    ...["-C", "embed-bitcode=no", "-C", "strip=debuginfo", "-C", "metadata=tests", ...library.args, ...flags],
  ];
  const result = await runTool(box, {
    files: [...placed([...sources, ...crate.data], cwd), ...library.files],
    command: { program: "rustc", args, env: { ...compilerVariables(box.paths, crate, root), RUSTC_BOOTSTRAP: "1" } },
    cwd,
    collect: [output],
  });
  const content = result.collected.get(output);
  if (result.code === 0 && content) return { path, content, executable: true };

  const abnormalEnd = describeAbnormalEnd(result, box.caps.buildTimeoutSecs);
  if (abnormalEnd) return { errors: [`The compiler ${abnormalEnd}.`] };
  const lines = scrub(result.stderr.toString(), box.paths).split("\n");
  return { errors: lines.filter((line) => /(^|: )error(\[\w+\])?: (?!aborting due to)/.test(line)) };
}

/** The program's tests, in cargo's order. */
export async function listTests(setup: TestSetup, program: TestProgram, ...flags: string[]): Promise<string[]> {
  const job = testJob(setup, [program]);
  const command = { program: program.binary.path, args: ["--list", "--format", "terse", ...flags] };
  const result = await setup.box.run({ ...job, command });
  if (result.code !== 0) throw new Error(`The tests of ${program.root} cannot be listed: ${result.stderr.toString()}`);
  return [...result.stdout.toString().matchAll(/^(.+): test$/gm)].map(([, path = ""]) => path);
}

/** In a fresh copy of the crate's folder, where only the tests in `after` have run before. */
export async function runTest(setup: TestSetup, test: Test, after: Test[] = []): Promise<TestRun> {
  const { box, crate } = setup;
  const receipt = receiptPath(box);
  // With one thread, libtest would print its own words on the same line as the test's.
  const env = { ...packageVariables(box.paths, crate), RUST_TEST_NOCAPTURE: "1", RUST_TEST_THREADS: "2" };
  const eachInTurn = `while [ $# -gt 0 ]; do ${CHOSEN_TEST}=$2 "$1" > /dev/null 2>&1; shift 2; done; rm -f "$0"`;
  const earlier = after.flatMap(({ program, path }) => [program.binary.path, path]);
  const job: Job = {
    ...testJob(setup, [...new Set([...after, test].map(({ program }) => program))]),
    command: { program: test.program.binary.path, args: [], env: { ...env, [CHOSEN_TEST]: test.path } },
    ...(after.length > 0 && {
      setup: {
        command: { program: "sh", args: ["-c", eachInTurn, receipt, ...earlier], env },
        cwdFile: `${receipt}-cwd`,
      },
    }),
    collect: [receipt],
    watch: projectFolder(box.paths),
    audit: setup.audit !== undefined,
  };
  const result = await box.run(instrumented(job, setup.instrument));
  if (!result.setupFailed) setup.audit?.note({ name: testName(crate, test.program.root, test.path) }, result.acts);
  if (result.startError) failedToStart(result);
  const returned = result.collected.get(receipt)?.toString() === `${test.program.secret} ${test.path}`;
  return { ...result, passed: returned && result.code === 0 && !result.stopped && !result.setupFailed };
}

function testJob({ box, crate, timeoutSecs }: TestSetup, programs: TestProgram[]): Omit<Job, "command"> {
  const cwd = projectFolder(box.paths);
  // Tests may write beside the sources, or look for one. They get the names, and nothing to read the answers from.
  const names = [...crate.support, ...crate.interfaces, ...crate.tests].map(({ path }) => ({ path, content: "" }));
  const binaries = new Map(
    programs.flatMap(({ binary, started }) => [binary, ...started]).map((file) => [file.path, file]),
  );
  return {
    files: [...placed([...crate.data, ...names], cwd), ...binaries.values(), temporaryFolder(box.paths)],
    cwd,
    timeoutSecs,
    outputLimit: Math.ceil(box.caps.outputMb * (1 << 20)),
  };
}

const LIBTEST_FAILED = 101;
const LIBTEST_LINE =
  /^(running 1 test|test \S+ .*\.\.\. \w+|test \S+ has been running .*|test result: .*|failures:.*)$/;
const SHOWN = 1000;

/** Why a test did not pass. It follows "The program", as a vector's abnormal end does, and decides no verdict. */
export function describeFailure(run: TestRun, { paths }: Box, timeoutSecs: number): string {
  const [stderr, stdout] = [run.stderr, run.stdout].map((bytes) => scrub(bytes.subarray(-8 * SHOWN).toString(), paths));
  const said = excerptEnd(stderr ?? "");
  const printed = excerptEnd(withoutLibtest(stdout ?? ""));
  return [
    howItEnded(run, timeoutSecs),
    ...(said ? [`standard error: ${said}`] : []),
    ...(printed ? [`standard output: ${printed}`] : []),
  ].join("; ");
}

function howItEnded(run: TestRun, timeoutSecs: number): string {
  if (run.startError) return `could not be started: ${run.startError}`;
  const abnormalEnd = describeAbnormalEnd(run, timeoutSecs);
  if (abnormalEnd) return abnormalEnd;
  return run.code === LIBTEST_FAILED ? "failed the test" : `exited with status ${run.code} before the test had passed`;
}

/** Its notes stay, since they say that a test should have panicked. */
function withoutLibtest(stdout: string): string {
  const lines = stdout.replace(/\nfailures:\n {4}\S+\n/, "").split("\n");
  return lines.filter((line) => !LIBTEST_LINE.test(line) && !/^---- \S+ stdout ----$/.test(line)).join("\n");
}

/** A panic comes last, and its first line says where. */
function excerptEnd(text: string): string {
  const panic = text.search(/^thread '.*' panicked at/m);
  const from = panic >= 0 ? panic : Math.max(0, text.lastIndexOf("\n", text.length - SHOWN));
  const end = text.slice(from).replace(/^thread '.*' (?=panicked at)/gm, "");
  return excerpt(end.trim(), SHOWN);
}
