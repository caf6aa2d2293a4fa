/**
 * `npm run chaos -- calls`: kills parts of one run at seeded random moments, and counts what that cost. CHAOS_SEED
 * varies them, and CHAOS_KILLS says how many there are.
 */
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFailed, onTestFinished, test, vi } from "vitest";
import { findEngine } from "../../src/sandbox/docker/engine.ts";
import { type Finished, read, startBench, until } from "../../tests/support/bench.ts";
import { scratch, writeTree } from "../../tests/support/folders.ts";
import { type Answer, type Call, startProviderServer } from "../../tests/support/providers/provider-server.ts";
import { contest, CONTEST_FLAGS, placeOf, replyTo, verdictsOf } from "../../tests/support/scripted-contest.ts";
import { changedPrograms, KillableRun } from "./killable-run.ts";
import { Ration } from "./ration.ts";
import { drawVictims, random, SEED } from "./seeded.ts";

const KILL_COUNT = Number(process.env.CHAOS_KILLS ?? 32);
if (!Number.isInteger(KILL_COUNT) || KILL_COUNT < 1) {
  throw new Error(`CHAOS_KILLS must be a whole number above 0, not "${process.env.CHAOS_KILLS}".`);
}
/** Each victim's share of the kills. */
const KILLS = { cli: 10, "cli while it starts": 3, server: 5, "server and its database": 4, containers: 10 };
/** The provider answers this many calls for each kill, so that the run outlasts the kills on any machine. */
const ANSWERS_PER_KILL = 2;
/** Far longer than a run takes to recover from a kill. */
const QUIET_MS = 20_000;
const SCRIPTS = ["easy", "late", "never"];
/** One program of each script buys this many replies between them. */
const REPLIES_PER_SET = 7;
/**
 * Enough that a trial still has a call to make after the last kill. A trial that is given up makes no more until the
 * end, and more kills give up more trials.
 */
const SPARE_REPLIES = Math.max(13, Math.ceil(KILL_COUNT / 5));
const SETS = Math.ceil((KILL_COUNT * ANSWERS_PER_KILL + SPARE_REPLIES) / REPLIES_PER_SET);
const PROGRAMS = SCRIPTS.flatMap((name) => Array.from({ length: SETS }, (_, index) => `${name}${index}`));
const START = ["start", "corpus", ...CONTEST_FLAGS, "--concurrency", "4"];

type Victim = keyof typeof KILLS;

const victims = drawVictims(KILLS, KILL_COUNT);

async function undisturbedVerdicts() {
  const provider = await startProviderServer((call) => replyTo(call));
  const cwd = writeTree(scratch(), contest(SCRIPTS));
  const { status, stdout, stderr } = await startBench(START, { cwd, env: provider.env }).finished;
  await provider.close();
  expect(status, stderr).toBe(0);
  return verdictsOf(stdout);
}

/** The numbers of the calls whose replies are in the run's store. */
function storedCalls(folder: string): number[] {
  const attempts = join(folder, "records/attempts");
  const names = existsSync(attempts) ? readdirSync(attempts, { recursive: true, encoding: "utf8" }) : [];
  const replies = names.filter((name) => name.endsWith(".reply.json"));
  return replies.map((name) => Number(/Call (\d+)\./.exec(read(attempts, name))?.[1]));
}

/** Among many kills, five may fall on one step. Its trial then waits for a resume, as no other may. */
function givenUpIn({ stdout, stderr }: Finished): number {
  expect(stdout, stderr).not.toBe("");
  const givenUp = verdictsOf(stdout).filter((result) => result.status === "error" || result.measuring_failed);
  for (const result of givenUp) expect(JSON.stringify(result)).toMatch(/The process died 5 times during the step/);
  return givenUp.length;
}

vi.setConfig({ testTimeout: Math.max(1800, 20 * KILL_COUNT) * 1000 });

test(`${victims.length} kills with seed ${SEED} lose no reply, change no verdict and leak no container`, async () => {
  const [docker, undisturbed] = await Promise.all([findEngine(), undisturbedVerdicts()]);
  const cwd = writeTree(scratch(), contest(PROGRAMS));

  const ration = new Ration<Call>(ANSWERS_PER_KILL);
  const everStored = new Set<number>();
  const provider = await startProviderServer(async (call) => {
    await sleep(300 * random(placeOf(call)));
    await ration.waitToAnswer(call);
    return replyTo(call, `Call ${provider.calls.indexOf(call)}.`);
  });
  onTestFinished(() => provider.close());

  const run = new KillableRun(docker, START, { cwd, env: provider.env });
  const repliesLeft = () => SETS * REPLIES_PER_SET - storedCalls(run.folder).length;
  // Tells a run that hangs from one that has no call left to make.
  onTestFailed(() => console.error(`${repliesLeft()} replies are not bought. bench said:\n${run.running.stderr()}`));
  let restarts = 0;
  const killCli = async () => {
    ration.noteDeath(await run.killBench(), provider.calls);
    if (random(`how ${++restarts}`) < 0.5) run.startAgain(START);
    else run.startAgain();
  };
  const kill: Record<Victim, (turn: number) => Promise<unknown>> = {
    cli: killCli,
    "cli while it starts": (turn) => killCli().then(() => sleep(2000 * random(`start ${turn}`)).then(killCli)),
    server: () => run.killServer(),
    "server and its database": () => run.killServerAndDatabase(),
    containers: () => run.killContainers(),
  };
  const nextCall = async (mostSecs?: number) => {
    const [before, since] = [provider.calls.length, Date.now()];
    const whileQuiet = setInterval(() => ration.answerOneMoreIfHolding(), QUIET_MS);
    const calledOrEnded = () => provider.calls.length > before || run.running.child.exitCode !== null;
    await until("calls flow", calledOrEnded, mostSecs).finally(() => clearInterval(whileQuiet));
    expect(run.running.child.exitCode, run.running.stderr()).toBeNull();
    return (provider.calls[before].at - since) / 1000;
  };

  const pauses = new Map(victims.map((victim) => [victim, [] as number[]]));
  // Every program is checked before the first call.
  await nextCall(120 + 3 * PROGRAMS.length);
  for (const [turn, victim] of victims.entries()) {
    await sleep(1000 * random(`moment ${turn}`));
    await kill[victim](turn);
    for (const call of storedCalls(run.folder)) everStored.add(call);
    ration.answersLeft += ANSWERS_PER_KILL;
    const secs = await nextCall();
    pauses.get(victim)?.push(secs);
    console.error(`[${turn + 1}/${victims.length}] ${victim}: the next call came after ${secs.toFixed(1)} s`);
  }
  ration.answersLeft = Infinity;
  const givenUp = givenUpIn(await run.running.finished);
  const putOff = repliesLeft();
  if (givenUp > 0) run.startAgain();
  const { status, stdout, stderr } = await run.running.finished;
  expect(status, stderr).toBe(0);

  const stored = storedCalls(run.folder);
  const unstored = provider.calls.filter((_, number) => !stored.includes(number));
  const superseded = (call: Call) =>
    provider.calls.some((later) => later.at > call.at && placeOf(later) === placeOf(call));
  const lost = provider.calls.filter((call, number) =>
    stored.includes(number) ? superseded(call) : everStored.has(number) || !ration.cutOff.has(call),
  );
  const verdicts = verdictsOf(stdout);
  const changed = changedPrograms(PROGRAMS, verdicts, undisturbed);
  const harm = {
    "lost replies": lost.length,
    "changed verdicts": changed.length,
    ...(await run.leaks()),
  };

  console.log(`\n${PROGRAMS.length} trials, ${stored.length} replies, ${unstored.length} calls made twice`);
  console.log(`trials that were given up after five deaths in one step, and resumed: ${givenUp}`);
  console.log(`replies that waited for that resume: ${putOff}`);
  for (const [victim, secs] of pauses) {
    const [median, most] = [secs.sort((a, b) => a - b)[secs.length >> 1], Math.max(...secs)].map((s) => s.toFixed(1));
    console.log(`${victim}: killed ${secs.length} times; next call after ${median} s (median), ${most} s at most`);
  }
  for (const [what, count] of Object.entries(harm)) console.log(`${what}: ${count}`);
  expect(Object.values(harm)).toEqual([0, 0, 0, 0]);
  expect(JSON.parse(stdout).leaderboard[0].lost_calls).toBeGreaterThanOrEqual(unstored.length);
});

test(`with seed ${SEED}, every call that is billed through kills and cut streams is counted, and the cap holds`, async () => {
  const [cap, kills] = [60.5, 8];
  const config = '[models.scripted]\nmodel = "openai/scripted"\nprice = { input = 0, output = 1000 }\n';
  const cwd = writeTree(scratch(), { ...contest(["easy"]), "bench.toml": config });
  // A dollar for each request that it accepts, whatever becomes of the answer. A reply may cost up to two.
  let billed = 0;
  const provider = await startProviderServer((): Answer => {
    const lot = random(`answer ${provider.calls.length}`);
    if (lot < 0.1) return { status: 429 };
    billed++;
    const delayMs = 200 + 600 * random(`delay ${billed}`);
    if (lot < 0.25) return { fault: lot < 0.18 ? "cut" : "reset", delayMs };
    return { text: "No.", usage: lot < 0.35 ? null : { input: 100, output: 1000 }, delayMs };
  });
  onTestFinished(() => provider.close());

  const start = [...START, "--samples", "40", "--max-tokens", "2000", "--max-cost", String(cap)];
  const run = new KillableRun(await findEngine(), start, { cwd, env: provider.env });
  let killed = 0;
  for (; killed < kills; killed++) {
    const before = provider.calls.length;
    const hasEnded = () => run.running.child.exitCode !== null;
    await until("calls flow", () => provider.calls.length > before || hasEnded());
    await sleep(800 * random(`moment ${killed}`));
    if (hasEnded()) break;
    await run.killBench();
    run.startAgain();
  }
  const { stdout, stderr } = await run.running.finished;
  expect(stderr).toContain(`--max-cost ${cap} is reached`);

  const [{ cost_usd, lost_calls, lost_cost_usd }] = JSON.parse(stdout).leaderboard;
  console.log(`\n${killed} kills under a cap of $${cap}: $${billed} billed`);
  console.log(`reported: $${cost_usd}, and $${lost_cost_usd} for ${lost_calls} lost calls`);
  expect(storedCalls(run.folder).length + lost_calls).toBeGreaterThanOrEqual(billed);
  expect(cost_usd + lost_cost_usd).toBeGreaterThanOrEqual(billed);
  expect(billed).toBeLessThanOrEqual(cap + 1);
});
