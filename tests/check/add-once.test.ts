import { randomUUID } from "node:crypto";
import { expect, onTestFinished, test, vi } from "vitest";
import { type Added, addProgram, type AddRequest } from "../../src/add/add-program.ts";
import type { ProgramToAdd } from "../../src/add/sources/find-programs.ts";
import { addOnce } from "../../src/check/add-once.ts";
import type { Port } from "../../src/check/read-port.ts";
import { scratch } from "../support/folders.ts";

vi.mock("../../src/add/add-program.ts", () => ({ addProgram: vi.fn() }));

test("a C is recorded again until no test of it runs out of time, and then kept", async () => {
  vi.stubEnv("BENCH_CACHE_DIR", scratch());
  onTestFinished(() => void vi.unstubAllEnvs());
  const added = (more: Partial<Added>) => ({ status: "added", weaknesses: [], warnings: [], ...more }) as Added;
  vi.mocked(addProgram)
    .mockResolvedValueOnce(added({ timed_out: true, warnings: ["too slow"] }))
    .mockResolvedValueOnce(added({}));
  const name = randomUUID();
  const request = { grader: { nameOfWork: () => Promise.resolve(name), notify: vi.fn() } } as unknown as AddRequest;
  const check = () =>
    addOnce({ name: "c" } as ProgramToAdd, request, { files: [] } as unknown as Port, () => Promise.resolve());

  expect((await check()).weaknesses).toEqual(["too slow"]);
  expect((await check()).weaknesses).toEqual([]);
  await check();
  expect(addProgram).toHaveBeenCalledTimes(2);
});
