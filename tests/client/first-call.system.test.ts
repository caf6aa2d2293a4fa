/** `bench doctor --call`, against a stand-in whose replies are scripted. */
import { afterAll, beforeAll, beforeEach, expect, test } from "vitest";
import { benchHere, benchJsonHere } from "../support/bench-here.ts";
import { scratch, writeTree } from "../support/folders.ts";
import {
  type Answer,
  type Call,
  type ProviderServer,
  startProviderServer,
} from "../support/providers/provider-server.ts";
import { standInForSandbox } from "../support/stand-in-sandbox.ts";

standInForSandbox();

function answer({ model, body, headers }: Call): Answer {
  const refusal = (status: number, message: string) => ({ status, body: { error: { message } } });
  if (model === "locked") return refusal(401, `We do not know ${headers.authorization} here`);
  if (model === "busy") return refusal(429, "Come back on Tuesday");
  if (model === "cold" && "temperature" in body) return refusal(400, "temperature is not supported");
  if (model === "cut") return { text: "", finish: "truncated" };
  return { text: "ok", usage: model === "cold" ? null : { input: 20, output: 4 } };
}

let server: ProviderServer;
beforeAll(async () => void (server = await startProviderServer(answer)));
beforeEach(() => void server.calls.splice(0));
afterAll(() => server.close());

const calling = (models: string) => ["doctor", "--models", models, "--call"];

test("each model is called once with a run's fields, and its answer is reported in text and JSON", async () => {
  const args = [...calling("gpt-5.2,claude-opus-4-6"), "--max-tokens", "900"];
  const { report } = await benchJsonHere(args, { env: server.env });
  expect(server.calls).toHaveLength(2);
  expect(report.calls).toMatchObject([
    { model: "openai/gpt-5.2", state: "ok", served_model: "gpt-5.2", price: { input: 1.75, output: 14 } },
    {
      ...{ model: "anthropic/claude-opus-4-6", state: "ok", reply: "ok", cost_usd: 0.0002 },
      sent: { max_tokens: 900, temperature: 0.2 },
      usage: { input_tokens: 20, output_tokens: 4 },
    },
  ]);

  const { stdout } = await benchHere(args, { env: server.env });
  const [, claude] = stdout.split(/^ok +Call +anthropic\/claude-opus-4-6: It answered\.$/m);
  expect(claude).toMatch(/served +claude-opus-4-6\n +accepted +\{.*"max_tokens":900/);
  expect(claude).toMatch(/tokens +20 input, 4 output\n +price +\$5 input, \$25 output, .*\n +cost +\$0\.00020\n/);
});

test("a failure shows the server's words without the key, is not retried, and stops no other call", async () => {
  const args = calling("locked,busy,cut,cold,gemini/keyless");
  const { report } = await benchJsonHere(args, { env: server.env }, 2);
  expect(report.calls).toMatchObject([
    { state: "problem", detail: expect.stringContaining("401: We do not know Bearer [key] here") },
    { state: "problem", detail: expect.stringContaining("429: Come back on Tuesday") },
    { state: "problem", detail: expect.stringContaining("Raise --max-tokens") },
    { state: "note", detail: expect.stringMatching(/temperature.*no usage.*No price/), usage: null, cost_usd: null },
    { state: "problem", detail: expect.stringContaining("GEMINI_API_KEY") },
  ]);
  expect(server.calls.filter(({ model }) => model === "busy")).toHaveLength(1);

  const { stdout, stderr } = await benchHere(args, { env: server.env });
  expect(stdout).toMatch(/^problem +Call +openai\/locked: .*We do not know/m);
  expect(stdout + stderr).not.toContain(server.env.OPENAI_API_KEY);
});

test("nothing is called without --call, with no model named, or with one key for two servers", async () => {
  const env = server.env;
  const { report } = await benchJsonHere(["doctor", "--models", "gpt-5.2"], { env });
  expect(report).not.toHaveProperty("calls");
  expect((await benchJsonHere(calling("baseline/c2rust"), { env })).report.calls).toMatchObject([{ state: "note" }]);

  const cwd = writeTree(scratch(), { "bench.toml": 'models = ["gpt-5.2"]\ncall = true\n' });
  const refused = [
    await benchHere(["doctor"], { cwd, env }),
    await benchHere(["doctor", "--call"], { env }),
    await benchHere([...calling("gpt-5.2,claude-x"), "--api-key", "sk-made-up-0123456789"], { env }),
  ];
  expect(refused).toMatchObject([
    { status: 2, stderr: expect.stringContaining("call") },
    { status: 2, stderr: expect.stringContaining("needs --models") },
    { status: 2, stderr: expect.stringContaining("--api-key would go to") },
  ]);
  expect(server.calls).toEqual([]);
});
