/** Runs one of the oracle's builds in made-up surroundings, and reads what it noted. See images/search/oracle. */
import type { Mismatch, Vector } from "../../domain/vector.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { collectedUnder } from "../tool.ts";
import type { BinaryUnderTest, Harness, Observation } from "../vectors/harness.ts";
import { judgeVector } from "../vectors/judge.ts";
import { FIXED_DATE, observe } from "../vectors/observe.ts";
import { runFolder } from "../vectors/run-folder.ts";
import { sanitizerLogVariables, type Variant } from "./builds.ts";
import { type SanitizerFinding, FindingReader } from "./sanitizer-findings.ts";
import { type Influence, INFLUENCES } from "./influences.ts";

/**
 * How a run differs from a plain one in the sandbox. `otherwise` lists the influences that are changed, and `way`
 * numbers the made-up values that they get, so that two runs can differ from each other too.
 */
export interface Surroundings {
  otherwise: Influence[];
  way: number;
}

/** With a made-up date, so that the same command keeps the same inputs on any day. */
export const USUAL: Surroundings = { otherwise: ["date"], way: 0 };

export interface WitnessRun {
  build: Variant;
  way: number;
  seen: Observation;
  /** Those that the C consulted. */
  influences: Influence[];
  findings: SanitizerFinding[];
  /** A path outside the run folder that it looked at, the commands that it started and missed, or why it gave up. */
  noted: (kind: "outside" | "starts" | "lacks" | "undefined") => string[];
  /** The sanitizers' own words. */
  log: string;
}

export type JudgedRun = WitnessRun & { mismatches: Mismatch[] };

export class Witness {
  /** How many runs were cut short by the clock, so that a less busy machine might have answered. */
  timeouts = 0;
  private readonly reader: FindingReader;
  private readonly folder: string;

  constructor(
    private readonly box: Box,
    private readonly harness: Harness,
  ) {
    this.reader = new FindingReader(box, harness.program);
    this.folder = `${box.paths.work}/.oracle`;
  }

  async observe(build: Variant, input: Vector, surroundings: Surroundings): Promise<WitnessRun> {
    const seen = await observe(this.box, this.harness, this.runnable(build, input, surroundings), input);
    return this.read(build, input, surroundings, seen);
  }

  async judge(build: Variant, vector: Vector, surroundings: Surroundings): Promise<JudgedRun> {
    const reversesFiles = surroundings.otherwise.includes("listing") && surroundings.way % 2 === 0;
    const underTest = this.runnable(build, vector, surroundings);
    const { verdict, seen } = await judgeVector(this.box, { ...this.harness, reversesFiles }, underTest, vector);
    const mismatches = verdict.outcome === "failed" ? verdict.mismatches : [];
    return { ...(await this.read(build, vector, surroundings, seen)), mismatches };
  }

  private runnable(build: Variant, input: Vector, { otherwise, way }: Surroundings): BinaryUnderTest {
    const { paths } = this.box;
    const notes = `${this.folder}/notes`;
    const varied = otherwise.filter((influence) => influence !== "date" || input.env.FAKETIME !== FIXED_DATE);
    const env: Variant["env"] = {
      ...build.env,
      ...sanitizerLogVariables(build, notes),
      OXBENCH_OTHERWISE: `,${varied.join()},`,
      OXBENCH_WAY: String(way),
      OXBENCH_NOTES: notes,
      OXBENCH_RUN_FOLDER: runFolder(paths),
    };
    const spellings = { HOME: `${paths.tmp}/.`, TMPDIR: `${paths.tmp}/./.`, PATH: "/bin:/usr/bin:/usr/local/bin:/opt" };
    for (const [name, value] of Object.entries(spellings)) if (!(name in input.env)) env[`OXBENCH_${name}`] = value;
    return { ...build.underTest, instrument: { env, files: [{ path: notes, content: "" }], output: this.folder } };
  }

  private async read(build: Variant, input: Vector, { way }: Surroundings, seen: Observation): Promise<WitnessRun> {
    if (seen.stopped === "timeout") this.timeouts++;
    const files = collectedUnder(seen, this.folder);
    const lines = files.get("notes")?.toString().split("\n") ?? [];
    files.delete("notes");
    const log = [...files.values()].join("");
    const details = (kind: string) => lines.filter((line) => line.startsWith(`${kind} `));
    return {
      build,
      way,
      seen,
      log,
      influences: INFLUENCES.filter((influence) => details(influence).length > 0),
      findings: await this.reader.read(log, build.underTest, input),
      noted: (kind) => details(kind).flatMap((line) => line.slice(kind.length + 1) || []),
    };
  }
}
