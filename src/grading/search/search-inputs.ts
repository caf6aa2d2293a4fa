/** Searches for inputs that take an executable's C down new paths. docs/your-c/search.md has the method. */
import { z } from "zod";
import { DRIVER } from "../../domain/crate.ts";
import { BrokenProgram } from "../../domain/fault.ts";
import { stdinBytes, type Vector, withStdin } from "../../domain/vector.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { fingerprint } from "../../store/hash.ts";
import { dictionaryOf } from "../differential/mutation/dictionary.ts";
import { describeAbnormalEnd } from "../tool.ts";
import { vectorJob } from "../vectors/harness.ts";
import { Reach } from "./coverage.ts";
import { buildTraced, type Traceable } from "./trace-inputs.ts";

export interface SearchRequest extends Traceable {
  /** Those that need files are passed over. */
  seeds: Vector[];
  /** A few thousand take a second. A long run counts as several. */
  executions: number;
  /** Ends the search early once this many executions, and half of all, have reached nothing new. */
  patience?: number;
  seed: string | number;
  /** Standard input stays UTF-8 without a zero byte, as arguments always do. */
  textOnly?: boolean;
  /** By default, if some seed has arguments. */
  varyArguments?: boolean;
}

export interface Found extends Reach {
  input: Vector;
}

export interface SearchResult {
  /** Those that ran to their end. With none, nothing is found. */
  seeds: Found[];
  /**
   * In the order of finding. Each ran to its end, but may have undefined behaviour, and still expects what the seed
   * that it descends from did.
   */
  found: Found[];
  executions: number;
  crashes: number;
  hangs: number;
  /** The clock or a failure shaped the result, so that another search might differ. */
  cutShort: boolean;
}

/** In the tool's JSON, each byte is the character of the same number. */
const toLatin1 = (text: string) => Buffer.from(text).toString("latin1");
const Latin1 = z.string().transform((text) => Buffer.from(text, "latin1"));

const SearchEntry = Reach.extend({
  input: z.object({ origin: z.number(), arguments: z.array(Latin1), stdin: Latin1 }),
});
const SearchOutput = z.object({
  seeds: z.array(SearchEntry),
  found: z.array(SearchEntry),
  executions: z.number(),
  crashes: z.number(),
  hangs: z.number(),
  cutShort: z.boolean(),
});

/** The same request gives the same result, unless it is cut short or the C itself is random or has threads. */
export async function searchInputs(box: Box, request: SearchRequest): Promise<SearchResult> {
  const seeds = request.seeds.filter(({ folder }) => !folder?.setup && !folder?.resources.length);
  const [first] = seeds;
  if (!first) return { seeds: [], found: [], executions: 0, crashes: 0, hangs: 0, cutShort: false };

  const traced = request.traced ?? (await buildTraced(box, request));
  const { work, tmp, tools } = box.paths;
  // Some twenty times what the executions need: only a C that is slow outside its own code meets it.
  const deadlineSecs = 60 + Math.ceil(request.executions / 100);
  const timeoutSecs = deadlineSecs + 120;
  const result = await box.run({
    files: vectorJob(box.paths, work, request.harness, traced, first).files,
    command: { program: `${tools}/search`, args: ["find", `${work}/${DRIVER}`, `./${DRIVER}`] },
    cwd: tmp,
    stdin: JSON.stringify({ ...toolRequest(request, seeds), deadlineSecs }),
    timeoutSecs,
    outputLimit: 256 << 20,
  });
  if (result.startError) throw new Error(`The sandbox cannot run the search: ${result.startError}`);
  if (result.code !== 0) {
    const cause = describeAbnormalEnd(result, timeoutSecs) ?? `failed: ${result.stderr.toString().trim()}`;
    throw new BrokenProgram(`The search for inputs ${cause}.`);
  }

  const answer = SearchOutput.parse(JSON.parse(result.stdout.toString()));
  const originOf = ({ input }: z.infer<typeof SearchEntry>) => seeds[input.origin] ?? first;
  const found = answer.found.map((entry, index) => {
    const argv = entry.input.arguments.map(String);
    const vector = { ...originOf(entry), name: `found-${index + 1}.json`, argv };
    return { ...entry, input: withStdin(vector, entry.input.stdin) };
  });
  return { ...answer, seeds: answer.seeds.map((entry) => ({ ...entry, input: originOf(entry) })), found };
}

function toolRequest(request: SearchRequest, seeds: Vector[]) {
  const { c, executions, patience, seed, textOnly = false, varyArguments } = request;
  return {
    seeds: seeds.map((vector, origin) => ({
      origin,
      arguments: vector.argv.map(toLatin1),
      variables: Object.entries(vector.env).map(([name, value]) => toLatin1(`${name}=${value}`)),
      stdin: stdinBytes(vector).toString("latin1"),
    })),
    words: dictionaryOf(c.files).words.map(toLatin1),
    executions: Math.ceil(executions),
    patience,
    seed: parseInt(fingerprint(seed).slice(0, 12), 16),
    textOnly,
    varyArguments: varyArguments ?? seeds.some(({ argv }) => argv.length > 0),
  };
}
