/** `npm run chaos`: kills parts of one run at seeded random moments, and counts what that cost. CHAOS_SEED varies it. */
import { createHash } from "node:crypto";
import { existsSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { findEngine } from "../src/sandbox/docker/engine.ts";
import { read, startBench, until } from "../tests/support/bench.ts";
import { scratch, writeTree } from "../tests/support/folders.ts";
import { type Call, startProviderServer } from "../tests/support/providers/provider-server.ts";
import { containersOf, serversIn } from "../tests/support/remains.ts";
import { contest, CONTEST_FLAGS, placeOf, replyTo, verdictsOf } from "../tests/support/scripted-contest.ts";

const SEED = process.env.CHAOS_SEED ?? "1";
const KILLS = { cli: 10, "cli while it starts": 3, server: 5, "server and its database": 4, containers: 10 };
/** The provider answers this many calls for each kill, so that the run outlasts the kills on any machine. */
const ANSWERS_PER_KILL = 2;
const SCRIPTS = ["easy", "late", "never"];
const PROGRAMS = SCRIPTS.flatMap((name) => Array.from({ length: 11 }, (_, index) => `${name}${index}`));
const START = ["start", "corpus", ...CONTEST_FLAGS, "--concurrency", "4"];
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

test(`${victims.length} kills with seed ${SEED} lose no reply, change no verdict and leak no container`, async () => {
  const [docker, undisturbed] = await Promise.all([findEngine(), undisturbedVerdicts()]);
  const cwd = writeTree(scratch(), contest(PROGRAMS));
  const folder = () => join(cwd, "runs", readdirSync(join(cwd, "runs"))[0]);

  let allowance = ANSWERS_PER_KILL;
  const [answeredAt, cutOff, everStored] = [new Map<Call, number>(), new Set<Call>(), new Set<number>()];
  const provider = await startProviderServer(async (call) => {
    await sleep(300 * random(placeOf(call)));
    while (allowance <= 0 && !cutOff.has(call)) await sleep(20);
    if (!cutOff.has(call)) allowance--;
    answeredAt.set(call, Date.now());
    return replyTo(call, `Call ${provider.calls.indexOf(call)}.`);
  });
  onTestFinished(() => provider.close());

  const pids: (number | undefined)[] = [];
  const start = (args: string[]) => {
    const started = startBench(args, { cwd, env: provider.env });
    pids.push(started.child.pid);
    return started;
  };
  let running = start(START);
  const killCli = async () => {
    running.child.kill("SIGKILL");
    const now = Date.now();
    await running.finished;
    for (const call of provider.calls) if (now - (answeredAt.get(call) ?? now) < LANDING_MS) cutOff.add(call);
    running = start(random(`how ${pids.length}`) < 0.5 ? START : ["resume", folder(), "--format", "json"]);
  };
  const killServer = async (andDatabase: boolean) => {
    await until("a server runs", () => serversIn(cwd).length > 0);
    for (const pid of serversIn(cwd)) process.kill(pid, "SIGKILL");
    if (andDatabase) rmSync(join(folder(), "temporal"), { recursive: true, force: true, maxRetries: 5 });
  };
  const kill: Record<Victim, (turn: number) => Promise<unknown>> = {
    cli: killCli,
    "cli while it starts": (turn) => killCli().then(() => sleep(2000 * random(`start ${turn}`)).then(killCli)),
    server: () => killServer(false),
    "server and its database": () => killServer(true),
    containers: () =>
      until("a container is killed", async () => {
        const kills = (await containersOf(docker, pids)).map((id) => docker.getContainer(id).kill());
        return (await Promise.allSettled(kills)).some(({ status }) => status === "fulfilled");
      }),
  };
  const nextCall = async () => {
    const [before, since] = [provider.calls.length, Date.now()];
    await until("calls flow", () => provider.calls.length > before || running.child.exitCode !== null);
    expect(running.child.exitCode, running.stderr()).toBeNull();
    return (provider.calls[before].at - since) / 1000;
  };

  const pauses = new Map(victims.map((victim) => [victim, [] as number[]]));
  await nextCall();
  for (const [turn, victim] of victims.entries()) {
    await sleep(1000 * random(`moment ${turn}`));
    await kill[victim](turn);
    for (const call of storedCalls(folder())) everStored.add(call);
    allowance += ANSWERS_PER_KILL;
    const secs = await nextCall();
    pauses.get(victim)?.push(secs);
    console.error(`[${turn + 1}/${victims.length}] ${victim}: the next call came after ${secs.toFixed(1)} s`);
  }
  allowance = Infinity;
  const { status, stdout, stderr } = await running.finished;
  expect(status, stderr).toBe(0);

  const stored = storedCalls(folder());
  const unstored = provider.calls.filter((_, number) => !stored.includes(number));
  const superseded = (call: Call) =>
    provider.calls.some((later) => later.at > call.at && placeOf(later) === placeOf(call));
  const lost = provider.calls.filter((call, number) =>
    stored.includes(number) ? superseded(call) : everStored.has(number) || !cutOff.has(call),
  );
  const verdicts = verdictsOf(stdout);
  const changed = PROGRAMS.filter((program) => {
    const expected = undisturbed.find((verdict) => program.startsWith(String(verdict.program)));
    return !verdicts.some((verdict) => isDeepStrictEqual(verdict, { ...expected, program }));
  });
  const harm = {
    "lost replies": lost.length,
    "changed verdicts": changed.length,
    "leaked containers": (await containersOf(docker, pids)).length,
    "leaked servers": serversIn(cwd).length,
  };

  console.log(`\n${PROGRAMS.length} trials, ${stored.length} replies, ${unstored.length} calls made twice`);
  for (const [victim, secs] of pauses) {
    const [median, most] = [secs.sort((a, b) => a - b)[secs.length >> 1], Math.max(...secs)].map((s) => s.toFixed(1));
    console.log(`${victim}: killed ${secs.length} times; next call after ${median} s (median), ${most} s at most`);
  }
  for (const [what, count] of Object.entries(harm)) console.log(`${what}: ${count}`);
  expect(Object.values(harm)).toEqual([0, 0, 0, 0]);
});
