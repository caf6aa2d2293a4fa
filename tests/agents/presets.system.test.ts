/** The other presets take longer to install, and are tried by `npm run presets`. */
import { test } from "vitest";
import { expectToTranslate } from "./preset-trial.ts";

test.each([
  ["built-in", "chat"],
  ["built-in", "responses"],
  ["built-in", "messages"],
  ["codex", "responses"],
] as const)("%s repairs a compiler error and passes, speaking %s", expectToTranslate);
