import { expect, test } from "vitest";
import { Random } from "../../src/domain/random.ts";
import { scratch, writeTree } from "../../tests/support/folders.ts";
import { DOUBLER, doubler, reply, under } from "../../tests/support/programs.ts";
import { startProviderServer } from "../../tests/support/providers/provider-server.ts";
import { secs, show, timedBench } from "./measure.ts";

const TRIALS = Number(process.env.WINDOW_TRIALS ?? 2500);
/** The default asks for four trials a second, which two cores can just serve. */
const MEAN_REPLY_MS = Number(process.env.WINDOW_REPLY_MS ?? 8000);
const GRADING_MS = MEAN_REPLY_MS / 5;
const CONCURRENCY = 32;
const PROGRAMS = 10;

const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);

/** Pareto with index 2, cut off at its 99.5th percentile: the slowest take ten times as long as the median. */
function replyTimes(): number[] {
  const random = new Random("window");
  const times = Array.from({ length: TRIALS }, () => Math.sqrt(200 / (1 + random.below(200))));
  const scale = (MEAN_REPLY_MS * TRIALS) / sum(times);
  return times.map((time) => Math.round(time * scale));
}

/** Each call starts the moment that another ends, and nothing but calls and the last grading takes any time. */
function leastSecs(times: number[]): number {
  const busyUntil = Array<number>(CONCURRENCY).fill(0);
  for (const time of times) busyUntil[busyUntil.indexOf(Math.min(...busyUntil))] += time;
  return (Math.max(...busyUntil) + GRADING_MS) / 1000;
}

test(`${TRIALS} trials whose replies have a long tail`, async ({ onTestFinished }) => {
  const times = replyTimes();
  let toCome: number[] = [];
  let replies = 0;
  const provider = await startProviderServer(() => ({
    text: reply(`// ${++replies}\n${DOUBLER.right}`),
    delayMs: toCome.shift(),
  }));
  onTestFinished(() => provider.close());
  const programs = Array.from({ length: PROGRAMS }, (_, n) => under(`c/p${n}`, doubler(`program ${n}`)));
  const cwd = writeTree(scratch(), Object.assign({}, ...programs));
  const args = ["c", "--models", "scripted", "--format", "json"];
  // The programs are checked in the real sandbox.
  await timedBench(args, { cwd, env: provider.env });

  toCome = [...times];
  const size = ["--samples", `${TRIALS / PROGRAMS}`, "--concurrency", `${CONCURRENCY}`, "--jobs", `${CONCURRENCY}`];
  const env = { ...provider.env, STAND_IN_BUILD_MS: `${GRADING_MS}` };
  const ours = await timedBench([...args, ...size], { cwd, env }, "stand-in.js");
  expect(JSON.parse(ours.stdout).success_count).toBe(TRIALS);

  const least = leastSecs(times);
  show("Long-tailed replies, over the least possible", ours.secs / least, `${secs(ours.secs)} and ${secs(least)}`);
  console.log(`  the replies' own time, over ${CONCURRENCY}, is ${secs(sum(times) / CONCURRENCY / 1000)}`);
});
