/** Real meters, ledgers and records. Each worker has its own meter and ledger, and they share only the store. */
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test, vi } from "vitest";
import { readyForLaunch } from "../../src/client/launch/ready-for-launch.ts";
import type { Model } from "../../src/domain/calls/model.ts";
import { BudgetSpent } from "../../src/domain/fault.ts";
import { sum } from "../../src/domain/lists.ts";
import { Random } from "../../src/domain/random.ts";
import type { Reply } from "../../src/domain/records.ts";
import type { RunRef } from "../../src/domain/refs.ts";
import { Meter, type MeteredCall, type PreparedCall } from "../../src/models/meter.ts";
import { isPriceAssumed } from "../../src/models/price.ts";
import { readReport } from "../../src/report/report.ts";
import { listCaveats } from "../../src/report/words/caveats.ts";
import { FolderStore } from "../../src/store/folder-store.ts";
import { Ledger } from "../../src/store/ledger.ts";
import { readLostCalls } from "../../src/store/lost-calls.ts";
import type { Store } from "../../src/store/store.ts";
import { scratch } from "../support/folders.ts";
import { writeOneTrialRun } from "../support/made-up-run.ts";

const NEVER = new AbortController().signal;
type Send = PreparedCall["send"];

/** A token of output costs a dollar, and a reply has at most ten. */
const costing = (usd: number) => ({ response: { content: "words", inputTokens: 1, outputTokens: usd } });

async function setUp(maxCost?: number) {
  const made = await writeOneTrialRun(scratch());
  const { records } = made;
  const model = { ...made.manifest.models[0], kind: "model", maxTokens: 10, price: { input: 0, output: 1e6 } } as Model;
  const run = { ...made, manifest: { ...made.manifest, models: [model], pace: { concurrency: 8, maxCost } } };

  function startWorker({ launch = "first", store = records.store, leaseMs = 60_000 } = {}) {
    const meter = new Meter<Reply>(new FolderStore(scratch()), NEVER);
    const onWaitForBudget = vi.fn();
    const ledger = new Ledger(store, launch, leaseMs);
    const account = { model, modelIndex: 0, store, ledger, maxCost, onWaitForBudget };
    const call = (attempt: number, send: Send, own: Partial<MeteredCall<Reply>> = {}) => {
      const at = { model: 0, program: 0, sample: 1, round: 2, attempt };
      const metered: MeteredCall<Reply> = {
        id: String(attempt),
        at,
        find: () => records.step(at, "reply"),
        prepare: async () => ({ size: { inputTokens: 1, outputTokens: 0 }, send }),
        onPaid: () => undefined,
        save: (reply) => records.putStep(at, "reply", reply),
        ...own,
      };
      return meter.call(account, metered, NEVER);
    };
    return { call, ledger, onWaitForBudget };
  }

  /** Its store takes no write once it has died, which it does when `die` is called. That never returns. */
  function startMortalWorker() {
    const store: Store = Object.create(records.store);
    let resolve = () => {};
    const died = new Promise<void>((own) => (resolve = own));
    const die = () => {
      store.put = () => new Promise(() => undefined);
      resolve();
      return new Promise<never>(() => undefined);
    };
    return { ...startWorker({ store }), die, died };
  }

  const lost = async () => (await readLostCalls(records, run.manifest, () => true)).map(({ usd }) => usd);
  return { run, startWorker, startMortalWorker, lost };
}

/** Sixty calls of seeded costs and lengths, all asked for at once on three workers. */
async function spendInParallel(maxCost: (wholeCost: number) => number) {
  const random = new Random("budget");
  const costs = Array.from({ length: 60 }, () => 1 + random.below(10));
  const { startWorker, lost } = await setUp(maxCost(sum(costs)));
  const workers = [startWorker(), startWorker(), startWorker()];
  const billed: number[] = [];
  const calls = costs.map((usd, index) =>
    workers[index % 3].call(index + 1, async () => {
      billed.push(usd);
      return sleep(usd, costing(usd));
    }),
  );
  const refusals = (await Promise.allSettled(calls)).flatMap((end) => (end.status === "rejected" ? end.reason : []));
  return { billed, refusals, lost: await lost() };
}

test("workers that call at once reach the budget, and pass it by less than one call", async () => {
  const { billed, refusals, lost } = await spendInParallel(() => 75);
  expect(sum(billed)).toBeGreaterThanOrEqual(75);
  expect(sum(billed)).toBeLessThan(75 + 10);
  expect(refusals).toEqual(Array(60 - billed.length).fill(expect.any(BudgetSpent)));
  expect(lost).toEqual([]);
});

test("a run whose whole cost is under the budget finishes", async () => {
  const { billed, refusals } = await spendInParallel((wholeCost) => wholeCost + 0.01);
  expect([billed.length, refusals]).toEqual([60, []]);
});

test("a dead worker's call holds up others only for its lease, and counts in this launch and the next", async () => {
  const { run, startWorker, startMortalWorker, lost } = await setUp(8);
  const mortal = startMortalWorker();
  await mortal.call(1, async () => costing(3));
  void mortal.call(2, mortal.die);
  await mortal.died;

  const other = startWorker({ leaseMs: 300 });
  await other.call(2, async () => costing(3));
  expect(other.onWaitForBudget).toHaveBeenCalled();
  await expect(other.call(3, async () => costing(3))).rejects.toThrow(BudgetSpent);
  // At the price of the largest call before it, although its reply has since been bought again.
  expect(await lost()).toEqual([3]);

  const { cost_usd } = (await readReport([run])).report.leaderboard[0];
  await readyForLaunch(run, { launch: "next" } as RunRef);
  expect(await startWorker({ launch: "next" }).ledger.total()).toBeCloseTo(Number(cost_usd) + 3);
});

test("a call whose reply was stored just before its worker died is not lost", async () => {
  const { run, startMortalWorker, lost } = await setUp();
  const { call, die, died } = startMortalWorker();
  const at = { model: 0, program: 0, sample: 1, round: 2, attempt: 1 };
  void call(1, async () => costing(3), { save: (reply) => run.records.putStep(at, "reply", reply).then(die) });
  await died;
  expect(await lost()).toEqual([]);
});

test("of two workers that buy one reply, the later's is lost at its real cost", async () => {
  const { startWorker, lost } = await setUp();
  await startWorker().call(1, async () => {
    await startWorker().call(1, async () => costing(3));
    return costing(4);
  });
  expect(await lost()).toEqual([4]);
});

test("a cut call is in the report and a refused one is not, beside the total of an earlier release", async () => {
  const { run, startWorker } = await setUp();
  const { call } = startWorker();
  await expect(call(1, () => Promise.reject(new Error("Refused")))).rejects.toThrow("Refused");
  expect((await readReport([run])).report.leaderboard).toMatchObject([{ lost_calls: 0, lost_cost_usd: 0 }]);

  const cut: Send = async (_signal, onLost) => {
    onLost({ inputTokens: 1, outputTokens: 1 });
    throw new Error("Cut");
  };
  await expect(call(1, cut)).rejects.toThrow("Cut");
  await run.records.store.put("records/spend/lost/worker", "0.5");
  const { report } = await readReport([run]);
  expect(report.leaderboard).toMatchObject([{ lost_calls: 2, lost_cost_usd: 10.5 }]);
  expect(listCaveats(report).join()).toMatch(/no reply but may be billed.* 2 \(about \$10\.50\)/);
});

test("a reply with no usage keeps its estimate, and says so", async () => {
  const { call } = (await setUp(15)).startWorker();
  const silent = async () => ({ response: { content: "words" } });
  expect(await call(1, silent)).toMatchObject({ costUsd: 10, response: { unreportedUsd: 10 } });
  await call(2, silent);
  await expect(call(3, silent)).rejects.toThrow(BudgetSpent);
});

test("a call asks as little of the store after many calls as after few", async () => {
  const { run, startWorker } = await setUp(1e6);
  const store: Store = Object.create(run.records.store);
  const spies = (["get", "put", "list", "remove"] as const).map((method) => vi.spyOn(store, method));
  const { call } = startWorker({ store, leaseMs: 3_600_000 });
  for (let attempt = 1; attempt <= 50; attempt++) {
    spies.forEach((spy) => spy.mockClear());
    await call(attempt, async () => costing(1));
  }
  expect(spies.map(({ mock }) => mock.calls.length)).toEqual([0, 2, 1, 0]);
  expect(String(spies[1].mock.lastCall?.[1]).length).toBeLessThan(500);
});

test.each([
  [{}, {}, false],
  [{ baseUrl: "https://eu.api.openai.com/v1" }, {}, false],
  [{ baseUrl: "https://gateway.example/v1" }, {}, true],
  [{}, { OPENAI_BASE_URL: "https://notopenai.com/v1" }, true],
  [{ baseUrl: "https://gateway.example/v1", price: { input: 1, output: 1 } }, {}, false],
])("the price of a known name with %j and %j is assumed: %s", (own, env, isAssumed) => {
  const model = { kind: "model", name: "m", provider: "openai", id: "gpt-5.2", ...own } as const;
  expect(isPriceAssumed(model, env)).toBe(isAssumed);
});
