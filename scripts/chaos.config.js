import { defineConfig } from "vitest/config";

// Vitest runs the script because it shares the tests' TypeScript support code.
export default defineConfig({
  test: { include: ["scripts/chaos.ts"], testTimeout: 1_800_000, disableConsoleIntercept: true },
});
