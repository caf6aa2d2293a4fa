import { defineConfig } from "vitest/config";
import { BaseSequencer } from "vitest/node";

/** These need Docker, a Temporal server or a browser. */
const SYSTEM = "tests/**/*.system.test.ts";

/** Begun first, so that the suite does not end with one of them running alone. */
const LONGEST = ["crashes", "cluster", "run-policy", "tutorial", "fatal-step", "differential", "conformance"];

class LongestFirst extends BaseSequencer {
  async sort(files) {
    const placeOf = ({ moduleId }) => {
      const place = LONGEST.findIndex((name) => moduleId.endsWith(`/${name}.system.test.ts`));
      if (place >= 0) return place;
      return LONGEST.length + (moduleId.endsWith(".system.test.ts") ? 0 : 1);
    };
    return (await super.sort(files)).sort((a, b) => placeOf(a) - placeOf(b));
  }
}

export default defineConfig({
  test: {
    // A system test waits for much of its time, so it takes four to keep two cores busy.
    maxWorkers: 4,
    isolate: false,
    setupFiles: ["tests/support/each-file.ts"],
    sequence: { sequencer: LongestFirst },
    // Node loads the built package as it is, as it does for a user.
    server: { deps: { external: [/\/dist\/client\/.*\.js$/, /remembering-sandbox\.js$/] } },
    projects: [
      {
        extends: true,
        test: { name: "unit", include: ["tests/**/*.test.ts"], exclude: [SYSTEM], testTimeout: 60_000 },
      },
      {
        extends: true,
        test: {
          name: "system",
          include: [SYSTEM],
          globalSetup: "tests/support/whole-suite.ts",
          setupFiles: ["tests/support/each-system-file.ts"],
          testTimeout: 400_000,
          hookTimeout: 600_000,
        },
      },
    ],
  },
});
