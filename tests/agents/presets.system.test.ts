/** Third-party agents take long to install, and are tried by `npm run test:release`. */
import { test } from "vitest";
import { expectToTranslate } from "./preset-trial.ts";
import { standInForSandbox } from "../support/stand-in-sandbox.ts";

standInForSandbox();

test.each(["chat", "responses", "messages"] as const)(
  "the built-in agent repairs a compiler error and passes, speaking %s",
  (protocol) => expectToTranslate("built-in", protocol),
);
