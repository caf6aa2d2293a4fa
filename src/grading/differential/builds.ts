/** Builds of the C that differ in all that a right translation need not share with it. */
import { z } from "zod";
import type { OriginalC } from "../../domain/program.ts";
import type { Caps } from "../../domain/settings.ts";
import type { Vector } from "../../domain/vector.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { fingerprint } from "../../store/hash.ts";
import { CachedBinary } from "../build/cached-binary.ts";
import { buildOriginal } from "../build/original.ts";
import { programFolder } from "../build/runner.ts";
import type { Grader } from "../grader.ts";
import { runTool } from "../tool.ts";
import type { BinaryUnderTest, Harness } from "../vectors/harness.ts";

/** What new inputs are made from. `own` are the counted vectors. */
export interface Source {
  harness: Harness;
  c: OriginalC;
  own: Vector[];
}

/** One build of the C, and the variables that it must run with. */
export interface Variant {
  /** For people. */
  name: string;
  underTest: BinaryUnderTest;
  env: Record<string, string>;
}

export interface Variants {
  sanitized: Variant;
  /** They must agree with the sanitized build. */
  witnesses: Variant[];
}

const CLOCKS = ["time", "gettimeofday"];
/** Many a program times itself and prints nothing of it. These leap instead, so a printed time differs between builds. */
const STOPWATCHES = {
  clock: "long __wrap_clock(void) { static long now; return now += 7654321; }",
  clock_gettime: `int __wrap_clock_gettime(int id, long *time) {
    static long calls; calls++; time[0] = 7 * calls; time[1] = calls * 654321987 % 1000000000; return 0;
  }`,
};
const FRAME_MAKERS = Array.from({ length: 11 }, (_, sizeClass) => `__asan_stack_malloc_${sizeClass}`);

/**
 * Two runs in one second would agree on the time, so reading it ends the program. And the compiler's own filling of
 * variables leaves their padding zero, so the sanitizer's frames are filled instead, between its header and trailer.
 */
const TRAPS = [
  "#ifndef __ASSEMBLER__",
  '#define OXBENCH_TRAP __attribute__((weak, visibility("hidden"), no_sanitize("address", "undefined")))',
  ...CLOCKS.map((name) => `OXBENCH_TRAP void __wrap_${name}(void) { __builtin_trap(); }`),
  ...Object.values(STOPWATCHES).map((definition) => `OXBENCH_TRAP ${definition}`),
  ...FRAME_MAKERS.map(
    (name) => `char *__real_${name}(unsigned long); OXBENCH_TRAP char *__wrap_${name}(unsigned long size) {
      char *frame = __real_${name}(size); unsigned long at;
      for (at = 32; frame && at + 8 < size; at++) frame[at] = 0x5b;
      return frame;
    }`,
  ),
  "#endif\n",
].join("\n");
const TRAPS_FILE = "oxbench-traps.h";

/**
 * Where the kernel randomises 32 bits of an address, as Ubuntu 24.04's does, a position-independent executable may land
 * in the sanitizer's own memory and hang. A plain `-no-pie` would cancel the `-shared` of a library in the same build.
 */
const FIXED_ADDRESS = "*self_spec:\n+ %{!shared:%{!r:-no-pie}}\n";
const FIXED_ADDRESS_FILE = "oxbench-no-pie.specs";

const SANITIZED = [
  "-O0",
  "-fsanitize=address,undefined,float-cast-overflow,bounds-strict",
  "-fno-sanitize-recover=all",
  "-U_FORTIFY_SOURCE",
  ...[...CLOCKS, ...Object.keys(STOPWATCHES), ...FRAME_MAKERS].map((name) => `-Wl,--wrap=${name}`),
];
const SANITIZED_ENV = {
  ASAN_OPTIONS: [
    "detect_leaks=0:abort_on_error=1:symbolize=0:detect_stack_use_after_return=1",
    "max_allocation_size_mb=256:max_malloc_fill_size=1048576",
  ].join(":"),
  UBSAN_OPTIONS: "abort_on_error=1:symbolize=0",
};

/** Each build fills uninitialised memory in its own way, on the stack and on the heap, so that reading it shows. */
export async function buildVariants(box: Box, { harness, c }: Omit<Source, "own">): Promise<Variants> {
  const { program, runner, caps } = harness;
  const ours = [
    { path: TRAPS_FILE, content: TRAPS },
    { path: FIXED_ADDRESS_FILE, content: FIXED_ADDRESS },
  ];
  const withOurs = { ...c, outerFiles: [...c.outerFiles, ...ours] };
  const built = async (name: string, flags: string[], env: Variant["env"] = {}): Promise<Variant> => {
    const { binary, companions } = await buildOriginal(box, caps, program, withOurs, ["-w", ...flags]);
    return { name, underTest: { binary, companions }, env };
  };
  // Never libfaketime, beside which the sanitizer does not start.
  const preload = { LD_PRELOAD: runner ? await findSanitizerRuntime(box, caps) : "" };
  const folder = programFolder(box.paths, program);
  const sanitizing = [...SANITIZED, "-include", `${folder}/${TRAPS_FILE}`, `-specs=${folder}/${FIXED_ADDRESS_FILE}`];
  const filling = ["-O0", "-ftrivial-auto-var-init=pattern", "-fmacro-prefix-map==elsewhere/"];
  return {
    sanitized: await built("the sanitized build", sanitizing, { ...SANITIZED_ENV, ...preload }),
    witnesses: [
      await built("the build at -O2", ["-O2", "-ftrivial-auto-var-init=zero"]),
      await built("the build at -O0", filling, { MALLOC_PERTURB_: "165" }),
    ],
  };
}

/** A runner is not built with the sanitizer, whose runtime must be loaded before anything else. */
async function findSanitizerRuntime(box: Box, caps: Caps): Promise<string> {
  const command = { program: "cc", args: ["-print-file-name=libasan.so"] };
  const { stdout } = await runTool(box, caps, { files: [], command, cwd: box.paths.work });
  return stdout.toString().trim();
}

/** The C as its own build makes it. Call it before taking a box. */
export async function buildPlainOriginal(
  grader: Grader,
  { harness: { program, caps }, c }: Source,
): Promise<BinaryUnderTest> {
  const make = () =>
    grader.pool.withBox({ caps, signal: grader.stopping }, async (box) => ({
      content: Buffer.from(JSON.stringify(CachedBinary.encode(await buildOriginal(box, caps, program, c)))),
    }));
  return CachedBinary.parse(JSON.parse((await grader.cached("originals", [fingerprint(program)], make)).toString()));
}

const CachedVariant = z.object({ name: z.string(), underTest: CachedBinary, env: z.record(z.string(), z.string()) });
const CachedVariants = z.object({ sanitized: CachedVariant, witnesses: z.array(CachedVariant) });

/** `buildVariants`, once for each program. Call it before taking a box. */
export async function buildVariantsOnce(grader: Grader, source: Source): Promise<Variants> {
  const { program, caps } = source.harness;
  const make = () =>
    grader.pool.withBox({ caps, signal: grader.stopping }, async (box) => ({
      content: Buffer.from(JSON.stringify(CachedVariants.encode(await buildVariants(box, source)))),
    }));
  return CachedVariants.parse(JSON.parse((await grader.cached("variants", [fingerprint(program)], make)).toString()));
}
