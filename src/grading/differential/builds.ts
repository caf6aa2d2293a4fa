/** Builds of the C that differ in all that a right translation need not share with it. See images/search/oracle. */
import { z } from "zod";
import { binaryNameOf } from "../../domain/crate.ts";
import type { OriginalC } from "../../domain/program.ts";
import type { Vector } from "../../domain/vector.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { buildOriginal, CachedBinary, NO_INLINE } from "../build/original.ts";
import type { Grader } from "../grader.ts";
import { captureOutput } from "../tool.ts";
import type { Harness } from "../vectors/harness.ts";

/** What new inputs are made from. `own` are the counted vectors. */
export interface InputSource {
  harness: Harness;
  c: OriginalC;
  own: Vector[];
}

export type Buildable = Omit<InputSource, "own">;

/** One build of the C, and the variables that it must run with. `name` is for people. */
export const Variant = z.object({ name: z.string(), underTest: CachedBinary, env: z.record(z.string(), z.string()) });
export type Variant = z.infer<typeof Variant>;

export const withVariables = (variant: Variant, env: Variant["env"]): Variant => ({
  ...variant,
  env: { ...variant.env, ...env },
});

/** Without the optimiser, and with no macros for ctype, each call reaches its wrapper. `__FILE__` is another. */
const CHECKABLE = ["-O0", "-D__NO_CTYPE", "-fmacro-prefix-map==elsewhere/"];
const UNDEFINED_BEHAVIOUR = "-fsanitize=undefined,float-cast-overflow,bounds-strict";
const SANITIZED = [...CHECKABLE, "-g1", UNDEFINED_BEHAVIOUR, "-fsanitize=address", "-fsanitize-recover=all"];
/** It needs no runtime, so it serves C that the sanitizers' runtimes cannot live with. */
export const TRAPS = [UNDEFINED_BEHAVIOUR, "-fsanitize-undefined-trap-on-error", "-fstack-protector-all"];
const TRAPPING = [...CHECKABLE, ...TRAPS];
const FILLING = ["-O0", "-ftrivial-auto-var-init=pattern"];
const OPTIMISED = ["-O2", "-ftrivial-auto-var-init=zero", NO_INLINE];

/** For a build at -O0 that is not the oracle's own. */
export const checkedCalls = ({ paths }: Box): string[] => ["-D__NO_CTYPE", `-specs=${paths.tools}/oracle.specs`];

const ADDRESS_OPTIONS = [
  "detect_leaks=0:abort_on_error=1:symbolize=0:detect_stack_use_after_return=1:print_legend=0",
  "max_allocation_size_mb=256:max_malloc_fill_size=1048576",
  // The fixed clock is loaded first. And a program may be linked to its own library twice.
  "verify_asan_link_order=0:detect_odr_violation=0",
].join(":");

/** Whether each sanitizer ends the program at its first finding. */
export const sanitizerVariables = (halts: { address: boolean; undefinedBehaviour: boolean }) => ({
  ASAN_OPTIONS: `${ADDRESS_OPTIONS}:halt_on_error=${Number(halts.address)}`,
  UBSAN_OPTIONS: `abort_on_error=1:symbolize=0:halt_on_error=${Number(halts.undefinedBehaviour)}`,
});

export const findsMemoryErrors = ({ env }: Variant): boolean => env.ASAN_OPTIONS !== undefined;

/** Variables that send the sanitizers' reports to files that begin so. Standard error is then the program's alone. */
export function sanitizerLogVariables(build: Variant, stem: string): Variant["env"] {
  const names = findsMemoryErrors(build) ? ["ASAN_OPTIONS", "UBSAN_OPTIONS"] : [];
  return Object.fromEntries(names.map((name) => [name, `${build.env[name]}:log_path=${stem}-address`]));
}

// Each build fills uninitialised memory in its own way, on the stack and on the heap, so that reading it shows.

export function buildSanitized(grader: Grader, source: Buildable): Promise<Variant> {
  const env = sanitizerVariables({ address: false, undefinedBehaviour: false });
  return buildOnce(grader, source, { name: "the sanitized build", env }, SANITIZED);
}

export function buildTrapping(grader: Grader, source: Buildable): Promise<Variant> {
  return buildOnce(grader, source, { name: "the checked build", env: { MALLOC_PERTURB_: "65" } }, TRAPPING);
}

export function buildOptimisedVariant(grader: Grader, source: Buildable): Promise<Variant> {
  return buildOnce(grader, source, { name: "the build at -O2", env: {} }, OPTIMISED);
}

export function buildUnoptimisedVariant(grader: Grader, source: Buildable): Promise<Variant> {
  return buildOnce(grader, source, { name: "the build at -O0", env: { MALLOC_PERTURB_: "165" } }, FILLING);
}

/** In a box of its own, or from the machine's cache. Call it before taking a box. */
function buildOnce(grader: Grader, { harness, c }: Buildable, variant: Omit<Variant, "underTest">, flags: string[]) {
  const { program, runner } = harness;
  const build = async (box: Box): Promise<Variant> => {
    const { tools } = box.paths;
    const isSanitized = flags === SANITIZED;
    const specs = ["oracle", ...(isSanitized ? ["fixed-address"] : [])].map((name) => `-specs=${tools}/${name}.specs`);
    // The `_chk` functions have no wrappers.
    const always = ["-w", "-g0", "-fno-lto", "-U_FORTIFY_SOURCE", `-L${tools}`];
    const { binary, companions, clients } = await buildOriginal(box, program, c, [...always, ...flags, ...specs]);
    // Never libfaketime, beside which the sanitizer does not start.
    const preload = isSanitized && { LD_PRELOAD: runner ? await findSanitizerRuntime(box) : "" };
    return { name: variant.name, underTest: { binary, companions, clients }, env: { ...variant.env, ...preload } };
  };
  const ofClients = program.type === "drop-in" ? [program.clients, program.clientsC] : [];
  const inputs = [binaryNameOf(program), program.name, c, flags, ...ofClients];
  return grader.cachedJson("variants", inputs, Variant, () => grader.withOwnBox(build));
}

/** gcc's. A runner is not built with the sanitizer, whose runtime must be loaded before anything else. */
export async function findSanitizerRuntime(box: Box): Promise<string> {
  const path = await captureOutput(box, "cc", ["-print-file-name=libasan.so"]);
  return path.trim();
}
