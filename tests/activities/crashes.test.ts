import { expect, test } from "vitest";
import { countingCrashes } from "../../src/activities/crashes.ts";
import { watchProgress } from "../../src/activities/run-agent.ts";
import type { BuyAnswer } from "../../src/agents/bridge/calls.ts";
import { RunRecords } from "../../src/store/run-records.ts";
import { FolderStore } from "../../src/store/folder-store.ts";
import { until } from "../support/bench.ts";
import { scratch } from "../support/folders.ts";

const { signal } = new AbortController();

test("a step that gets further has only its next death counted, and holds up no other suspect", async () => {
  const records = new RunRecords(new FolderStore(scratch()));
  await Promise.all(["long", "other"].map((step) => records.putCrashes(step, 4)));
  const long = countingCrashes(records, "long", signal, async (forgetCrashes) => {
    expect(await records.crashes("long")).toBe(5);
    forgetCrashes();
    await countingCrashes(records, "other", signal, () => Promise.resolve());
    await until("the count is stored", async () => (await records.crashes("long")) === 1);
    throw new Error("Paused.");
  });
  await expect(long).rejects.toThrow("Paused.");
  expect(await records.crashedSteps()).toEqual([]);
});

test("an agent gets further only with the first answer past its earlier starts", async () => {
  const progressAt: number[] = [];
  let number = 0;
  const buyer = (() => Promise.resolve({})) as unknown as BuyAnswer;
  const { buy } = watchProgress(buyer, 3, () => progressAt.push(number));
  while (++number <= 6) await buy(number, { protocol: "chat", items: [], fields: {} });
  expect(progressAt).toEqual([4]);
});
