/** Runs given inputs through the traced C, be it an executable or a library, and says what each did. */
import { z } from "zod";
import type { OriginalC } from "../../domain/program.ts";
import type { Vector } from "../../domain/vector.ts";
import type { Box, Command } from "../../sandbox/sandbox.ts";
import { buildOriginal } from "../build/original.ts";
import type { BinaryUnderTest, Harness } from "../vectors/harness.ts";
import { observe } from "../vectors/observe.ts";
import { Reach } from "./coverage.ts";

export interface Traceable {
  harness: Harness;
  c: OriginalC;
  /** What `buildTraced` gave, for a caller that asks more than once. */
  traced?: BinaryUnderTest;
}

/** The optimiser would merge branches and inline `strcmp`, and an uninitialised variable would differ between runs. */
const FLAGS = ["-w", "-O0", "-fno-builtin", "-fno-lto", "-U_FORTIFY_SOURCE", "-ftrivial-auto-var-init=zero"];

/** A build of the C that tells which edges it takes and which values it compares. See images/search. */
export function buildTraced(box: Box, { harness: { caps, program }, c }: Traceable): Promise<BinaryUnderTest> {
  const { tools } = box.paths;
  return buildOriginal(box, caps, program, c, [...FLAGS, `-specs=${tools}/search.specs`, `-L${tools}`]);
}

const pair = <T>(read: (text: string) => T) => z.tuple([z.string().transform(read), z.string().transform(read)]);
const readFloat = (text: string) => Number(text.replace("inf", "Infinity"));

/** `site` is the place in the code. A loop gives only its first two dozen pairs. */
export const Comparison = z.discriminatedUnion("kind", [
  z.object({
    kind: z.literal("integers"),
    site: z.number(),
    /** Read as signed: the compiler does not say which they are. */
    operands: pair(BigInt),
    /** In bytes. */
    width: z.number(),
    /** The second operand is a constant of the C. */
    constant: z.boolean(),
  }),
  z.object({ kind: z.literal("floats"), site: z.number(), operands: pair(readFloat) }),
  /** By `strcmp`, `memcmp` and their kin: the first 32 bytes. */
  z.object({ kind: z.literal("bytes"), site: z.number(), operands: pair((text) => Buffer.from(text, "latin1")) }),
]);
export type Comparison = z.infer<typeof Comparison>;

const Recorded = Reach.extend({
  /** How often each of `edges` was taken, up to 255. */
  counts: z.array(z.number()),
  comparisons: z.array(Comparison),
});

export interface Trace extends z.infer<typeof Recorded> {
  input: Vector;
  /** It crashed, ran out of time or was refused by the runner. The rest may then be empty. */
  failed: boolean;
  timedOut: boolean;
}

const NOTHING = { edges: [], counts: [], boundaries: [], steps: 0, comparisons: [] };

/** One trace for each input, in their order. Each is a job of its own, under the harness's time limit. */
export async function traceInputs(box: Box, request: Traceable & { inputs: Vector[] }): Promise<Trace[]> {
  const traced = request.traced ?? (await buildTraced(box, request));
  const file = `${box.paths.work}/.trace.json`;
  const wrap = ({ program, arg0 = program, args, env }: Command) => ({
    program: `${box.paths.tools}/search`,
    args: ["trace", file, program, arg0, ...args],
    env,
  });
  const trace = async (input: Vector): Promise<Trace> => {
    const seen = await observe(box, request.harness, { ...traced, instrument: { wrap, output: file } }, input);
    const [recorded, timedOut] = [seen.collected.get(file), seen.stopped === "timeout"];
    if (!recorded?.length) return { ...NOTHING, input, failed: true, timedOut };
    const failed = seen.abnormalEnd !== undefined;
    return { ...Recorded.parse(JSON.parse(recorded.toString())), input, failed, timedOut };
  };
  return Promise.all(request.inputs.map(trace));
}
