/** The address sanitizer and valgrind's memcheck: how to build for them, run a vector under them and read their logs. */
import { ignoreBrokenProgram } from "../../domain/fault.ts";
import type { VectorProgram } from "../../domain/program.ts";
import type { Submission } from "../../domain/submission.ts";
import { blank } from "../../domain/text/rust-text.ts";
import type { Vector } from "../../domain/vector.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import type { Builder } from "../builders/builder.ts";
import { findSanitizerRuntime, type Variant } from "../differential/builds.ts";
import { buildClients } from "../drop-in/build-clients.ts";
import type { Grader } from "../grader.ts";
import { collectedUnder, type Instrument, underValgrind } from "../tool.ts";
import type { BinaryUnderTest, Harness } from "../vectors/harness.ts";
import { judgeVector } from "../vectors/judge.ts";

export const spellsUnsafe = ({ files }: Submission): boolean => files.some(({ content }) => content.includes("unsafe"));

/** A file that stands alone has no build script or procedural macro, which could write the keyword for it. */
export function mayHaveUnsafeCode(submission: Submission): boolean {
  return submission.files.length > 1 || spellsUnsafe(submission);
}

/** `#[unsafe(no_mangle)]` runs no code, and nor does the marker that comes with `derive(Clone, Copy)`. */
const UNSAFE = /\bunsafe\b(?!\(|\s+impl\b[^{]*::core::clone::TrivialClone\b)/;

/** Without the keyword in what it builds, the compiler has already ruled out what the sanitizer looks for. */
export async function hasUnsafeCode(box: Box, builder: Pick<Builder, "inspect">): Promise<boolean> {
  const inspected = await builder.inspect(box, { eachCrate: '"$@" -Zunpretty=expanded > "$FINDINGS/$$.rs"' });
  if (inspected.errors !== undefined || inspected.findings.size === 0) return true;
  return [...inspected.findings.values()].some((code) => UNSAFE.test(blank(code.toString(), "comment", "string")));
}

const ADDRESS_OPTIONS = [
  "detect_leaks=0:detect_odr_violation=0:detect_stack_use_after_return=1",
  // As without the sanitizer: a huge allocation fails, and a division by zero is no error of memory.
  "allocator_may_return_null=1:handle_sigfpe=0",
  "allow_addr2line=1",
].join(":");

/** Absent if it does not build so. */
export async function buildSanitizedRust(
  box: Box,
  { type }: VectorProgram,
  builder: Builder,
  optLevel: number,
): Promise<SanitizedBuild | undefined> {
  const isLoaded = type !== "executable";
  const flags = [
    "-Zsanitizer=address",
    `-Copt-level=${optLevel}`,
    // Or it would stop at a panic where the release build goes on.
    "-Cdebug-assertions=off",
    "-Cdebuginfo=line-tables-only",
    "-Cstrip=none",
    // Where the kernel randomises 32 bits of an address, a movable executable may land in the sanitizer's own memory.
    ...(isLoaded ? [] : ["-Crelocation-model=static"]),
  ];
  const compiled = await builder.compile(box, flags);
  if (!compiled.ok) return undefined;
  // rustc links its runtime only into executables. Never libfaketime, beside which the sanitizer does not start.
  const preload = isLoaded ? await findSanitizerRuntime(box) : "";
  return { underTest: { binary: compiled.binary }, env: { ASAN_OPTIONS: ADDRESS_OPTIONS, LD_PRELOAD: preload } };
}

export type SanitizedBuild = Omit<Variant, "name"> & Pick<Harness, "clients">;

/** Only with them does the sanitizer know where a client's own arrays end. Call it before taking a box. */
export async function buildSanitizedClients(grader: Grader, program: VectorProgram): Promise<Harness["clients"]> {
  if (program.type !== "drop-in") return undefined;
  return buildClients(grader, program, ["-fsanitize=address"]).catch(ignoreBrokenProgram);
}

export interface SanitizedRun {
  /** The error that the tool found. */
  kind?: string;
  /** It gave the right answer, and the tool had nothing to say. Code that ends early under the tool is not clear. */
  isClear: boolean;
  /** It ran out of time. */
  isUnfinished: boolean;
  log: string;
}

/** `symbolize` puts files and lines in the log, which takes far longer than most runs. */
export type MemoryTool = (box: Box, harness: Harness, vector: Vector, symbolize?: boolean) => Promise<SanitizedRun>;

/** The tools write to files, so that nothing that the program prints is taken for a finding. */
const logFolder = ({ paths }: Box) => `${paths.work}/.sanitizer`;

export function addressSanitizer(build: SanitizedBuild): MemoryTool {
  return async (box, harness, vector, symbolize = false) => {
    const options = [build.env.ASAN_OPTIONS, `log_path=${logFolder(box)}/log`, `symbolize=${Number(symbolize)}`];
    const env = { ...build.env, ASAN_OPTIONS: options.join(":") };
    const under = { ...harness, clients: build.clients ?? harness.clients };
    const { log, passed, isUnfinished } = await judgeAndReadLog(box, under, build.underTest, vector, { env });
    const isClear = passed && !/ERROR|CHECK failed|ASan runtime/.test(log);
    return { kind: errorKindIn(log), isClear, isUnfinished, log };
  };
}

/** Optimised Rust that is right tests uninitialised bytes. */
const MEMCHECK = ["--tool=memcheck", "--quiet", "--undef-value-errors=no", "--leak-check=no"];
/** It takes a second to start, and runs code some thirty times slower. */
const MEMCHECK_SECS = 20;

/** It needs no build of its own, so it serves code that the sanitizer cannot judge. It sees only the heap. */
export function memcheck(underTest: BinaryUnderTest): MemoryTool {
  return async (box, harness, vector) => {
    const wrap = underValgrind([...MEMCHECK, `--log-file=${logFolder(box)}/%p`]);
    const patient = { ...harness, timeoutSecs: Math.max(MEMCHECK_SECS, harness.timeoutSecs) };
    const { log, passed, isUnfinished } = await judgeAndReadLog(box, patient, underTest, vector, { wrap });
    const kind = memcheckKindIn(log);
    return { kind, isClear: passed && kind === undefined, isUnfinished, log };
  };
}

async function judgeAndReadLog(
  box: Box,
  harness: Harness,
  underTest: BinaryUnderTest,
  vector: Vector,
  tool: Instrument,
) {
  const folder = logFolder(box);
  const instrument = { ...tool, files: [{ path: `${folder}/log`, content: "" }], output: folder };
  const { verdict, exhausted, seen } = await judgeVector(box, harness, { ...underTest, instrument }, vector);
  const log = [...collectedUnder(seen, folder).values()].join("");
  return { log, passed: verdict.outcome === "passed", isUnfinished: exhausted === "time" };
}

/** These say that the sanitized build needs more room than it had, which is no fault in the use of memory. */
const LIMITS = /^(stack-overflow|out-of-memory|allocation-size-too-big|calloc-overflow|rss-limit-exceeded)$/;

/** The sanitizer's own name for the error, such as `heap-use-after-free`. */
export function errorKindIn(log: string): string | undefined {
  const kind = /^SUMMARY: AddressSanitizer: ([\w-]+)/m.exec(log)?.[1];
  return kind === undefined || LIMITS.test(kind) ? undefined : kind;
}

/** Only a misuse of a block on the heap counts: memcheck can mistake a large frame for a stray access to the stack. */
const MISUSE_OF_A_BLOCK =
  /^==\d+== Invalid (read|write|free).*\n(?:==\d+== {4}.*\n)*==\d+== {2}Address .* block of size .* (alloc|free)'d/m;

/** Named as the address sanitizer would name it. */
function memcheckKindIn(log: string): string | undefined {
  const [, access, block] = MISUSE_OF_A_BLOCK.exec(log) ?? [];
  if (access === undefined) return undefined;
  if (access === "free") return block === "free" ? "double-free" : "bad-free";
  return block === "free" ? "heap-use-after-free" : "heap-buffer-overflow";
}

/** The innermost line of the translation's own files in the stack of the error, as `src/main.rs:12`. */
export function errorPlaceIn(log: string, work: string): string | undefined {
  // Later stacks say where the memory was allocated and freed.
  const [stack = ""] = /(?:^ +#\d+ .*\n)+/m.exec(log) ?? [];
  const paths = [...stack.matchAll(/ (\/\S+\.rs:\d+)/g)].map(([, path = ""]) => path);
  const folders = [`${work}/crate/`, `${work}/project/`];
  const own = paths.flatMap((path) => folders.filter((f) => path.startsWith(f)).map((f) => path.slice(f.length)));
  return own[0];
}
