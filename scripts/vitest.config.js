import { defineConfig } from "vitest/config";

const project = (name, ...include) => ({ extends: true, test: { name, include } });

// Vitest runs these scripts because they share the tests' TypeScript support code.
export default defineConfig({
  test: {
    testTimeout: 1_800_000,
    hookTimeout: 600_000,
    disableConsoleIntercept: true,
    fileParallelism: false,
    projects: [
      project("chaos", "scripts/chaos/*.chaos.ts"),
      project("presets", "scripts/presets.ts"),
      project("planted-faults", "scripts/planted-faults/planted-faults.ts"),
      project("benchmark", "scripts/benchmark/*.benchmark.ts"),
      project("machines", "scripts/machines/*.machines.ts"),
    ],
  },
});
