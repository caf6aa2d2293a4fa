/** Finds inputs that reach what the samples miss, and keeps a small set of them on which the C is well defined. */
import { sum } from "../../domain/lists.ts";
import type { OriginalC } from "../../domain/program.ts";
import { blankC } from "../../domain/text/c-text.ts";
import { counted } from "../../domain/text/display.ts";
import { GROWN, type Vector } from "../../domain/vector.ts";
import type { Oracle } from "../../grading/differential/oracle.ts";
import { realWorkTest } from "../../grading/search/real-work.ts";
import { buildTraced, searchInputs } from "../../grading/search/search-inputs.ts";
import { takesBytes } from "../../grading/search/seeds.ts";
import { shareOfExecutions, type SearchTarget } from "../../grading/search/targets.ts";
import type { BinaryUnderTest, Harness } from "../../grading/vectors/harness.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import type { AnsweredInputs } from "./answered.ts";
import { InputChooser } from "./input-chooser.ts";

interface GrowRequest {
  box: Box;
  harness: Harness;
  c: OriginalC;
  /** All their seeds are starting points, but only what those in `kept` reach counts as covered. */
  targets: SearchTarget[];
  kept: Vector[];
  most: number;
  oracleWithin: (timeoutSecs: number) => Oracle;
  /** Is told each step as it begins, in a few words. */
  onProgress?: (step: string) => void;
}

export interface Grown extends AnsweredInputs {
  /**
   * What stopped it with more to find: `most` was reached, or the executions ran out while they still reached new code.
   * Absent if it ran dry.
   */
  limit?: "vectors" | "executions";
  /** The clock shaped the result. */
  cutShort: boolean;
}

/** The search cuts a long run short, so an input that passes this limit is waiting for something. */
const LIMIT_SECS = 5;
/** Where the samples are text: the share of the executions and vectors that stay text. The rest may be any bytes. */
const SHARE_OF_TEXT = 0.8;
/** A search that reached a new edge after this share of its executions had not run dry. */
const LATE = 0.8;
/** Executions that reach nothing new, after which a program is taken to have no more to give. */
const PATIENCE = 5000;

/** A drop-in library's clients share the executions and the vectors. */
export async function grow(request: GrowRequest): Promise<Grown> {
  const { box, harness, c, targets, most } = request;
  const traced = await buildTraced(box, { harness, c }, targets);
  const executions = shareOfExecutions(executionsFor(c), targets);

  const searches: GrownTarget[] = [];
  const room = () => most - sum(searches.map(({ chooser }) => chooser.vectors.length));
  for (const target of targets) {
    const share = Math.ceil(room() / (targets.length - searches.length));
    if (share > 0) searches.push(await growTarget({ ...request, most: share }, target, traced, executions));
  }
  const choosers = searches.map(({ chooser }) => chooser);
  // What one client did not need goes to the others.
  for (const chooser of choosers.slice(0, -1)) await chooser.chooseUpTo(chooser.vectors.length + room());

  const vectors = choosers.flatMap((chooser) => chooser.vectors);
  const isFull = room() <= 0 && (searches.length < targets.length || choosers.some((chooser) => chooser.hasMore()));
  return {
    vectors: vectors.map((vector, index) => ({ ...vector, name: `${GROWN}${index + 1}.json` })),
    dropped: choosers.flatMap(({ dropped }) => dropped),
    limit: isFull ? "vectors" : searches.some(({ wasStillFinding }) => wasStillFinding) ? "executions" : undefined,
    cutShort: searches.some(({ cutShort, chooser }) => cutShort || chooser.oracle.timeouts > 0),
  };
}

interface GrownTarget {
  chooser: InputChooser;
  cutShort: boolean;
  wasStillFinding: boolean;
}

async function growTarget(
  { box, harness, c, kept, most, oracleWithin, onProgress }: GrowRequest,
  { client, seeds: samples, madeUp, readsArguments }: SearchTarget,
  traced: BinaryUnderTest,
  allExecutions: number,
): Promise<GrownTarget> {
  const chooser = new InputChooser(oracleWithin(Math.min(LIMIT_SECS, harness.timeoutSecs)), samples);
  const keptNames = new Set(kept.map(({ name }) => name));
  const isText = !takesBytes(samples) && samples.every(({ stdin }) => !stdin.includes("\0"));
  const rounds = isText ? [SHARE_OF_TEXT, 1] : [1];
  const request = {
    harness,
    c,
    traced,
    madeUp,
    varyArguments: readsArguments ?? takesArguments(c),
    seed: harness.program.name,
    patience: PATIENCE,
  };
  const onClient = client === undefined ? "" : ` on ${client}`;

  let cutShort = false;
  let wasStillFinding = false;
  for (const [round, share] of rounds.entries()) {
    const executions = Math.round((share - (rounds[round - 1] ?? 0)) * allExecutions);
    onProgress?.(`trying about ${counted(executions, round > 0 ? "more input" : "input")}${onClient}`);
    const seeds = [...samples, ...chooser.vectors];
    const result = await searchInputs(box, { ...request, seeds, executions, textOnly: share < 1, forVectors: true });
    cutShort ||= result.cutShort;
    wasStillFinding ||= round === 0 && result.lastEdge > LATE * executions;

    onProgress?.(`choosing vectors among ${counted(result.found.length, "new input")}${onClient}`);
    chooser.known.push(...result.seeds.filter(({ input }) => keptNames.has(input.name)));
    chooser.offer(result.found, realWorkTest(result.seeds));
    await chooser.chooseUpTo(Math.ceil(share * most));
  }
  return { chooser, cutShort, wasStillFinding };
}

/** More for more code, so that a small program is added in seconds, and the largest in under a minute. */
function executionsFor({ files }: OriginalC): number {
  const code = files.filter(({ path }) => /\.[ch]$/.test(path)).map(({ content }) => blankC(content, "comment"));
  const statements = code.join("").split(";").length;
  return Math.min(5000 + 50 * statements, 40_000);
}

function takesArguments({ files }: OriginalC): boolean {
  return files.some(({ content }) => /\bmain\s*\((?!\s*(void\s*)?\))/.test(content));
}
