import { join } from "node:path";
import { inspect } from "node:util";
import { afterEach, describe, expect, onTestFinished, test, vi } from "vitest";
import type { LlmRequest } from "../../src/domain/calls/llm.ts";
import type { PlainModel } from "../../src/domain/calls/model.ts";
import { getCost } from "../../src/models/price.ts";
import { clientFor, providersSetUp } from "../../src/models/providers/index.ts";
import { proxyFor } from "../../src/models/providers/proxy.ts";
import { everyProvider, googleCredentials, startProxy } from "../support/providers/cloud-stand-ins.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { type Answer, type Call, startProviderServer } from "../support/providers/provider-server.ts";

const OK = { text: "ok" };
const BEDROCK = "bedrock/eu.anthropic.claude-sonnet-4-5-20250929-v1:0";
const VERTEX = "vertex/claude-sonnet-4-5@20250929";
const modelOf = (name: string): PlainModel => ({
  kind: "model",
  name,
  provider: name.split("/")[0],
  id: name.replace(/^\w+\//, ""),
});
const ownersOf = ({ headers }: Call) => [...new Set(JSON.stringify(headers).match(/(?<=made-up-)[a-z]+/g))];

afterEach(() => void vi.unstubAllEnvs());

/** The process has every provider's variables too, as the SDKs would read them there. */
async function standIn(answer: Answer | ((call: Call) => Answer) = OK) {
  const server = await startProviderServer(typeof answer === "function" ? answer : () => answer);
  onTestFinished(server.close);
  const usual = {
    ...(await everyProvider(server.url)),
    OPENAI_ORG_ID: "made-up-openai-org",
    OPENAI_CUSTOM_HEADERS: "X-Gate-Key: made-up-openai-gate",
    ANTHROPIC_CUSTOM_HEADERS: "X-Gate-Key: made-up-anthropic-gate",
  };
  for (const [name, value] of Object.entries({ ...usual, no_proxy: "127.0.0.1" })) vi.stubEnv(name, value);
  const ask = (name: string, env = {}, own: Partial<PlainModel> = {}, request: Partial<LlmRequest> = {}) =>
    clientFor({ ...modelOf(name), ...own }, { env: { ...usual, ...env } }).complete({
      systemPrompt: "Be exact.",
      userPrompt: "Go",
      ...request,
    });
  return { ...server, ask };
}

describe.each([
  ["openai/gpt-4.1", "/v1/chat/completions", ["openai"], { max_tokens: 99, reasoning_effort: "low" }],
  ["anthropic/claude-sonnet-4-6", "/v1/messages", ["anthropic"], { max_tokens: 99 }],
  [
    "openrouter/qwen/qwen3-coder",
    "/api/v1/chat/completions",
    ["openrouter"],
    { model: "qwen/qwen3-coder", max_tokens: 99, reasoning: { effort: "low" } },
  ],
  ["ollama/qwen3:8b", "/v1/chat/completions", [], { model: "qwen3:8b", max_tokens: 99 }],
  ["gemini/gemini-2.5-pro", "/v1beta/openai/chat/completions", ["gemini"], { max_tokens: 99, reasoning_effort: "low" }],
  ["azure/mine", "/openai/v1/chat/completions", ["azure"], { model: "mine", max_completion_tokens: 99 }],
  [
    BEDROCK,
    "/model/eu.anthropic.claude-sonnet-4-5-20250929-v1:0/invoke-with-response-stream",
    ["aws"],
    { max_tokens: 99 },
  ],
  ["bedrock/openai.gpt-5.4", "/openai/v1/responses", ["aws"], { max_output_tokens: 99 }],
  [
    VERTEX,
    "/v1/projects/acme/locations/global/publishers/anthropic/models/claude-sonnet-4-5@20250929:streamRawPredict",
    ["google"],
    { max_tokens: 99 },
  ],
  [
    "vertex/gemini-2.5-pro",
    "/v1/projects/acme/locations/global/endpoints/openapi/chat/completions",
    ["google"],
    { model: "google/gemini-2.5-pro" },
  ],
])("%s", (name, path, owners, body) => {
  test("is called at its own path with its own key alone, and its reasoning is kept apart", async () => {
    const { ask, calls } = await standIn({ text: "ok", reasoning: "Hmm." });
    const own = { extraBody: { top_k: 5 }, headers: { "X-Title": "bench" } };
    const response = await ask(name, {}, own, { maxTokens: 99, reasoningEffort: "low" });
    expect(response).toMatchObject({ content: "ok", reasoning: "Hmm.", inputTokens: 100, sent: { top_k: 5 } });
    expect(calls).toMatchObject([{ path, system: "Be exact.", user: "Go", body: { ...body, top_k: 5 } }]);
    expect(calls[0].headers["x-title"]).toBe("bench");
    expect(ownersOf(calls[0])).toEqual(owners);
    expect(JSON.stringify(calls[0].headers)).not.toContain("unused");
  });

  test("at another base_url gets nothing of the provider's, and only the key that it names", async () => {
    const [other, { ask }] = [await standIn(), await standIn()];
    await ask(name, {}, { baseUrl: `${other.url}/v1` });
    await ask(name, { MINE: "made-up-mine" }, { baseUrl: `${other.url}/v1`, apiKeyEnv: "MINE" });
    expect(other.calls.map(ownersOf)).toEqual([[], ["mine"]]);
    expect(other.calls[0].headers.authorization).toBeUndefined();
  });

  test("passes on no secret that the server echoes", async () => {
    const { ask, calls } = await standIn(({ headers }) => {
      const echo = JSON.stringify(headers);
      return calls.length === 1
        ? { text: echo }
        : { status: 403, body: { message: echo.match(/[\w.]*made-up[\w-]+/g)?.join() } };
    });
    const once = () => ask(name, { TEAM: "made-up-team-0123456789" }, { headers: { "X-Team": "team ${TEAM}" } });
    const shown = inspect([await once(), await once().catch((error: unknown) => error)]);
    expect(calls[0].headers["x-team"]).toBe("team made-up-team-0123456789");
    expect(shown).toMatch(/team \[key\][^]*answered 403.*\[key\]/);
    expect(shown).not.toMatch(/0123456789|-gate\b(?!-)/);
  });

  test("gives no reply from a stream that is cut", async () => {
    await expect((await standIn({ fault: "cut" })).ask(name)).rejects.toMatchObject({ trouble: "busy" });
  });
});

test("a redirect is not followed", async () => {
  const other = await standIn();
  const { ask } = await standIn({ status: 307, headers: { location: `${other.url}/v1/chat/completions` } });
  await expect(ask("azure/mine")).rejects.toMatchObject({
    trouble: "denied",
    message: expect.stringContaining(other.url),
  });
  expect(other.calls).toEqual([]);
});

test("a server of one's own that wants a key says where to name it", async () => {
  const [other, { ask }] = [await standIn({ status: 401 }), await standIn()];
  await expect(ask("openai/m", {}, { baseUrl: `${other.url}/v1` })).rejects.toThrow("api_key_env");
});

test("extra fields are merged table by table, and thinking rules out a temperature", async () => {
  const { ask, calls } = await standIn();
  await ask(
    "openai/m",
    {},
    { api: "responses", extraBody: { reasoning: { summary: "auto" } } },
    { reasoningEffort: "low" },
  );
  await ask("anthropic/claude-sonnet-4-6", {}, { extraBody: { thinking: { type: "adaptive" } } }, { temperature: 0.2 });
  expect(calls[0].body.reasoning).toEqual({ effort: "low", summary: "auto" });
  expect(calls[1].body).not.toHaveProperty("temperature");
});

describe("dialects of Chat Completions", () => {
  const deltas = (list: object[], finish_reason = "stop", usage?: object): Answer => ({
    events: [...list.map((delta) => ({ choices: [{ delta }] })), { choices: [{ delta: {}, finish_reason }], usage }],
  });

  test.each([
    [[{ content: "<thought>Hmm.", extra_content: { google: { thought: true } } }, { content: "</thought>ok" }]],
    [[{ content: [{ type: "thinking", thinking: [{ type: "text", text: "Hmm." }] }] }, { content: "ok" }]],
  ])("thoughts are kept apart in %j", async (list) => {
    expect(await (await standIn(deltas(list))).ask("gemini/m")).toMatchObject({ content: "ok", reasoning: "Hmm." });
  });

  test("a filter that gives its cause is a refusal", async () => {
    expect((await (await standIn(deltas([], "content_filter: RECITATION"))).ask("gemini/m")).finish).toBe("refusal");
  });

  test("OpenRouter's own bill is the cost, and no other server's", async () => {
    const { ask } = await standIn(deltas([], "stop", { prompt_tokens: 10, completion_tokens: 5, cost: 0.25 }));
    const cost = async (name: string) => (await getCost(modelOf(name), await ask(name))).costUsd;
    expect([await cost("openrouter/new/model"), await cost("openai/new-model")]).toEqual([0.25, null]);
  });
});

test.each([
  [{}, {}, "/openai/v1/chat/completions", { "api-key": "made-up-azure-0123456789" }],
  [{}, { api: "responses" as const }, "/openai/v1/responses", { "api-key": "made-up-azure-0123456789" }],
  [
    { OPENAI_API_VERSION: "2024-10-21" },
    {},
    "/openai/deployments/mine/chat/completions?api-version=2024-10-21",
    { "api-key": "made-up-azure-0123456789" },
  ],
  [
    { OPENAI_API_VERSION: "2024-10-21", AZURE_OPENAI_API_KEY: "", AZURE_OPENAI_AD_TOKEN: "entra" },
    {},
    "/openai/deployments/mine/chat/completions?api-version=2024-10-21",
    { authorization: "Bearer entra" },
  ],
])("Azure with %j and %j is called at %s", async (env, own, path, sent) => {
  const { ask, calls } = await standIn();
  await ask("azure/mine", env, own);
  const { authorization, "api-key": key } = calls[0].headers;
  expect([calls[0].path, { authorization, "api-key": key }]).toEqual([path, sent]);
});

describe("Bedrock", () => {
  test.each([
    [BEDROCK, "bedrock"],
    ["bedrock/openai.gpt-5.4", "bedrock-mantle"],
  ])("%s is signed for its region, unless there is an API key", async (name, service) => {
    const { ask, calls } = await standIn();
    await ask(name);
    await ask(name, { AWS_BEARER_TOKEN_BEDROCK: "bearer" });
    expect(calls.map(({ headers }) => headers.authorization)).toEqual([
      expect.stringMatching(`^AWS4-HMAC-SHA256 Credential=made-up-aws-id-\\d+/\\d+/eu-west-1/${service}/`),
      "Bearer bearer",
    ]);
  });

  test("a profile is read from AWS's own file, and one that is not there stops the model", async () => {
    const { ask, calls } = await standIn();
    const folder = writeTree(scratch(), { keys: "[mine]\naws_access_key_id=FROMFILE\naws_secret_access_key=s\n" });
    const env = { AWS_ACCESS_KEY_ID: "", AWS_SECRET_ACCESS_KEY: "" };
    const files = { AWS_SHARED_CREDENTIALS_FILE: join(folder, "keys"), AWS_CONFIG_FILE: join(folder, "none") };
    for (const name of Object.keys(process.env).filter((name) => /^AWS_(?!EC2)/.test(name)))
      vi.stubEnv(name, undefined);
    for (const [name, value] of Object.entries(files)) vi.stubEnv(name, value);
    await ask(BEDROCK, { ...env, AWS_PROFILE: "mine" });
    await expect(ask(BEDROCK, { ...env, AWS_PROFILE: "absent" })).rejects.toMatchObject({ trouble: "denied" });
    expect(calls.map(({ headers }) => headers.authorization)).toEqual([expect.stringContaining("=FROMFILE/")]);
  });

  test.each<[string, Answer]>([
    ["busy", { events: [{ error: { type: "throttlingException", message: "Too many tokens" } }] }],
    ["rejected", { events: [{ error: { type: "validationException", message: "Malformed" } }] }],
    ["denied", { status: 400, body: { message: "The provided model identifier is invalid." } }],
  ])("is %s on %j", async (trouble, answer) => {
    await expect((await standIn(answer)).ask(BEDROCK)).rejects.toMatchObject({ trouble });
  });

  test("its binary frames count as signs of life", async () => {
    const { ask } = await standIn({ text: "slowly", reasoning: "thinking", gapMs: 200 });
    expect((await ask(BEDROCK, { BENCH_STALL_SECS: "1.8" })).content).toBe("slowly");
  });
});

test.each([
  [400, "denied"],
  [503, "unreachable"],
])("Vertex is not called when its token service answers %i", async (status, trouble) => {
  const { ask, calls } = await standIn();
  const env = { GOOGLE_APPLICATION_CREDENTIALS: await googleCredentials(status) };
  await expect(ask(VERTEX, env)).rejects.toMatchObject({ trouble, message: expect.stringContaining("signing in") });
  expect(calls).toEqual([]);
});

test.each<[string, NodeJS.ProcessEnv, Partial<PlainModel>, string]>([
  ["openrouter/a/b", { OPENAI_API_KEY: "k" }, {}, "OPENROUTER_API_KEY"],
  ["gemini/m", { OPENAI_API_KEY: "k" }, {}, "GEMINI_API_KEY"],
  ["azure/m", { AZURE_OPENAI_API_KEY: "k" }, {}, "AZURE_OPENAI_ENDPOINT"],
  ["vertex/m", {}, {}, "GOOGLE_CLOUD_PROJECT"],
  ["bedrock/m", { AWS_REGION: "EU (Ireland)" }, {}, "AWS_REGION"],
  ["openai/m", { OPENAI_API_KEY: "k" }, { apiKeyEnv: "MINE" }, "set MINE"],
  ["openai/m", { OPENAI_API_KEY: "k" }, { headers: { "X-Team": "${TEAM}" } }, "Set TEAM"],
  ["openai/m", { OPENAI_API_KEY: "k", HTTPS_PROXY: "socks5://127.0.0.1:1" }, {}, "HTTPS_PROXY"],
  ["anthropic/m", { ANTHROPIC_API_KEY: "k" }, { api: "chat" }, 'api = "chat"'],
])("%s with %j and %j is refused before any call, naming %s", (name, env, own, named) => {
  expect(() => clientFor({ ...modelOf(name), ...own }, { env })).toThrow(named);
});

test("a provider counts as set up only on a sign of its own", () => {
  expect(providersSetUp({})).toEqual([]);
  expect(providersSetUp({ GOOGLE_API_KEY: "k", AWS_PROFILE: "p", AZURE_OPENAI_API_KEY: "no endpoint" })).toEqual([
    { provider: "gemini", variable: "GOOGLE_API_KEY" },
    { provider: "bedrock", variable: "AWS_PROFILE" },
  ]);
});

describe("proxies", () => {
  test("a call goes through HTTP_PROXY with its login, but not to NO_PROXY's hosts or a local Ollama", async () => {
    const [{ ask, url, calls }, { host, seen }] = [await standIn(), await startProxy()];
    const HTTP_PROXY = `http://me:p%40ss@${host}`;
    await ask("anthropic/m", { HTTP_PROXY });
    await ask("anthropic/m", { HTTP_PROXY, NO_PROXY: "localhost" });
    await ask("ollama/m", { HTTP_PROXY });
    expect(calls).toHaveLength(3);
    expect(seen).toEqual([{ target: `${url}/v1/messages`, login: `Basic ${btoa("me:p@ss")}` }]);
  });

  test("https is tunnelled, and a refusal names the proxy but not its password", async () => {
    const [{ ask, url }, { host, seen }] = [await standIn(), await startProxy()];
    const env = { https_proxy: `me:hunter22@${host}`, ANTHROPIC_BASE_URL: url.replace("http", "https") };
    const thrown = await ask("anthropic/m", env).catch((error: unknown) => error);
    expect(thrown).toMatchObject({ trouble: "unreachable", message: expect.stringMatching(`proxy ${host}.*407`) });
    expect(inspect(thrown)).not.toContain("hunter22");
    expect(seen).toMatchObject([{ target: new URL(url).host }]);
  });

  test.each([
    ["example.com", "https://api.example.com", true],
    ["a.test, .example.com", "https://api.example.com", true],
    ["*.example.com:443", "https://api.example.com", true],
    ["*", "https://api.example.com", true],
    ["192.0.2.0/24", "https://192.0.2.7", true],
    ["::1", "https://[::1]:8000", true],
    ["ample.com", "https://api.example.com", false],
    ["example.com:8443", "https://api.example.com", false],
    ["192.0.2.0/99", "https://192.0.2.7", false],
  ])("NO_PROXY=%s exempts %s: %s", (NO_PROXY, url, exempt) => {
    expect(proxyFor(url, { HTTPS_PROXY: "proxy:3128", NO_PROXY })).toBe(exempt ? undefined : "http://proxy:3128");
  });
});
