/** Builds the C for tracing, and has images/search look for new inputs on a traced binary. */
import { z } from "zod";
import type { DropInProgram } from "../../domain/program.ts";
import type { Vector } from "../../domain/vector.ts";
import type { Box, JobResult } from "../../sandbox/sandbox.ts";
import { fingerprint } from "../../store/hash.ts";
import { buildOriginal } from "../build/original.ts";
import type { Buildable } from "../differential/builds.ts";
import { collectedUnder } from "../tool.ts";
import type { BinaryUnderTest } from "../vectors/harness.ts";
import { type Digests, readDigests } from "./batches.ts";
import { Reach, withoutClientEdges } from "./covering-set.ts";
import { extractDictionary } from "./dictionary.ts";
import { deadlineFor, EngineFailure, exchangeFolder, runEngine } from "./engine.ts";
import { ContentTable, JsonInput, Latin1, toLatin1 } from "./json-inputs.ts";
import { chooseSeeds } from "./seeds.ts";
import { stateToSearch } from "./states.ts";
import { clientSources, type SearchTarget } from "./targets.ts";

/** The optimiser would merge branches and inline `strcmp`, and an uninitialised variable would differ between runs. */
const FLAGS = ["-w", "-O0", "-fno-builtin", "-fno-lto", "-U_FORTIFY_SOURCE", "-ftrivial-auto-var-init=zero"];

/** A build of the C that tells which edges it takes and which values it compares. See images/search. */
export function buildTraced(
  box: Box,
  { harness, c }: Buildable,
  targets?: SearchTarget[],
  flags: string[] = [],
): Promise<BinaryUnderTest> {
  const { tools } = box.paths;
  const program =
    harness.program.type === "drop-in" ? withTracedClients(harness.program, tools, targets) : harness.program;
  return buildOriginal(box, program, c, [...FLAGS, ...flags, `-specs=${tools}/search.specs`, `-L${tools}`]);
}

/** Only those that are searched, and with edges that can be told from the library's. */
function withTracedClients(program: DropInProgram, tools: string, targets?: SearchTarget[]): DropInProgram {
  const { recipe } = program.clientsC;
  const clients = program.clients.filter(({ name }) => targets?.some(({ client }) => client === name) ?? true);
  const units = recipe.units.map((unit) => ({
    ...unit,
    flags: [...unit.flags, "-include", `${tools}/trace-client.h`],
  }));
  return { ...program, clients, clientsC: { ...program.clientsC, recipe: { ...recipe, units } } };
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
  /** Standard input and files stay UTF-8, as arguments always do. */
  textOnly?: boolean;
  /** The inputs are to become vectors: they stay short, text has no zero byte, and most runs look for new code. */
  forVectors?: boolean;
  /** By default, if some seed has arguments. */
  varyArguments?: boolean;
  env?: Record<string, string>;
  recording?: Recording;
}

/** Asks for a batch of the inputs that are run. The search ends when it is full. */
interface Recording {
  mostInputs: number;
  mostBytes: number;
  /** The `kept` of earlier searches from the same seeds, to go on from. */
  starts?: Buffer[];
  /** Whether it takes runs that crash or do not end. */
  takesFailures?: boolean;
}

/** `kept` is a batch too: of the inputs that did something new. */
export interface RecordedBatch {
  batch: Buffer;
  digests: Digests;
  kept: Buffer;
}

/** How a run ended, and whether it wrote to standard output and to standard error. */
const Outcome = z.object({ code: z.number(), printed: z.boolean(), complained: z.boolean() });

export interface FoundInput extends Reach {
  input: Vector;
  outcome: z.infer<typeof Outcome>;
}

interface SearchResult extends Omit<z.infer<typeof SearchOutput>, "seeds" | "found" | "contents"> {
  /** Those that there was room for, and that ran to their end. */
  seeds: FoundInput[];
  /**
   * In the order of finding. Each ran to its end, but may have undefined behaviour, and still expects what the seed
   * that it descends from did.
   */
  found: FoundInput[];
  recorded?: RecordedBatch;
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
 * Finds inputs that take a traced binary down new paths: a new edge, a new count of one, or a comparison's boundary.
 * The same request gives the same result, unless it is cut short or the program itself is random or has threads. For
 * that, hangs and slow inputs are measured in blocks of code, and the addresses and the time of day are fixed.
 */
export async function searchInputs(box: Box, request: SearchRequest): Promise<SearchResult> {
  const seeds = chooseSeeds(request.seeds);
  const [first] = seeds;
  if (!first) return { seeds: [], found: [], executions: 0, lastEdge: 0, crashes: 0, hangs: 0, cutShort: false };

  const table = new ContentTable();
  const result = await runSearch(box, request, seeds, table);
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
    recorded: request.recording && readRecorded(box, result, request.recording),
    seeds: ran.filter(({ input }) => given.has(input)),
    found: found.map((entry, index) => ({ ...entry, input: { ...entry.input, name: `found-${index + 1}.json` } })),
  };
}

/** As `searchInputs`, for a caller that wants only the batch. Nothing that the binary could have forged is parsed. */
export async function recordSearch(
  box: Box,
  request: SearchRequest & { recording: Recording },
): Promise<RecordedBatch> {
  const result = await runSearch(box, request, chooseSeeds(request.seeds), new ContentTable());
  return readRecorded(box, result, request.recording);
}

function readRecorded(box: Box, result: JobResult, { mostInputs }: Recording): RecordedBatch {
  const files = collectedUnder(result, `${exchangeFolder(box)}/recorded`);
  const [batch, bytes, kept] = [files.get("inputs"), files.get("digests"), files.get("kept")];
  if (!batch || !bytes || !kept || bytes.length > 8 * mostInputs) throw new EngineFailure("left no batch");
  return { batch, digests: readDigests(bytes), kept };
}

async function runSearch(box: Box, request: SearchRequest, seeds: Vector[], table: ContentTable) {
  const { harness, c, executions, patience, seed, textOnly = false, varyArguments, env, recording } = request;
  const [first] = seeds;
  if (!first) throw new Error("The search has no input to start from.");
  const underTest = request.traced ?? (await buildTraced(box, request));
  const { words, integers } = extractDictionary([...c.files, ...clientSources(harness.program, first.client)]);
  const state = stateToSearch(harness.program, seeds);
  const hasArguments = varyArguments ?? seeds.some(({ argv }) => argv.length > 0);
  const folder = `${exchangeFolder(box)}/recorded`;
  const starts = (recording?.starts ?? []).map((content, at) => ({ path: `${exchangeFolder(box)}/${at}`, content }));
  const written = seeds.map((vector, origin) => table.write(vector, origin));
  const forEngine = {
    seeds: written,
    contents: table.contents.map((bytes) => bytes.toString("latin1")),
    words: words.map(toLatin1),
    numbers: integers.map(String),
    state,
    executions: Math.ceil(executions),
    patience,
    seed: parseInt(fingerprint(seed).slice(0, 12), 16),
    textOnly,
    forVectors: request.forVectors,
    // Either could come to hold the path of one of the user's files.
    varyArguments: !box.isUnconfined && harness.program.type !== "library" && hasArguments,
    varyFiles: !box.isUnconfined,
    recorder: recording && { ...recording, folder, starts: starts.map(({ path }) => path) },
  };
  const deadlineSecs = Math.ceil(request.seconds ?? deadlineFor(executions));
  const job = { request: forEngine, files: starts, collect: recording && [folder], deadlineSecs };
  return runEngine(box, "find", { harness, underTest, seed: first, env }, job);
}
