/** `npm run chaos -- long-agent`: kills one long attempt ten times. CHAOS_CALLS=2000 gives a program of 20,000 lines. */
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { findEngine } from "../../src/sandbox/docker/engine.ts";
import { agentRecordsIn } from "../../tests/support/agent-contest.ts";
import { read, until } from "../../tests/support/bench.ts";
import { bytesUnder, scratch, writeTree } from "../../tests/support/folders.ts";
import { startAgentProvider } from "../../tests/support/providers/agent-provider.ts";
import { verdictsOf } from "../../tests/support/scripted-contest.ts";
import { KillableRun } from "./killable-run.ts";
import { LongPort } from "./long-port.ts";
import { drawVictims, random, SEED } from "./seeded.ts";

const port = new LongPort(Number(process.env.CHAOS_CALLS ?? 200));
const victims = drawVictims({ bench: 8, container: 2 });
const START = ["start", "corpus", "--models", "agent/scripted", "--max-retries", "1", "--format", "json"];
const LONGEST_RESUME_SECS = 30;
/** Calls are held back this far past a kill's place, so that the attempt outlasts the kills on any machine. */
const LEEWAY = 4;

async function startRun(holdFrom: () => number) {
  /** The name of each call that was bought, and how often. */
  const bought = new Map<string, number>();
  const failedCommands: string[] = [];
  const provider = await startAgentProvider(async (call) => {
    // Thousands of whole conversations would fill the memory.
    provider.calls.length = 0;
    const last = call.results.at(-1);
    if (last !== undefined && !last.includes("did step")) {
      failedCommands.push(last);
      return { text: "A command failed." };
    }
    const { name, turn } = port.turn(call);
    bought.set(name, (bought.get(name) ?? 0) + 1);
    while (bought.size >= holdFrom()) await sleep(20);
    return turn;
  });
  onTestFinished(() => provider.close());
  const cwd = writeTree(scratch(), port.files);
  const run = new KillableRun(await findEngine(), START, { cwd, env: provider.env });

  async function finish() {
    const { status, stdout, stderr } = await run.running.finished;
    expect([status, failedCommands, provider.refusals], stderr).toEqual([0, [], []]);
    const { files } = JSON.parse(read(run.folder, "records/attempts/m0-p0-s1/1-1.reply.json")) as { files: unknown };
    return { verdicts: verdictsOf(stdout), files };
  }
  return { run, bought, finish };
}

test(`${victims.length} kills in ${port.steps} steps with seed ${SEED} change neither the verdict nor the project`, async () => {
  const calm = await startRun(() => Infinity);
  const stretch = Math.floor(port.steps / victims.length);
  const places = victims.map(
    (_, turn) => turn * stretch + 2 + Math.floor((stretch - 2 * LEEWAY) * random(`place ${turn}`)),
  );
  let killed = 0;
  const { run, bought, finish } = await startRun(() => (places[killed] ?? Infinity) + LEEWAY);
  const inFlight: string[] = [];
  const resumeSecs: number[] = [];
  const reach = async (calls: number) => {
    await until(`call ${calls}`, () => bought.size >= calls || run.running.child.exitCode !== null, 1800);
    expect(run.running.child.exitCode, run.running.stderr()).toBeNull();
  };

  for (const [turn, victim] of victims.entries()) {
    await reach(places[turn]);
    await sleep(100 * random(`moment ${turn}`));
    const began = performance.now();
    if (victim === "container") await run.killContainers();
    else {
      await run.killBench();
      inFlight.push(...[...bought.keys()].slice(agentRecordsIn(run.folder, ".answer.json").length));
      run.startAgain();
    }
    const [calls, kept] = [bought.size, bytesUnder(join(run.folder, "records/checkpoints"))];
    killed++;
    // One call may have been on its way. The one after it follows a command in the new box.
    await reach(calls + 2);
    resumeSecs.push((performance.now() - began) / 1000);
    const figures = `${(kept / 2 ** 20).toFixed(1)} MiB kept, at work again in ${resumeSecs[turn].toFixed(1)} s`;
    console.error(`[${turn + 1}/${victims.length}] ${victim}, at call ${calls}: ${figures}`);
  }
  const disturbed = await finish();
  const undisturbed = await calm.finish();
  expect(undisturbed.verdicts).toMatchObject([{ status: "success", agent: { stopped_by: "agent" } }]);
  expect([...calm.bought.keys()].filter((name) => name.startsWith("summary"))).toHaveLength(2);

  const again = [...bought].flatMap(([name, times]) => Array<string>(times - 1).fill(name));
  console.log(`\n${port.lines} lines, ${bought.size} calls, ${again.length} bought again`);
  expect(disturbed).toEqual(undisturbed);
  expect([...bought.keys()]).toEqual([...calm.bought.keys()]);
  expect(again).toEqual(inFlight);
  expect(Math.max(...resumeSecs)).toBeLessThan(LONGEST_RESUME_SECS);
  expect(bytesUnder(join(run.folder, "records/checkpoints"))).toBe(0);
  expect(Object.values(await run.leaks())).toEqual([0, 0]);
});
