import { setImmediate as nextTurn } from "node:timers/promises";
import { expect, test } from "vitest";
import { allSettledOrThrow } from "../../src/host/promises.ts";

test("work that is done side by side fails only once all of it has ended", async () => {
  let hasEnded = false;
  const slower = nextTurn().then(() => (hasEnded = true));
  await expect(allSettledOrThrow([Promise.reject(new Error("first")), slower])).rejects.toThrow("first");
  expect(hasEnded).toBe(true);
  expect(await allSettledOrThrow([Promise.resolve(1), "two"])).toEqual([1, "two"]);
});
