import { defineConfig } from "vitest/config";

const SHARED_SERVER = { globalSetup: "tests/support/whole-suite.ts" };
const project = (name, files, more) => ({ extends: true, test: { name, include: [files], ...more } });

// Vitest runs these scripts because they share the tests' TypeScript support code.
export default defineConfig({
  test: {
    testTimeout: 1_800_000,
    hookTimeout: 1_800_000,
    disableConsoleIntercept: true,
    fileParallelism: false,
    server: { deps: { external: [/\/dist\/client\/.*\.js$/, /remembering-sandbox\.js$/] } },
    projects: [
      project("chaos", "scripts/chaos/*.chaos.ts"),
      project("release", "scripts/release/*.release.ts", SHARED_SERVER),
      project("planted-faults", "scripts/planted-faults/planted-faults.ts"),
      project("benchmark", "scripts/benchmark/*.benchmark.ts"),
      project("machines", "scripts/machines/*.machines.ts", SHARED_SERVER),
    ],
  },
});
