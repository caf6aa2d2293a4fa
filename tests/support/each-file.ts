/**
 * Runs before each test file. Files share a process, so that packages such as Temporal's SDK are loaded once. But each
 * gets src/ and tests/support/ afresh, and leaves the process as it found it.
 */
import { afterAll, vi } from "vitest";
import { rememberProcess } from "./process-state.ts";

vi.resetModules();
const restoreProcess = rememberProcess();

afterAll(() => {
  vi.useRealTimers().restoreAllMocks().unstubAllEnvs();
  restoreProcess();
  // Each file's copy of src/ would leave one. To import it here would slow the many files that have no use for it.
  for (const listener of process.listeners("exit")) if (listener.name === "removeCacheMarks") listener(0);
});
