import { setImmediate as settled } from "node:timers/promises";
import { expect, test } from "vitest";
import { MemoryBudget } from "../../src/agents/boxes.ts";

test("work begins in order as memory comes free, runs alone if it is too large, and may give up its place", async () => {
  const budget = new MemoryBudget(100);
  const running = new Map<string, () => void>();
  const ask = (name: string, mb: number, signal = new AbortController().signal) =>
    budget.spend(mb, signal, () => new Promise<void>((end) => running.set(name, end)));
  const afterEnding = async (...names: string[]) => {
    for (const name of names) {
      running.get(name)?.();
      running.delete(name);
    }
    await settled();
    return [...running.keys()];
  };

  const impatient = new AbortController();
  void ask("a", 60);
  const gaveUp = ask("b", 60, impatient.signal);
  void ask("c", 40);
  void ask("huge", 500);
  void ask("d", 1);
  expect(await afterEnding()).toEqual(["a"]);
  impatient.abort();
  await expect(gaveUp).rejects.toThrow("aborted");
  expect(await afterEnding()).toEqual(["a", "c"]);
  expect(await afterEnding("a", "c")).toEqual(["huge"]);
  expect(await afterEnding("huge")).toEqual(["d"]);
});
