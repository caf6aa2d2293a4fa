import { defineConfig } from "vitest/config";

// Vitest runs these scripts because they share the tests' TypeScript support code.
export default defineConfig({
  test: {
    include: ["scripts/chaos.ts", "scripts/planted-faults.ts"],
    testTimeout: 1_800_000,
    disableConsoleIntercept: true,
  },
});
