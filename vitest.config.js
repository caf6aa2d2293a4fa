import { defineConfig } from "vitest/config";

/** These need Docker, a Temporal server or a browser. */
const SYSTEM = "tests/**/*.system.test.ts";

export default defineConfig({
  test: {
    maxWorkers: 2,
    projects: [
      {
        extends: true,
        test: { name: "unit", include: ["tests/**/*.test.ts"], exclude: [SYSTEM], testTimeout: 30_000 },
      },
      {
        extends: true,
        test: { name: "system", include: [SYSTEM], testTimeout: 400_000, hookTimeout: 600_000 },
      },
    ],
  },
});
