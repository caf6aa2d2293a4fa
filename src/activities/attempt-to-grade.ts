/** What `build`, `test` and `score` share. */
import { modelAndProgram } from "../domain/manifest.ts";
import type { Program } from "../domain/program.ts";
import type { CheckRecord, Step, StepRecords } from "../domain/records.ts";
import { type AttemptRef, attemptId } from "../domain/refs.ts";
import { type Submission, submissionOf } from "../domain/submission.ts";
import type { Builder } from "../grading/builders/builder.ts";
import { prepareBuilder } from "../grading/builders/index.ts";
import type { Grader } from "../grading/grader.ts";
import type { AuditContext } from "../grading/shortcuts/allowance.ts";
import type { BoxRequest } from "../sandbox/pool.ts";
import type { OpenRun } from "./open-runs.ts";

/** One attempt in the hands of one step. */
export class AttemptToGrade {
  readonly boxRequest: BoxRequest;
  private preparing?: Promise<Builder>;

  constructor(
    readonly grader: Grader,
    readonly run: OpenRun,
    readonly at: AttemptRef,
    signal: AbortSignal,
  ) {
    this.boxRequest = { caps: run.manifest.settings.caps, signal, owner: attemptId(at) };
  }

  get programHash(): string {
    return modelAndProgram(this.run.manifest, this.at).info.hash ?? "";
  }

  /** Looks for the step's own record first, so that no step is ever done twice. */
  async once<S extends Step>(step: S, make: () => Promise<StepRecords[S]>): Promise<StepRecords[S]> {
    const stored = await this.run.records.step(this.at, step);
    if (stored) return stored;
    await this.run.requireToolchain(await this.grader.pool.toolchain());
    return this.run.records.putStep(this.at, step, await make());
  }

  program(): Promise<Program> {
    return this.run.program(this.programHash);
  }

  async check(): Promise<CheckRecord> {
    const check = await this.run.records.check(this.programHash);
    if (!check) throw new Error(`The check of ${(await this.program()).name} is missing from the store.`);
    return check;
  }

  async submission(): Promise<Submission> {
    const { model } = modelAndProgram(this.run.manifest, this.at);
    const reply = await this.run.records.step(this.at, "reply");
    const submission = reply && submissionOf(reply, model, await this.program());
    if (!submission) throw new Error(`The reply of attempt ${this.at.attempt} is missing from the store.`);
    return submission;
  }

  /** May compile crates, so call it before taking a box. */
  builder(): Promise<Builder> {
    const prepare = async () => {
      const { manifest, records } = this.run;
      const { caps, signal } = this.boxRequest;
      const built = await records.step(this.at, "build");
      const run = {
        settings: manifest.settings,
        records,
        signal,
        scripts: built?.outcome === "built" ? built.scripts : undefined,
      };
      return prepareBuilder(this.grader, await this.program(), await this.submission(), caps, run);
    };
    return (this.preparing ??= prepare());
  }

  async audited(): Promise<AuditContext> {
    const { grader, run, boxRequest } = this;
    const [program, check] = await Promise.all([this.program(), run.records.check(this.programHash)]);
    const { settings } = run.manifest;
    return { grader, settings, program, boxRequest, counted: check?.counted ?? [], builder: () => this.builder() };
  }

  /** The box is kept for the attempt's next step, if there will be one. */
  async compile() {
    const builder = await this.builder();
    return this.grader.pool.withBox(
      this.boxRequest,
      (box) => builder.compile(box),
      ({ ok }) => ok,
    );
  }

  async loadOrCompileBinary(): Promise<Buffer> {
    const built = await this.run.records.step(this.at, "build");
    const stored = built?.outcome === "built" && (await this.run.records.artifact(this.at, built.artifact));
    if (stored) return stored;
    const compiled = await this.compile();
    if (!compiled.ok) throw new Error(`Code that built before does not build now: ${compiled.errors}`);
    return compiled.binary;
  }
}
