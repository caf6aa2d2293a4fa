import { expect, test } from "vitest";
import { scratch } from "../../tests/support/folders.ts";
import { writeMadeUpRun } from "../../tests/support/made-up-run.ts";
import { millis, show, timedBench } from "./measure.ts";

const MODELS = { a: 0.01, b: 0.02, c: 0.03, d: 0.04, e: 0.05 };
const SAMPLES = 5;

test("a report of 50,000 trials against 5,000", async () => {
  const runOf = async (trials: number) => {
    const { folder } = await writeMadeUpRun(scratch(), {
      ...{ models: MODELS, programs: trials / 5 / SAMPLES, samples: SAMPLES, lines: 20 },
      passesAt: ({ model, program, sample }) => ((program * 7 + sample * program + model) % (5 + model) > 3 ? 4 : 1),
    });
    return async (format: string) => {
      const { stdout, secs, peakMib } = await timedBench(["report", folder, "--format", format]);
      if (format === "json") expect(JSON.parse(stdout).total_programs).toBe(trials);
      return { each: secs / trials, peakMib };
    };
  };
  const reports = [await runOf(5000), await runOf(50_000)];
  for (const format of ["markdown", "json", "html"]) {
    const [small, large] = [await reports[0](format), await reports[1](format)];
    const detail = `${millis(large.each)} and ${millis(small.each)}; ${large.peakMib} MiB and ${small.peakMib} MiB`;
    show(`A trial in a ${format} report of 50,000, over one of 5,000`, large.each / small.each, detail);
  }
});
