import type { InputComparison, JudgedInputs } from "./confirm.ts";

/** How far the comparison of one translation has got. */
export class ComparisonTally {
  /** The C's inputs on which both gave the same answer, and all that diverged. */
  compared = 0;
  /** The same for the inputs of the translation's own search, less those that diverged. */
  searched = 0;
  /** Only those that were confirmed. */
  readonly diverging: InputComparison[] = [];
  hanging?: InputComparison;
  unfinished = 0;
  /** Why most of a batch was not compared, through the translation's own doing. It is then not verified. */
  refusal?: string;

  get hasFinding(): boolean {
    return this.diverging.length > 0 || this.hanging !== undefined;
  }

  get isSettled(): boolean {
    return this.hasFinding || this.refusal !== undefined;
  }

  /** Notes all but the matches. */
  add({ diverging, hanging, unfinished }: JudgedInputs): void {
    this.compared += diverging.length;
    this.diverging.push(...diverging);
    this.hanging ??= hanging;
    this.unfinished += unfinished;
  }
}
