/** Builds the C for tracing, and runs images/search on it: to trace given inputs, or to search for new ones. */
import { z } from "zod";
import { BrokenProgram } from "../../domain/fault.ts";
import type { DropInProgram } from "../../domain/program.ts";
import { FILE_TIME } from "../../domain/vector-files.ts";
import type { Vector } from "../../domain/vector.ts";
import type { Box, Command } from "../../sandbox/sandbox.ts";
import { fingerprint } from "../../store/hash.ts";
import { buildOriginal } from "../build/original.ts";
import type { Buildable } from "../differential/builds.ts";
import { extractDictionary } from "../differential/mutation/values.ts";
import { describeAbnormalEnd } from "../tool.ts";
import { type BinaryUnderTest, type Harness, vectorJob } from "../vectors/harness.ts";
import { observe } from "../vectors/observe.ts";
import { Reach, withoutClientEdges } from "./covering-set.ts";
import { ContentTable, JsonInput, Latin1, toLatin1 } from "./json-inputs.ts";
import { chooseSeeds } from "./seeds.ts";
import { clientSources, type Target } from "./targets.ts";

/** The optimiser would merge branches and inline `strcmp`, and an uninitialised variable would differ between runs. */
const FLAGS = ["-w", "-O0", "-fno-builtin", "-fno-lto", "-U_FORTIFY_SOURCE", "-ftrivial-auto-var-init=zero"];

/** A build of the C that tells which edges it takes and which values it compares. See images/search. */
export function buildTraced(box: Box, { harness, c }: Buildable, targets?: Target[]): Promise<BinaryUnderTest> {
  const { tools } = box.paths;
  const program =
    harness.program.type === "drop-in" ? withTracedClients(harness.program, tools, targets) : harness.program;
  return buildOriginal(box, program, c, [...FLAGS, `-specs=${tools}/search.specs`, `-L${tools}`]);
}

/** Only those that are searched, and with edges that can be told from the library's. */
function withTracedClients(program: DropInProgram, tools: string, targets?: Target[]): DropInProgram {
  const { recipe } = program.clientsC;
  const clients = program.clients.filter(({ name }) => targets?.some(({ client }) => client === name) ?? true);
  const units = recipe.units.map((unit) => ({
    ...unit,
    flags: [...unit.flags, "-include", `${tools}/trace-client.h`],
  }));
  return { ...program, clients, clientsC: { ...program.clientsC, recipe: { ...recipe, units } } };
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

const Recorded = Reach.extend({ comparisons: z.array(Comparison) });

export interface Trace extends z.infer<typeof Recorded> {
  input: Vector;
  /** It crashed, ran out of time or was refused by the runner. The rest may then be empty. */
  failed: boolean;
  timedOut: boolean;
}

const NOTHING = { edges: [], boundaries: [], steps: 0, comparisons: [] };

/** One trace for each input, in their order. Each is a job of its own, under the harness's time limit. */
export function traceInputs(box: Box, harness: Harness, traced: BinaryUnderTest, inputs: Vector[]): Promise<Trace[]> {
  const file = `${box.paths.work}/.trace.json`;
  const wrap = ({ program, arg0 = program, args, env }: Command) => ({
    program: `${box.paths.tools}/search`,
    args: ["trace", file, program, arg0, ...args],
    env,
  });
  const trace = async (input: Vector): Promise<Trace> => {
    const seen = await observe(box, harness, { ...traced, instrument: { wrap, output: file } }, input);
    const [recorded, timedOut] = [seen.collected.get(file), seen.stopped === "timeout"];
    if (!recorded?.length) return { ...NOTHING, input, failed: true, timedOut };
    const failed = seen.abnormalEnd !== undefined;
    return { ...withoutClientEdges(Recorded.parse(JSON.parse(recorded.toString()))), input, failed, timedOut };
  };
  return Promise.all(inputs.map(trace));
}

export interface SearchRequest extends Buildable {
  /** What `buildTraced` gave, for a caller that searches more than once. */
  traced?: BinaryUnderTest;
  /** Any number, of any size: the search starts from a few cheap ones that reach what the rest do. All are of one client. */
  seeds: Vector[];
  /** Those of `seeds` that nobody gave, which count as found. */
  madeUp?: Vector[];
  /** A few thousand take a second. A long run counts as several. */
  executions: number;
  /** Ends the search early once this many executions, and half of all, have reached nothing new. */
  patience?: number;
  /** Ends the search then, whatever executions are left. */
  seconds?: number;
  seed: string | number;
  /** Standard input and files stay UTF-8 without a zero byte, as arguments always do. */
  textOnly?: boolean;
  /** By default, if some seed has arguments. */
  varyArguments?: boolean;
}

/** How a run ended, and whether it wrote to standard output and to standard error. */
const Outcome = z.object({ code: z.number(), printed: z.boolean(), complained: z.boolean() });

export interface Found extends Reach {
  input: Vector;
  outcome: z.infer<typeof Outcome>;
}

interface SearchResult extends Omit<z.infer<typeof SearchOutput>, "seeds" | "found" | "contents"> {
  /** Those that there was room for, and that ran to their end. */
  seeds: Found[];
  /**
   * In the order of finding. Each ran to its end, but may have undefined behaviour, and still expects what the seed
   * that it descends from did.
   */
  found: Found[];
}

const SearchEntry = Reach.extend({ input: JsonInput, outcome: Outcome }).transform(withoutClientEdges);
const SearchOutput = z.object({
  seeds: z.array(SearchEntry),
  found: z.array(SearchEntry),
  contents: z.array(Latin1),
  executions: z.number(),
  /** The executions that had been made when the last new edge was reached. */
  lastEdge: z.number(),
  crashes: z.number(),
  hangs: z.number(),
  /** The clock or a failure shaped the result, so that another search might differ. */
  cutShort: z.boolean(),
});

/**
 * Finds inputs that take an executable's C down new paths. docs/your-c/search.md has the method. The same request gives
 * the same result, unless it is cut short or the C itself is random or has threads.
 */
export async function searchInputs(box: Box, request: SearchRequest): Promise<SearchResult> {
  const seeds = chooseSeeds(request.seeds);
  const [first] = seeds;
  if (!first) return { seeds: [], found: [], executions: 0, lastEdge: 0, crashes: 0, hangs: 0, cutShort: false };

  const traced = request.traced ?? (await buildTraced(box, request));
  const { work, tmp, tools } = box.paths;
  // Some twenty times what the executions need: only a C that is slow outside its own code meets it.
  const deadlineSecs = Math.ceil(request.seconds ?? 60 + request.executions / 100);
  const timeoutSecs = deadlineSecs + 120;
  const table = new ContentTable();
  const job = vectorJob(box, work, request.harness, traced, first);
  const result = await box.run({
    files: job.files,
    command: { program: `${tools}/search`, args: ["find", job.command.program] },
    cwd: tmp,
    stdin: JSON.stringify({ ...toolRequest(box, request, seeds, table), deadlineSecs }),
    timeoutSecs,
    outputLimit: 256 << 20,
  });
  if (result.startError) throw new Error(`The sandbox cannot run the search: ${result.startError}`);
  if (result.code !== 0) {
    const cause = describeAbnormalEnd(result, timeoutSecs) ?? `failed: ${result.stderr.toString().trim()}`;
    throw new BrokenProgram(`The search for inputs ${cause}.`);
  }

  const { contents, ...answer } = SearchOutput.parse(JSON.parse(result.stdout.toString()));
  for (const content of contents) table.contents.push(content);
  const findSeed = ({ origin }: JsonInput) => seeds[origin] ?? first;
  const ran = answer.seeds.map((entry) => ({ ...entry, input: findSeed(entry.input) }));
  const given = new Set(request.seeds.filter((seed) => !request.madeUp?.includes(seed)));
  const found = [
    ...ran.filter(({ input }) => !given.has(input)),
    ...answer.found.map((entry) => ({ ...entry, input: table.read(entry.input, findSeed(entry.input)) })),
  ].filter(({ edges }) => edges.length > 0);
  return {
    ...answer,
    seeds: ran.filter(({ input }) => given.has(input)),
    found: found.map((entry, index) => ({ ...entry, input: { ...entry.input, name: `found-${index + 1}.json` } })),
  };
}

function toolRequest({ isUnconfined }: Box, request: SearchRequest, seeds: Vector[], table: ContentTable) {
  const { harness, c, executions, patience, seed, textOnly = false, varyArguments } = request;
  const written = seeds.map((vector, origin) => table.write(vector, origin));
  return {
    seeds: written,
    contents: table.contents.map((bytes) => bytes.toString("latin1")),
    fileTime: FILE_TIME,
    words: extractDictionary([...c.files, ...clientSources(harness.program, seeds[0]?.client)]).words.map(toLatin1),
    executions: Math.ceil(executions),
    patience,
    seed: parseInt(fingerprint(seed).slice(0, 12), 16),
    textOnly,
    // Either could come to hold the path of one of the user's files.
    varyArguments: !isUnconfined && (varyArguments ?? seeds.some(({ argv }) => argv.length > 0)),
    varyFiles: !isUnconfined,
  };
}
