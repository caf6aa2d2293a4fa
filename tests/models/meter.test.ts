import { rmSync } from "node:fs";
import { expect, onTestFinished, test, vi } from "vitest";
import { BudgetSpent } from "../../src/domain/fault.ts";
import type { Reply } from "../../src/domain/records.ts";
import { unlessAborted } from "../../src/host/promises.ts";
import { type Account, type MeteredCall, Meter } from "../../src/models/meter.ts";
import { openUnsavedReplyStore, UnsavedReplies } from "../../src/models/unsaved-replies.ts";
import { FolderStore } from "../../src/store/folder-store.ts";
import { Ledger } from "../../src/store/ledger.ts";
import { scratch } from "../support/folders.ts";

const NEVER = new AbortController().signal;
/** A scripted reply that costs one dollar. */
const RESPONSE = { content: "words", inputTokens: 1e6, outputTokens: 0 };

function setUp(maxCost?: number) {
  const store = new FolderStore(scratch());
  const model = { kind: "model", name: "m", provider: "openai", id: "m", price: { input: 1, output: 1 } };
  const account: Account = { model, modelIndex: 0, store, ledger: new Ledger(store, "launch"), maxCost };
  const records = new Map<string, Reply>();
  const sent: string[] = [];
  const callOf = (id: string): MeteredCall<Reply> => ({
    id,
    at: { model: 0, program: 0, sample: 1, round: 1, attempt: 1 },
    find: async () => records.get(id),
    prepare: async () => ({
      size: { inputTokens: 1e6, outputTokens: 0 },
      async send() {
        sent.push(id);
        return { response: RESPONSE };
      },
    }),
    onPaid: () => undefined,
    async save(reply) {
      records.set(id, reply);
      return reply;
    },
  });
  return { account, callOf, sent, disk: new FolderStore(scratch()) };
}

test("each of many calls is bought once, and the budget stops only those not yet bought", async () => {
  const { account, callOf, sent, disk } = setUp(2);
  const meter = new Meter<Reply>(disk, NEVER);
  const call = (id: string) => meter.call(account, callOf(id), NEVER);
  await Promise.all([call("1"), call("1")]);
  await call("2");
  await expect(call("3")).rejects.toThrow(BudgetSpent);
  expect(await call("1")).toMatchObject({ costUsd: 1 });
  expect(sent).toEqual(["1", "2"]);
});

test("many calls in flight give no warning, though they share their signals", async () => {
  const { account, callOf, disk } = setUp();
  const emitWarning = vi.spyOn(process, "emitWarning");
  onTestFinished(() => emitWarning.mockRestore());
  const [stopping, cancelled] = [new AbortController().signal, new AbortController().signal];
  const forEver = new Promise<never>(() => undefined);
  const send = (signal: AbortSignal) => {
    for (const shared of [signal, cancelled]) void unlessAborted(forEver, shared);
    return Promise.resolve({ response: RESPONSE });
  };
  const prepare = async () => ({ size: { inputTokens: 1, outputTokens: 1 }, send });
  const meter = new Meter<Reply>(disk, stopping);
  await Promise.all(
    Array.from({ length: 12 }, (_, n) => meter.call(account, { ...callOf(`${n}`), prepare }, cancelled)),
  );
  expect(emitWarning).not.toHaveBeenCalled();
});

test("a reply that the store would not take is saved by the next worker, and not bought again", async () => {
  const { account, callOf, sent, disk } = setUp();
  const stop = new AbortController();
  const save = () => {
    stop.abort();
    return Promise.reject(new Error("The disk is full."));
  };
  await expect(new Meter<Reply>(disk, stop.signal).call(account, { ...callOf("1"), save }, NEVER)).rejects.toThrow();
  expect(await new Meter<Reply>(disk, NEVER).call(account, callOf("1"), NEVER)).toMatchObject({ response: RESPONSE });
  expect(sent).toEqual(["1"]);
  expect(await disk.list("unsaved-replies")).toEqual([]);
});

test("a reply that an earlier release left in the cache outlasts the cache, and is removed once it is stored", async () => {
  const { account, callOf, sent, disk: cache } = setUp();
  const state = scratch();
  vi.stubEnv("BENCH_CACHE_DIR", cache.location).stubEnv("XDG_STATE_HOME", state);
  onTestFinished(() => void vi.unstubAllEnvs());
  // The name that 4a70998 and 5c62a43 gave it.
  const name = "42950f0238846d052584aeddd47800b7.json";
  await cache.put(`unsaved-replies/${name}`, JSON.stringify({ response: RESPONSE, secs: 1, costUsd: 1 }));

  const disk = openUnsavedReplyStore();
  expect(await cache.list("unsaved-replies")).toEqual([]);
  rmSync(cache.location, { recursive: true });
  expect(await new FolderStore(state).list("oxbench/unsaved-replies")).toEqual([name]);
  const reply = await new Meter<Reply>(disk, NEVER).call(account, callOf("run/m0-p0-s1/1-1"), NEVER);
  expect([reply.response, sent, await disk.list("unsaved-replies")]).toEqual([RESPONSE, [], []]);
});

test("a waiting copy of a reply that has been stored is removed", async () => {
  const { account, callOf, disk } = setUp();
  const reply = await new Meter<Reply>(disk, NEVER).call(account, callOf("1"), NEVER);
  await new UnsavedReplies(disk).keep("1", reply);
  await new Meter<Reply>(disk, NEVER).call(account, callOf("1"), NEVER);
  expect(await disk.list("unsaved-replies")).toEqual([]);
});
