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
});
