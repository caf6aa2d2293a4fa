import { getEventListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { CallSlots } from "../../src/models/call-slots.ts";
import { FolderStore } from "../../src/store/folder-store.ts";
import type { Store } from "../../src/store/store.ts";
import { scratch } from "../support/folders.ts";

const signal = () => new AbortController().signal;
const workerOn = (store: Store, limit: number, leaseMs = 60_000) => new CallSlots(store, "slots", limit, leaseMs);

/** Each request takes a while to arrive and to be answered, so that workers' requests cross. */
function distant(store: Store): Store {
  const slowly = async <T>(request: () => Promise<T>) => {
    await sleep(Math.random() * 3);
    return request().finally(() => sleep(Math.random() * 3));
  };
  return Object.assign(Object.create(store), {
    list: (folder: string) => slowly(() => store.list(folder)),
    put: (key: string) => slowly(() => store.put(key, "", { expendable: true })),
    remove: (key: string) => slowly(() => store.remove(key)),
  });
}

test.each([1, 4])("workers that share a store keep to a limit of %i together, and leave no claim", async (limit) => {
  const store = new FolderStore(scratch());
  const workers = [1, 2, 3].map(() => workerOn(distant(store), limit));
  let [inFlight, most] = [0, 0];
  const call = async (worker: CallSlots) => {
    const release = await worker.acquire(0, signal());
    most = Math.max(most, ++inFlight);
    await sleep(10);
    inFlight--;
    release();
  };
  await Promise.all(Array.from({ length: 36 }, (_, index) => call(workers[index % 3])));
  expect(most).toBe(limit);
  await expect.poll(() => store.list("slots"), { timeout: 10_000 }).toEqual([]);
});

test("calls are admitted by their priority, and one that is cancelled leaves", async () => {
  const slots = workerOn(new FolderStore(scratch()), 1);
  const releaseFirst = await slots.acquire(0, signal());
  const priorities: Record<string, number> = { further: -1, "new 1": 1, "new 2": 2 };
  const order: string[] = [];
  const call = async (name: string, own = signal()) => {
    const release = await slots.acquire(priorities[name] ?? 0, own);
    order.push(name);
    release();
  };
  const cancel = new AbortController();
  const cancelled = call("cancelled", cancel.signal);
  const calls = ["new 2", "new 1", "further"].map((name) => call(name));
  cancel.abort();
  await expect(cancelled).rejects.toThrow("Stopped.");
  releaseFirst();
  await Promise.all(calls);
  expect(order).toEqual(["further", "new 1", "new 2"]);
});

test("a dead worker's slots come free", async () => {
  const store = new FolderStore(scratch());
  await store.put("slots/2_dead", "");
  const began = performance.now();
  const release = await workerOn(store, 2, 300).acquire(0, signal());
  expect(performance.now() - began).toBeGreaterThan(300);
  expect(await store.list("slots")).not.toContain("2_dead");
  release();
});

test("a call that outlasts the lease keeps its slot", async () => {
  const store = new FolderStore(scratch());
  const release = await workerOn(store, 1, 1500).acquire(0, signal());
  const second = workerOn(store, 1, 1500).acquire(0, signal());
  expect(await Promise.race([second, sleep(2800, "waits")])).toBe("waits");
  release();
  (await second)();
});

test("a store that fails is reported to the calls that wait, and used again afterwards", async () => {
  const store = new FolderStore(scratch());
  const failing = Object.assign(Object.create(store), { put: () => Promise.reject(new Error("No space")) });
  const slots = workerOn(failing, 1);
  await expect(slots.acquire(0, signal())).rejects.toThrow("No space");
  delete failing.put;
  (await slots.acquire(0, signal()))();
});

test("a call that has its slot leaves no listener on its signal", async () => {
  const own = signal();
  const release = await workerOn(new FolderStore(scratch()), 1).acquire(0, own);
  expect(getEventListeners(own, "abort")).toEqual([]);
  release();
});
