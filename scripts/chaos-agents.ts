/** `npm run chaos -- agents`: kills agents in mid-attempt at seeded random moments. CHAOS_SEED varies them. */
import { createHash } from "node:crypto";
import { readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { findEngine } from "../src/sandbox/docker/engine.ts";
import { AGENT_FLAGS, agentContest, agentRecordsIn, agentTurn } from "../tests/support/agent-contest.ts";
import { type ProviderCall, startAgentProvider } from "../tests/support/providers/agent-provider.ts";
import { startBench, until } from "../tests/support/bench.ts";
import { scratch, writeTree } from "../tests/support/folders.ts";
import { containersOf, serversIn } from "../tests/support/remains.ts";
import { verdictsOf } from "../tests/support/scripted-contest.ts";

const SEED = process.env.CHAOS_SEED ?? "1";
const KILLS = { cli: 5, containers: 4, server: 1, "server and its database": 2 };
/** The provider answers this many calls for each kill, so that the run outlasts the kills on any machine. */
const ANSWERS_PER_KILL = 7;
const SCRIPTS = ["easy", "late", "never", "endless"];
const PROGRAMS = SCRIPTS.flatMap((name) => [`${name}0`, `${name}1`, `${name}2`]);
const START = ["start", "corpus", ...AGENT_FLAGS, "--concurrency", "3"];
/** A reply that was sent longer than this before a kill no longer counts as in flight. */
const LANDING_MS = 2000;

type Victim = keyof typeof KILLS;

const random = (about: string) => createHash("sha256").update(`${SEED} ${about}`).digest().readUInt32BE() / 2 ** 32;

const victims = Object.entries(KILLS)
  .flatMap(([victim, times]) => Array<Victim>(times).fill(victim as Victim))
  .map((victim, index) => ({ victim, rank: random(`order ${index}`) }))
  .sort((a, b) => a.rank - b.rank)
  .map(({ victim }) => victim);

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
  const folder = () => join(cwd, "runs", readdirSync(join(cwd, "runs"))[0]);

  let allowance = ANSWERS_PER_KILL;
  const [answeredAt, cutOff] = [new Map<ProviderCall, number>(), new Set<ProviderCall>()];
  const provider = await startAgentProvider(async (call) => {
    const number = provider.calls.indexOf(call);
    await sleep(300 * random(`call ${number}`));
    while (allowance <= 0 && !cutOff.has(call)) await sleep(20);
    if (!cutOff.has(call)) allowance--;
    answeredAt.set(call, Date.now());
    return { ...agentTurn(call), text: `Call ${number}.` };
  });
  onTestFinished(() => provider.close());

  const pids: (number | undefined)[] = [];
  const start = (args: string[]) => {
    const started = startBench(args, { cwd, env: provider.env });
    pids.push(started.child.pid);
    return started;
  };
  let running = start(START);
  const killServer = async (andDatabase: boolean) => {
    await until("a server runs", () => serversIn(cwd).length > 0);
    for (const pid of serversIn(cwd)) process.kill(pid, "SIGKILL");
    if (andDatabase) rmSync(join(folder(), "temporal"), { recursive: true, force: true, maxRetries: 5 });
  };
  // Only the death of `bench` itself excuses a call that is bought again.
  const kill: Record<Victim, () => Promise<unknown>> = {
    async cli() {
      running.child.kill("SIGKILL");
      const now = Date.now();
      await running.finished;
      for (const call of provider.calls) if (now - (answeredAt.get(call) ?? now) < LANDING_MS) cutOff.add(call);
      running = start(["resume", folder(), "--format", "json"]);
    },
    server: () => killServer(false),
    "server and its database": () => killServer(true),
    containers: () =>
      until("a container is killed", async () => {
        const kills = (await containersOf(docker, pids)).map((id) => docker.getContainer(id).kill());
        return (await Promise.allSettled(kills)).some(({ status }) => status === "fulfilled");
      }),
  };

  for (const [turn, victim] of victims.entries()) {
    // The last answers before a kill are then on their way to agents that are at work.
    await until("calls flow", () => allowance <= 2 || running.child.exitCode !== null);
    expect(running.child.exitCode, running.stderr()).toBeNull();
    await sleep(500 * random(`moment ${turn}`));
    await kill[victim]();
    allowance = ANSWERS_PER_KILL;
    console.error(`[${turn + 1}/${victims.length}] ${victim}, after ${provider.calls.length} calls`);
  }
  allowance = Infinity;
  const { status, stdout, stderr } = await running.finished;
  expect(status, stderr).toBe(0);

  const stored = agentRecordsIn(folder(), ".answer.json").map((text) => Number(/Call (\d+)\./.exec(text)?.[1]));
  const unstored = provider.calls.filter((_, number) => !stored.includes(number));
  // A verdict holds its calls and their cost, so it also changes if a stored reply is bought again.
  const verdicts = verdictsOf(stdout);
  const changed = PROGRAMS.filter((program) => {
    const expected = undisturbed.find((verdict) => program.startsWith(String(verdict.program)));
    return !verdicts.some((verdict) => isDeepStrictEqual(verdict, { ...expected, program }));
  });
  const harm = {
    "lost replies": unstored.filter((call) => !cutOff.has(call)).length,
    "changed verdicts": changed.length,
    "leaked containers": (await containersOf(docker, pids)).length,
    "leaked servers": serversIn(cwd).length,
  };

  console.log(`\n${PROGRAMS.length} trials, ${stored.length} replies, ${unstored.length} calls made twice`);
  for (const [what, count] of Object.entries(harm)) console.log(`${what}: ${count}`);
  const changes = JSON.stringify(verdicts.filter(({ program }) => changed.includes(String(program))));
  expect(Object.values(harm), changes).toEqual([0, 0, 0, 0]);
});
