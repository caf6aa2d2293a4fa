import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    maxWorkers: 2,
    projects: [
      { extends: true, test: { name: "unit", include: ["tests/unit/**/*.test.ts"], testTimeout: 30_000 } },
      {
        extends: true,
        test: { name: "system", include: ["tests/system/**/*.test.ts"], testTimeout: 400_000, hookTimeout: 600_000 },
      },
    ],
  },
});
