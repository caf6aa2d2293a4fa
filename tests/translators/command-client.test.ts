import { expect, test } from "vitest";
import { whyNoCode } from "../../src/domain/outcome.ts";
import type { Program } from "../../src/domain/program.ts";
import { commandClient, CommandTimedOut } from "../../src/translators/command-client.ts";
import { readReply } from "../../src/translators/replies/read-reply.ts";

const PROGRAM: Program = { name: "p", type: "executable", rules: "bundled", sourceType: "c", source: [], vectors: [] };
const run = (script: string, timeoutSecs: number) =>
  commandClient({ command: ["sh", "-c", script], timeoutSecs }, PROGRAM).complete({ systemPrompt: "", userPrompt: "" });

test("running out of time is the command's own failure, and another status is an error", async () => {
  await expect(run("sleep 60", 0.2)).rejects.toThrow(CommandTimedOut);
  await expect(run("exit 124", 60)).rejects.toMatchObject({ name: "ProviderError", trouble: "rejected" });
});

test("a reply that timed out has no code", () => {
  const record = readReply({ response: { content: "fn main() {}" }, secs: 1, costUsd: null, timedOut: true }, PROGRAM);
  expect([record.code, whyNoCode(record)]).toEqual([undefined, "timeout"]);
});
