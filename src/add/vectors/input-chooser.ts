/** Chooses the grown vectors among the inputs that the search found. */
import { excerpt } from "../../domain/text/display.ts";
import { fileBytes, regularFiles } from "../../domain/vector-files.ts";
import { GROWN, sizeOfFiles, type Vector } from "../../domain/vector.ts";
import { NOT_A_NUMBER } from "../../grading/differential/answers.ts";
import { describeInput } from "../../grading/differential/describe-input.ts";
import type { Oracle } from "../../grading/differential/oracle.ts";
import { coveringSet } from "../../grading/search/covering-set.ts";
import type { FoundInput } from "../../grading/search/search-inputs.ts";
import { inputSize } from "../../grading/search/seeds.ts";
import { sha256 } from "../../store/hash.ts";
import type { AnsweredInputs } from "./answered.ts";

const MOST_TIMEOUTS = 5;
const LONGEST_ANSWER = 1 << 16;
const MOST_WRITTEN = 1 << 18;
/** Bounds the work on a C that is undefined on most of what is found. */
const DROPS_PER_VECTOR = 3;
/** Of the vectors, what is kept for inputs that end in an error. Past `FEW_ERRORS`, they are never the majority. */
const SHARE_OF_ERRORS = 0.25;
const FEW_ERRORS = 10;

interface OfferedInput extends FoundInput {
  works: boolean;
}

/** Asks the C only about the inputs of a covering set. When one is dropped, others take its place. */
export class InputChooser implements AnsweredInputs {
  readonly vectors: AnsweredInputs["vectors"] = [];
  readonly dropped: AnsweredInputs["dropped"] = [];
  readonly known: FoundInput[] = [];
  private candidates: OfferedInput[] = [];
  private errors = 0;
  private readonly sampleFiles: Set<string>;

  constructor(
    readonly oracle: Oracle,
    samples: Vector[],
  ) {
    this.sampleFiles = new Set(
      samples.flatMap(({ files }) => regularFiles(files).map((file) => sha256(fileBytes(file)))),
    );
  }

  offer(found: FoundInput[], works: (run: FoundInput) => boolean): void {
    const offered = found.map((each) => ({ ...each, works: works(each) }));
    this.candidates = [...this.candidates, ...offered].sort((a, b) => inputSize(a.input) - inputSize(b.input));
  }

  hasMore(): boolean {
    return coveringSet(this.candidates, { known: this.known, most: 1 }).length > 0;
  }

  /**
   * Inputs that do the program's work come first, so that no error stands in for code that they can reach. Up to half
   * are those with a sample's own files, since a program does less with a damaged one.
   */
  async chooseUpTo(most: number): Promise<void> {
    const mostWorking = most - Math.max(0, Math.floor(SHARE_OF_ERRORS * most) - this.errors);
    await this.choose(({ works, input }) => works && this.hasSampleFiles(input), Math.floor(most / 2));
    await this.choose(({ works }) => works, mostWorking);
    const working = this.vectors.length - this.errors;
    await this.choose(({ works }) => !works, Math.min(most, working + Math.max(FEW_ERRORS, working)));
    await this.choose(({ works }) => works, most);
  }

  private hasSampleFiles({ files }: Vector): boolean {
    return regularFiles(files).every((file) => this.sampleFiles.has(sha256(fileBytes(file))));
  }

  private async choose(isWanted: (candidate: OfferedInput) => boolean, most: number): Promise<void> {
    const mostDropped = this.dropped.length + DROPS_PER_VECTOR * most;
    while (this.oracle.timeouts < MOST_TIMEOUTS && this.dropped.length < mostDropped) {
      const candidates = this.candidates.filter(isWanted);
      const batch = coveringSet(candidates, { known: this.known, most: most - this.vectors.length });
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
          if (!found.works) this.errors++;
          this.vectors.push({ ...answer.vector, name: `${GROWN}${this.vectors.length + 1}.json` });
        }
      }
    }
  }
}

function whyUnfit({ stdout, stderr, changes }: Vector): string | undefined {
  if (sizeOfFiles(changes) > MOST_WRITTEN) return "the C writes over 256 KiB to files";
  const printed = `${stdout.pattern}\n${stderr.pattern}`;
  if (printed.length > LONGEST_ANSWER) return "the C prints over 64 KiB";
  return NOT_A_NUMBER.test(printed) ? "the C prints a NaN, whose sign is not defined" : undefined;
}
