/** Finds inputs that reach what the samples miss, and keeps a small set of them on which the C is well defined. */
import type { OriginalC } from "../domain/program.ts";
import { blankC } from "../domain/text/c-text.ts";
import { excerpt } from "../domain/text/display.ts";
import { stdinBytes, type Vector } from "../domain/vector.ts";
import { describeInput } from "../grading/differential/mutation/inputs.ts";
import type { Oracle } from "../grading/differential/oracle.ts";
import { coveringSet } from "../grading/search/covering-set.ts";
import { buildTraced, type Found, searchInputs } from "../grading/search/search-inputs.ts";
import type { Harness } from "../grading/vectors/harness.ts";
import type { Box } from "../sandbox/sandbox.ts";
import { GROWN, type Recorded } from "./samples.ts";

interface GrowRequest {
  box: Box;
  harness: Harness;
  c: OriginalC;
  /** All are starting points, but only what those in `kept` reach counts as covered. */
  samples: Vector[];
  kept: Vector[];
  most: number;
  oracleWithin: (timeoutSecs: number) => Oracle;
}

/** The search cuts a long run short, so an input that passes this limit is waiting for something. */
const LIMIT_SECS = 5;
const MOST_TIMEOUTS = 5;
const LONGEST_ANSWER = 1 << 16;
/** Neither language says which sign a NaN has, and C prints it. */
const NOT_A_NUMBER = /\bnan\b/i;
const OPENS_FILE = /\b(f?open|freopen|openat|opendir|l?stat|access)\s*\(/;
/** A path from the root or through a parent, alone or as the value of an option. */
const LEAVES_FOLDER = /(^(-\w+)?|=)\/|(^|[=/])\.\.(\/|$)/;
/** Of the executions and of the vectors, for a program whose samples are text. Any bytes are tried with the rest. */
const SHARE_OF_TEXT = 0.8;

/** `cutShort`: the clock shaped the result. */
export async function grow(growRequest: GrowRequest): Promise<Recorded & { cutShort: boolean }> {
  const { box, harness, c, samples, kept, most } = growRequest;
  const traced = await buildTraced(box, { harness, c });
  // An argument could name one of the user's files.
  const varyArguments = !box.isUnconfined && takesArguments(c);
  const chooser = new InputChooser(growRequest.oracleWithin(Math.min(LIMIT_SECS, harness.timeoutSecs)));
  const namesSandboxFile = sandboxFileTest(c, samples);
  let cutShort = false;
  const search = async (share: number, textOnly: boolean) => {
    const seeds = [...samples, ...chooser.vectors];
    const executions = share * executionsFor(c);
    const request = { harness, c, traced, seeds, executions, textOnly, varyArguments, seed: harness.program.name };
    const result = await searchInputs(box, request);
    cutShort ||= result.cutShort;
    chooser.known.push(...result.seeds.filter(({ input }) => kept.some(({ name }) => name === input.name)));
    chooser.offer(result.found.filter(({ input }) => !namesSandboxFile(input)));
  };

  const isText = samples.every(({ stdin, stdinBase64 }) => stdinBase64 === undefined && !stdin.includes("\0"));
  if (isText) {
    await search(SHARE_OF_TEXT, true);
    await chooser.chooseUpTo(Math.ceil(SHARE_OF_TEXT * most));
  }
  await search(isText ? 1 - SHARE_OF_TEXT : 1, false);
  await chooser.chooseUpTo(most);
  return { vectors: chooser.vectors, dropped: chooser.dropped, cutShort: cutShort || chooser.oracle.timeouts > 0 };
}

/** More for more code, so that a small program is added in seconds. */
function executionsFor({ files }: OriginalC): number {
  const code = files.filter(({ path }) => /\.[ch]$/.test(path)).map(({ content }) => blankC(content, "comment"));
  const statements = code.join("").split(";").length;
  return Math.min(5000 + 50 * statements, 60_000);
}

function takesArguments({ files }: OriginalC): boolean {
  return files.some(({ content }) => /\bmain\s*\((?!\s*(void\s*)?\))/.test(content));
}

/** The answer for an argument such as `/` would hang on what the sandbox holds, the binary under test included. */
export function sandboxFileTest({ files }: Pick<OriginalC, "files">, samples: Pick<Vector, "argv">[]) {
  const opensFiles = files.some(({ path, content }) => /\.[ch]$/.test(path) && OPENS_FILE.test(content));
  const given = new Set(samples.flatMap(({ argv }) => argv));
  return ({ argv }: Pick<Vector, "argv">): boolean =>
    opensFiles && argv.some((word) => !given.has(word) && LEAVES_FOLDER.test(word));
}

/** Asks the C only about the inputs of a covering set. When one is dropped, others take its place. */
class InputChooser implements Recorded {
  readonly vectors: Recorded["vectors"] = [];
  readonly dropped: Recorded["dropped"] = [];
  readonly known: Found[] = [];
  private candidates: Found[] = [];

  constructor(readonly oracle: Oracle) {}

  offer(found: Found[]): void {
    const size = ({ input }: Found) => stdinBytes(input).length + input.argv.join(" ").length;
    this.candidates = [...this.candidates, ...found].sort((a, b) => size(a) - size(b));
  }

  async chooseUpTo(most: number): Promise<void> {
    while (this.oracle.timeouts < MOST_TIMEOUTS) {
      const batch = coveringSet(this.candidates, { known: this.known, most: most - this.vectors.length });
      if (batch.length === 0) return;
      this.candidates = this.candidates.filter((candidate) => !batch.includes(candidate));
      const answers = await this.oracle.askAll(batch.map(({ input }) => input));
      for (const [index, found] of batch.entries()) {
        const answer = answers[index];
        const reason = answer?.vector ? whyUnfit(answer.vector) : answer?.why;
        if (reason !== undefined) {
          this.dropped.push({ input: excerpt(describeInput(found.input), 200), reason, grown: true });
        } else if (answer?.vector) {
          this.known.push(found);
          this.vectors.push({ ...answer.vector, name: `${GROWN}${this.vectors.length + 1}.json` });
        }
      }
    }
  }
}

function whyUnfit({ stdout, stderr }: Vector): string | undefined {
  const printed = `${stdout.pattern}\n${stderr.pattern}`;
  if (printed.length > LONGEST_ANSWER) return "the C prints over 64 KiB";
  return NOT_A_NUMBER.test(printed) ? "the C prints a NaN, whose sign is not defined" : undefined;
}
