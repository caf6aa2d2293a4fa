import { createReadStream, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { read } from "../../tests/support/bench.ts";
import { scratch } from "../../tests/support/folders.ts";
import { millis, show, timedBench } from "./measure.ts";
import { largeRunWriter } from "./report-run.ts";

const TRIALS = Number(process.env.REPORT_TRIALS ?? 200_000);
const FORMATS = (process.env.REPORT_FORMATS ?? "markdown,json,html,csv,junit").split(",");

/** Every format but the page names a trial's program once. */
async function trialsListedIn(file: string): Promise<number> {
  const NAME = "program_";
  let [count, rest] = [0, ""];
  for await (const chunk of createReadStream(file, { encoding: "latin1", highWaterMark: 1 << 20 })) {
    const text = rest + String(chunk);
    count += text.split(NAME).length - 1;
    rest = text.slice(1 - NAME.length);
  }
  return count;
}

test("a large report against one of a twentieth of its trials", async () => {
  const write = await largeRunWriter(scratch());
  const reporterOf = (wanted: number) => {
    const folder = scratch();
    const trials = write(folder, wanted);
    return async (format: string) => {
      const output = join(scratch(), "report");
      const { secs, peakMib } = await timedBench(["report", folder, "--format", format, "--output", output]);
      if (format === "html") expect(read(output)).toContain("</html>");
      else expect(await trialsListedIn(output)).toBe(trials);
      rmSync(output);
      return { trials: trials.toLocaleString("en-US"), each: secs / trials, peakMib };
    };
  };
  const reports = [reporterOf(TRIALS / 20), reporterOf(TRIALS)];
  for (const format of FORMATS) {
    const [small, large] = [await reports[0](format), await reports[1](format)];
    const detail = `${millis(large.each)} and ${millis(small.each)}; ${large.peakMib} MiB and ${small.peakMib} MiB`;
    show(
      `A trial in a ${format} report of ${large.trials}, over one of ${small.trials}`,
      large.each / small.each,
      detail,
    );
  }
});
