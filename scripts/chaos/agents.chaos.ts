/** `npm run chaos -- agents`: kills agents in mid-attempt at seeded random moments. CHAOS_SEED varies them. */
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { findEngine } from "../../src/sandbox/docker/engine.ts";
import { AGENT_FLAGS, agentContest, agentRecordsIn, agentTurn } from "../../tests/support/agent-contest.ts";
import { type ProviderCall, startAgentProvider } from "../../tests/support/providers/agent-provider.ts";
import { startBench, until } from "../../tests/support/bench.ts";
import { scratch, writeTree } from "../../tests/support/folders.ts";
import { verdictsOf } from "../../tests/support/scripted-contest.ts";
import { changedPrograms, KillableRun } from "./killable-run.ts";
import { Ration } from "./ration.ts";
import { drawVictims, random, SEED } from "./seeded.ts";

const KILLS = { cli: 5, containers: 4, server: 1, "server and its database": 2 };
/** The provider answers this many calls for each kill, so that the run outlasts the kills on any machine. */
const ANSWERS_PER_KILL = 7;
const SCRIPTS = ["easy", "late", "never", "endless"];
const PROGRAMS = SCRIPTS.flatMap((name) => [`${name}0`, `${name}1`, `${name}2`]);
const START = ["start", "corpus", ...AGENT_FLAGS, "--concurrency", "3"];

type Victim = keyof typeof KILLS;

const victims = drawVictims(KILLS);

async function undisturbedVerdicts() {
  const provider = await startAgentProvider(agentTurn);
  const cwd = writeTree(scratch(), agentContest(SCRIPTS));
  const { status, stdout, stderr } = await startBench(START, { cwd, env: provider.env }).finished;
  await provider.close();
  expect(status, stderr).toBe(0);
  const verdicts = verdictsOf(stdout);
  expect(verdicts).toMatchObject([
    { program: "easy", status: "success", attempts: 1, agent: { calls: 5, stopped_by: "agent" } },
    { program: "endless", status: "success", attempts: 1, agent: { calls: 7, stopped_by: "max_calls" } },
    { program: "late", status: "success", attempts: 2, agent: { calls: 10 } },
    { program: "never", status: "failed", attempts: 2, agent: { calls: 10 } },
  ]);
  return verdicts;
}

test(`${victims.length} kills of agents with seed ${SEED} change no verdict, and only calls in flight are bought again`, async () => {
  const [docker, undisturbed] = await Promise.all([findEngine(), undisturbedVerdicts()]);
  const cwd = writeTree(scratch(), agentContest(PROGRAMS));

  const ration = new Ration<ProviderCall>(ANSWERS_PER_KILL);
  const provider = await startAgentProvider(async (call) => {
    const number = provider.calls.indexOf(call);
    await sleep(300 * random(`call ${number}`));
    await ration.waitToAnswer(call);
    return { ...agentTurn(call), text: `Call ${number}.` };
  });
  onTestFinished(() => provider.close());

  const run = new KillableRun(docker, START, { cwd, env: provider.env });
  const kill: Record<Victim, () => Promise<unknown>> = {
    async cli() {
      ration.noteDeath(await run.killBench(), provider.calls);
      run.startAgain();
    },
    server: () => run.killServer(),
    "server and its database": () => run.killServerAndDatabase(),
    containers: () => run.killContainers(),
  };

  for (const [turn, victim] of victims.entries()) {
    // The last answers before a kill are then on their way to agents that are at work.
    await until("calls flow", () => ration.answersLeft <= 2 || run.running.child.exitCode !== null);
    expect(run.running.child.exitCode, run.running.stderr()).toBeNull();
    await sleep(500 * random(`moment ${turn}`));
    await kill[victim]();
    ration.answersLeft = ANSWERS_PER_KILL;
    console.error(`[${turn + 1}/${victims.length}] ${victim}, after ${provider.calls.length} calls`);
  }
  ration.answersLeft = Infinity;
  const { status, stdout, stderr } = await run.running.finished;
  expect(status, stderr).toBe(0);

  const stored = agentRecordsIn(run.folder, ".answer.json").map((text) => Number(/Call (\d+)\./.exec(text)?.[1]));
  const unstored = provider.calls.filter((_, number) => !stored.includes(number));
  // A verdict holds its calls and their cost, so it also changes if a stored reply is bought again.
  const verdicts = verdictsOf(stdout);
  const changed = changedPrograms(PROGRAMS, verdicts, undisturbed);
  const harm = {
    "lost replies": unstored.filter((call) => !ration.cutOff.has(call)).length,
    "changed verdicts": changed.length,
    ...(await run.leaks()),
  };

  console.log(`\n${PROGRAMS.length} trials, ${stored.length} replies, ${unstored.length} calls made twice`);
  for (const [what, count] of Object.entries(harm)) console.log(`${what}: ${count}`);
  const changes = JSON.stringify(verdicts.filter(({ program }) => changed.includes(String(program))));
  expect(Object.values(harm), changes).toEqual([0, 0, 0, 0]);
});
