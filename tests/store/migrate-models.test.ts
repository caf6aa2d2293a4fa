import { expect, test } from "vitest";
import { Model } from "../../src/domain/calls/model.ts";
import { migrateModel } from "../../src/store/migrate/index.ts";

const agent = { name: "built-in", version: "1", preset: "built-in", maxCalls: 100, timeoutSecs: 1800 };

test.each([
  ["model", { provider: "openai", temperature: 0.2, batch: true, baseUrl: "http://localhost:8000/v1" }],
  ["agent", { provider: "anthropic", reasoningEffort: "high", agent }],
  ["client", { provider: "client", maxTokens: 1000, price: { input: 1, output: 2 } }],
  ["command", { provider: "command", translator: { command: ["cat"], timeoutSecs: 3600 }, systemPrompt: "Be brief." }],
  ["replay", { provider: "replay" }],
  ["baseline", { provider: "baseline" }],
])("a contestant stored with no kind is read as a %s, with all its settings", (kind, settings) => {
  const stored = { name: "n", id: "i", ...settings };
  expect(Model.parse(migrateModel(stored))).toEqual({ kind, ...stored });
});
