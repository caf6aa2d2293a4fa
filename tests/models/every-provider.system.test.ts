import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { benchJson } from "../support/bench.ts";
import { benchHere } from "../support/bench-here.ts";
import { everyProvider, startProxy } from "../support/providers/cloud-stand-ins.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { DOUBLER, doubler, reply, under } from "../support/programs.ts";
import { type Answer, type Call, startProviderServer } from "../support/providers/provider-server.ts";
import { standInForSandbox } from "../support/stand-in-sandbox.ts";

standInForSandbox();

const project = (files: Record<string, string | Buffer> = {}) =>
  writeTree(scratch(), { ...under("c/doubler", doubler()), ...files });

async function serve(answer: (call: Call) => Answer) {
  const server = await startProviderServer(answer);
  onTestFinished(server.close);
  return server;
}

test("every provider translates through a proxy, at its own price, and no secret is written", async () => {
  const { url, calls } = await serve(({ headers }) => ({
    text: `${reply(DOUBLER.right)}\nYou sent ${JSON.stringify(headers)}`,
    reasoning: reply(DOUBLER.wrong),
  }));
  const proxy = await startProxy();
  const config = `[models.own]
model = "openai/qwen3-coder"
base_url = "${url}/own/v1"
api_key_env = "OWN_KEY"
headers = { X-Team = "\${TEAM}" }
price = { input = 1, output = 2 }`;
  const costs = {
    "openrouter/anthropic/claude-sonnet-4.6": 0.00105,
    "ollama/qwen3:8b": null,
    "gemini/gemini-2.5-pro": 0.000625,
    "azure/gpt-4.1": 0.0006,
    "bedrock/global.anthropic.claude-sonnet-4-6": 0.00105,
    "bedrock/openai.made-up": null,
    "vertex/claude-sonnet-4-6": 0.00105,
    "vertex/gemini-2.5-flash": 0.000155,
    own: 0.0002,
  };
  const usual = await everyProvider(url);
  const credentials = JSON.parse(readFileSync(usual.GOOGLE_APPLICATION_CREDENTIALS, "utf8"));
  const env = {
    ...usual,
    OWN_KEY: "made-up-own-0123456789",
    TEAM: "made-up-team-0123456789",
    http_proxy: `http://${proxy.host}`,
    https_proxy: `http://${proxy.host}`,
    no_proxy: new URL(credentials.token_url).origin,
    NO_PROXY: undefined,
  };
  const args = ["c", "--models", Object.keys(costs).join(), "--max-retries", "1"];
  const { report, stdout, stderr, cwd } = await benchJson(args, { cwd: project({ "bench.toml": config }), env });

  expect(report.results).toMatchObject(
    Object.entries(costs).map(([model, cost]) => ({
      model,
      status: "success",
      cost_usd: cost && expect.closeTo(cost, 9),
    })),
  );
  const proxied = calls.filter(({ model }) => model !== "qwen3:8b").map(({ path }) => url + path);
  expect(proxy.seen.map(({ target }) => target).sort()).toEqual(proxied.sort());
  const files = readdirSync(cwd, { recursive: true, encoding: "utf8" }).map((path) => join(cwd, path));
  const written = files.filter((path) => statSync(path).isFile()).map((path) => readFileSync(path, "latin1"));
  expect(written.some((text) => text.includes("Bearer [key]"))).toBe(true);
  expect([stdout, stderr, ...written].flatMap((text) => text.match(/made-up-[\w-]+-0123456789/g) ?? [])).toEqual([]);
  expect(stderr).not.toMatch(/warning/i);
});

test("two prompts for one model are two rows, from a UTF-16 file in another folder, and flags beat it", async () => {
  const { env, calls } = await serve(({ system }) => ({
    text: system === "Be terse.\n" ? reply(DOUBLER.right) : "No.",
  }));
  const config = `max_retries = 4
max_tokens = 111
out = "results"
[models.terse]
model = "openai/m"
system_prompt = "terse.md"
temperature = 1
extra_body = { service_tier = "flex" }
[models.wrapped]
model = "openai/m"
user_prompt = "wrapped.md"
max_tokens = 222
[caps]
memory_mb = 1024
`;
  const cwd = project({
    "conf/b.toml": Buffer.from(`\uFEFF${config.replaceAll("\n", "\r\n")}`, "utf16le"),
    "conf/terse.md": "\uFEFFBe terse.\r\n",
    "conf/wrapped.md": "Before. {task} After.",
  });
  const args = ["c", "--config", "conf/b.toml", "--max-retries", "1", "--temperature", "0.5"];
  const { report } = await benchJson(args, { cwd, env });
  expect(report.run_dir).toContain("conf/results/");
  expect(report.leaderboard).toMatchObject([
    { model: "terse", pass_rate: 1 },
    { model: "wrapped", pass_rate: 0 },
  ]);
  expect(calls.toSorted((a, b) => a.user.length - b.user.length)).toMatchObject([
    { body: { temperature: 0.5, max_tokens: 111, service_tier: "flex" } },
    { body: { temperature: 0.5, max_tokens: 222 }, user: expect.stringMatching(/^Before\. [^]+ After\.$/) },
  ]);
});

test("a mistake in bench.toml is wrong usage, and names the file, the key and its likely spelling", async () => {
  const finished = await benchHere(["c", "--dry-run"], {
    cwd: project({ "bench.toml": "max_retrys = 3" }),
    env: { TEMPORAL_ADDRESS: undefined },
  });
  expect(finished).toMatchObject({ status: 2, stdout: "" });
  expect(finished.stderr).toContain("bench.toml: max_retrys is not a setting. Did you mean max_retries?");
});

test("the doctor names the providers that are set up, and what another lacks", async () => {
  const env = { OPENROUTER_API_KEY: "made-up-0123456789", GEMINI_API_KEY: "made-up-0123456789" };
  const found = await benchHere(["doctor"], { env });
  const lacking = await benchHere(["doctor", "--models", "azure/mine"], { env });
  expect(found.stdout).toContain("openrouter (OPENROUTER_API_KEY), gemini (GEMINI_API_KEY)");
  expect(lacking.stdout).toContain("AZURE_OPENAI_ENDPOINT");
  expect(lacking.status).not.toBe(0);
});
