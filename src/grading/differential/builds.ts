/** Builds of the C that differ in all that a right translation need not share with it. See images/search/oracle. */
import { z } from "zod";
import type { OriginalC } from "../../domain/program.ts";
import type { Vector } from "../../domain/vector.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { buildOriginal, CachedBinary } from "../build/original.ts";
import { programFolder } from "../build/runner.ts";
import { captureOutput } from "../tool.ts";
import type { BinaryUnderTest, Harness } from "../vectors/harness.ts";
import { namesDeclaredIn } from "./c-source.ts";

/** What new inputs are made from. `own` are the counted vectors. */
export interface InputSource {
  harness: Harness;
  c: OriginalC;
  own: Vector[];
}

/** One build of the C, and the variables that it must run with. `name` is for people. */
export const Variant = z.object({ name: z.string(), underTest: CachedBinary, env: z.record(z.string(), z.string()) });
export type Variant = z.infer<typeof Variant>;

export const Variants = z.object({
  sanitized: Variant,
  /** They must agree with the sanitized build. */
  witnesses: z.array(Variant),
  /** The sanitizers' findings that drop no input, as `findingsIn` names them. */
  tolerated: z.array(z.string()).optional(),
});
export type Variants = z.infer<typeof Variants>;

export const withVariables = (variant: Variant, env: Variant["env"]): Variant => ({
  ...variant,
  env: { ...variant.env, ...env },
});

export const toRunnable = ({ underTest, env }: Variant): BinaryUnderTest => ({ ...underTest, instrument: { env } });

/**
 * Where the kernel randomises 32 bits of an address, as Ubuntu 24.04's does, a position-independent executable may land
 * in the sanitizer's own memory and hang. A plain `-no-pie` would cancel the `-shared` of a library in the same build.
 */
const FIXED_ADDRESS = "*self_spec:\n+ %{!shared:%{!r:-no-pie}}\n\n";
const SPECS_FILE = "oxbench.specs";

/** Without the optimiser and the `_chk` functions, and with no macros for ctype, each call reaches its wrapper. */
const CHECKABLE = ["-O0", "-U_FORTIFY_SOURCE", "-D__NO_CTYPE"];
const UNDEFINED_BEHAVIOUR = "-fsanitize=undefined,float-cast-overflow,bounds-strict";
const SANITIZED = [...CHECKABLE, UNDEFINED_BEHAVIOUR, "-fsanitize=address", "-fsanitize-recover=all"];
/** It needs no runtime, so it serves C that the sanitizers' runtimes cannot live with. */
const TRAPPING = [...CHECKABLE, UNDEFINED_BEHAVIOUR, "-fsanitize-undefined-trap-on-error", "-fstack-protector-all"];
const FILLING = ["-O0", "-ftrivial-auto-var-init=pattern", "-fmacro-prefix-map==elsewhere/"];
/** The macro keeps glibc's headers from inlining `bsearch`. */
const OPTIMISED = ["-O2", "-ftrivial-auto-var-init=zero", "-D__NO_INLINE__"];

/** The files of images/search/oracle whose wrappers a build is linked to. */
const FOR_WITNESSES = ["choices", "clock"];
const FOR_CHECKING = [...FOR_WITNESSES, "calls", "scanf", "frames"];

const ADDRESS_OPTIONS = [
  "detect_leaks=0:abort_on_error=1:symbolize=0:detect_stack_use_after_return=1",
  "max_allocation_size_mb=256:max_malloc_fill_size=1048576",
].join(":");

/** Whether each sanitizer ends the program at its first finding. */
export const sanitizerVariables = (halts: { address: boolean; undefinedBehaviour: boolean }) => ({
  ASAN_OPTIONS: `${ADDRESS_OPTIONS}:halt_on_error=${Number(halts.address)}`,
  UBSAN_OPTIONS: `abort_on_error=1:symbolize=0:halt_on_error=${Number(halts.undefinedBehaviour)}`,
});

export type Buildable = Omit<InputSource, "own">;

/** Each build fills uninitialised memory in its own way, on the stack and on the heap, so that reading it shows. */
export async function buildVariants(box: Box, source: Buildable): Promise<Variants> {
  return { sanitized: await buildSanitized(box, source), witnesses: await buildWitnesses(box, source) };
}

export async function buildSanitized(box: Box, source: Buildable): Promise<Variant> {
  const env = {
    ...sanitizerVariables({ address: true, undefinedBehaviour: true }),
    OXBENCH_CLOCK: "stop",
    // Never libfaketime, beside which the sanitizer does not start.
    LD_PRELOAD: source.harness.runner ? await findSanitizerRuntime(box) : "",
  };
  const underTest = await buildWrapped(box, source, SANITIZED, FOR_CHECKING, FIXED_ADDRESS);
  return { name: "the sanitized build", underTest, env };
}

export async function buildTrapping(box: Box, source: Buildable): Promise<Variant> {
  const underTest = await buildWrapped(box, source, TRAPPING, FOR_CHECKING);
  return { name: "the checked build", underTest, env: { OXBENCH_CLOCK: "stop", MALLOC_PERTURB_: "65" } };
}

export const findsMemoryErrors = ({ env }: Variant): boolean => env.ASAN_OPTIONS !== undefined;

export async function buildWitnesses(box: Box, source: Buildable): Promise<Variant[]> {
  const underTest = await buildWrapped(box, source, OPTIMISED, FOR_WITNESSES);
  return [
    { name: "the build at -O2", underTest, env: { OXBENCH_SECOND_WAY: "1" } },
    await buildUnoptimised(box, source),
  ];
}

export async function buildUnoptimised(box: Box, source: Buildable): Promise<Variant> {
  const underTest = await buildWrapped(box, source, FILLING, FOR_WITNESSES);
  return { name: "the build at -O0", underTest, env: { MALLOC_PERTURB_: "165" } };
}

async function buildWrapped(box: Box, { harness, c }: Buildable, flags: string[], parts: string[], moreSpecs = "") {
  const { program } = harness;
  // A program's own `random` is not the C library's. And `printf` is wrapped by way of `vprintf`, `qsort` of `qsort_r`.
  const ownNames = namesDeclaredIn(c.files);
  const isOwn = (name: string) => [name, `v${name}`, `${name}_r`].some((each) => ownNames.has(each));
  const wrapped = (await listWrappers(box, parts)).filter((name) => !isOwn(name));
  const wraps = wrapped.map((name) => `--wrap=${name}`).join(" ");
  const specs = `${moreSpecs}*link:\n+ %{!r:${wraps}}\n\n*lib:\n+ -loracle -lc\n`;
  const specsFile = { path: `${programFolder(box.paths, program)}/${SPECS_FILE}`, content: specs };
  const allFlags = [
    "-w",
    "-fno-lto",
    ...flags,
    ...wrapped.map((name) => `-fno-builtin-${name}`),
    `-specs=${specsFile.path}`,
    `-L${box.paths.tools}`,
  ];
  const { binary, companions } = await buildOriginal(box, program, c, allFlags, { files: [specsFile] });
  return { binary, companions };
}

async function listWrappers(box: Box, parts: string[]): Promise<string[]> {
  const listing = await captureOutput(box, "cat", [`${box.paths.tools}/oracle-wraps`]);
  const rows = [...listing.matchAll(/^(\w+) (\w+)$/gm)];
  if (rows.length === 0) throw new Error("The sandbox lacks the library that the C is checked with.");
  return rows.flatMap(([, part = "", name = ""]) => (parts.includes(part) ? name : []));
}

/** gcc's. A runner is not built with the sanitizer, whose runtime must be loaded before anything else. */
export async function findSanitizerRuntime(box: Box): Promise<string> {
  const path = await captureOutput(box, "cc", ["-print-file-name=libasan.so"]);
  return path.trim();
}
