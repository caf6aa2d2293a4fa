import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { execute } from "../../src/host/commands.ts";
import { withProgress } from "../../src/host/progress.ts";

let lines: string[];
const notify = (line: string) => lines.push(line);
const pass = (secs: number) => vi.advanceTimersByTimeAsync(secs * 1000);

beforeEach(() => {
  lines = [];
  vi.useFakeTimers();
});
afterEach(() => void vi.useRealTimers());

test("a step shows its latest status every ten seconds, until it ends", async () => {
  await withProgress(notify, "Image", async (update) => {
    await pass(10);
    for (const status of ["step 1 of 3", "step 2 of 3", ""]) update(status);
    await pass(19);
  });
  await pass(60);
  expect(lines).toEqual(["  Image, 10 s", "  Image, 20 s: step 2 of 3"]);
});

test("a step that fails at once shows nothing", async () => {
  await expect(withProgress(notify, "Image", () => Promise.reject(new Error("no")))).rejects.toThrow("no");
  await pass(60);
  expect(lines).toEqual([]);
});

test("a command's lines are heard from both streams", async () => {
  expect(await execute("sh", ["-c", "echo out; echo err >&2"], { onLine: notify })).toBe("out\n");
  expect(lines.sort()).toEqual(["err", "out"]);
});
