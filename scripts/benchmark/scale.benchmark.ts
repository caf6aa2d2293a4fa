import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { bytesUnder, scratch, writeTree } from "../../tests/support/folders.ts";
import { DOUBLER, doubler, reply, under } from "../../tests/support/programs.ts";
import { startProviderServer } from "../../tests/support/providers/provider-server.ts";
import { serversIn } from "../../tests/support/remains.ts";
import { millis, show, timedBench } from "./measure.ts";

const PROGRAMS = 10;
const MODELS = ["scripted-a", "scripted-b"];

function peakMibOf(pid: number): number {
  try {
    return Math.round(Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1] ?? 0) / 1024);
  } catch {
    // It has just ended.
    return 0;
  }
}

test("5,000 trials against 500", async ({ onTestFinished }) => {
  let replies = 0;
  const provider = await startProviderServer(() => ({ text: reply(`// ${++replies}\n${DOUBLER.right}`) }));
  onTestFinished(() => provider.close());
  const programs = Array.from({ length: PROGRAMS }, (_, n) => under(`c/p${n}`, doubler(`program ${n}`)));
  const launch = { cwd: writeTree(scratch(), Object.assign({}, ...programs)), env: provider.env };
  const runOf = async (trials: number, preload?: string) => {
    const samples = `${trials / PROGRAMS / MODELS.length}`;
    const args = ["c", "--models", MODELS.join(), "--samples", samples, "--format", "json"];
    let serverMib = 0;
    const look = setInterval(() => (serverMib = Math.max(serverMib, ...serversIn(launch.cwd).map(peakMibOf))), 5000);
    const { stdout, secs, peakMib } = await timedBench(args, launch, preload).finally(() => clearInterval(look));
    const { success_count, run_dir } = JSON.parse(stdout);
    expect(success_count).toBe(trials);
    return { each: secs / trials, peakMib, serverMib, folder: run_dir };
  };
  // The programs are checked in the real sandbox.
  await runOf(PROGRAMS * MODELS.length);

  const [small, large] = [await runOf(500, "stand-in.js"), await runOf(5000, "stand-in.js")];
  show(
    "A trial among 5,000, over one among 500",
    large.each / small.each,
    `${millis(large.each)} and ${millis(small.each)}`,
  );
  console.log(`  bench peaks at ${large.peakMib} MiB and ${small.peakMib} MiB`);
  console.log(`  its Temporal server at ${large.serverMib} MiB and ${small.serverMib} MiB`);
  for (const part of ["temporal", "records"]) {
    const bytes = bytesUnder(join(large.folder, part));
    console.log(`  ${part}/ holds ${Math.round(bytes / 5000)} bytes a trial`);
  }
});
