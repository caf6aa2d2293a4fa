import { join } from "node:path";
import { expect, test } from "vitest";
import { resolveModels } from "../../src/config/models.ts";
import { Flags } from "../../src/config/options.ts";
import { resolveOptions } from "../../src/config/resolve-options.ts";
import { toSettings } from "../../src/config/run-settings.ts";
import { UsageError } from "../../src/domain/fault.ts";
import { scratch, writeTree } from "../support/folders.ts";

const folder = scratch();

function read(toml: string | Buffer, flags: Record<string, unknown> = {}) {
  writeTree(folder, { "bench.toml": toml, "terse.md": "Be terse.", "empty.md": "\n" });
  return resolveOptions({ config: join(folder, "bench.toml"), ...flags });
}
const contestants = async (toml: string, flags = {}) => resolveModels(await read(toml, flags), () => undefined);

const FILE = `max_retries = 3 # naïve
[models.local-qwen]
model = "openai/qwen3-coder"
base_url = "http://localhost:8000/v1"
api_key_env = "VLLM_KEY"
api = "chat"
headers = { Authorization = "Token \${GATE}", X-Title = "bench" }
system_prompt = "terse.md"
price = { input = 0.2, output = 0.8, cache_write = 1 }
extra_body = { top_p = 0.9, stop = """é
""" }
concurrency = 2
requests_per_minute = 30
[caps]
memory_mb = 4096
`;

test("a named model has its server, prompt, price, limits and extra fields", async () => {
  expect(await contestants(FILE)).toEqual([
    {
      kind: "model",
      name: "local-qwen",
      provider: "openai",
      id: "qwen3-coder",
      temperature: 0.2,
      baseUrl: "http://localhost:8000/v1",
      apiKeyEnv: "VLLM_KEY",
      api: "chat",
      headers: { Authorization: "Token ${GATE}", "X-Title": "bench" },
      systemPrompt: "Be terse.",
      price: { input: 0.2, output: 0.8, cacheWrite: 1 },
      extraBody: { top_p: 0.9, stop: "é\n" },
      concurrency: 2,
      requestsPerMinute: 30,
    },
  ]);
  expect(toSettings(await read(FILE))).toMatchObject({ maxAttempts: 3, caps: { memoryMb: 4096, diskMb: 512 } });
});

test.each([
  ["a byte-order mark", Buffer.from(`\uFEFF${FILE}`)],
  ["CRLF", Buffer.from(FILE.replaceAll("\n", "\r\n"))],
  ["UTF-16 and CRLF", Buffer.from(`\uFEFF${FILE.replaceAll("\n", "\r\n")}`, "utf16le")],
  ["big-endian UTF-16", Buffer.from(`\uFEFF${FILE}`, "utf16le").swap16()],
])("the file reads the same with %s", async (_, bytes) => {
  expect(await read(bytes)).toEqual(await read(FILE));
});

test("a file in two encodings is refused at the line", async () => {
  const mixed = Buffer.concat([Buffer.from('match = "é"\n'), Buffer.from("# é", "latin1")]);
  await expect(read(mixed)).rejects.toThrow("line 2 is not valid UTF-8");
});

test("every flag but the key, the file itself and --trust is a setting", async () => {
  const refused = [];
  for (const flag of Object.keys(Flags.shape)) {
    const key = flag.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
    const outcome = await read(`${key} = [[]]`).catch(String);
    if (!/must be/.test(String(outcome))) refused.push(key);
  }
  expect(refused).toEqual(["api_key", "config", "trust"]);
});

test("flags beat a model's own settings, which beat the rest of the file", async () => {
  const toml =
    'temperature = 0.1\nmax_tokens = 1\nreasoning_effort = "low"\n[models.m]\ntemperature = 0.3\nmax_tokens = 2';
  expect(await contestants(toml, { temperature: "0.7" })).toMatchObject([
    { temperature: 0.7, maxTokens: 2, reasoningEffort: "low" },
  ]);
});

test("a flag beats the file's opposite", async () => {
  const flags = { model: "b", fromC2rust: true, fresh: true };
  expect(await read('models = ["a"]\nfrom_c = true\nresume = "old"', flags)).toMatchObject({
    ...flags,
    models: undefined,
    fromC: false,
    resume: undefined,
  });
});

test.each(['models = ["replay/r"]', '[models.old]\nmodel = "replay/r"', '[models."replay/r"]'])(
  "a replay's folder is beside the file in %j",
  async (toml) => {
    expect(await contestants(toml)).toMatchObject([{ provider: "replay", id: join(folder, "r") }]);
  },
);

test.each([
  ["max-retries = 3", "max-retries is not a setting. Did you mean max_retries?"],
  ["MAX_TOKENS = 3", "Did you mean max_tokens?"],
  ["max_token = 3", "Did you mean max_tokens?"],
  ["samples = 0", "samples must be a whole number from 1"],
  ["[model.a]", "[models.NAME]"],
  ["[cap]", "Did you mean caps?"],
  ["[caps]\nmemory = 1", "caps.memory is not a setting. Did you mean memory_mb?"],
  ["[models.a]\nbaseurl = 1", "models.a.baseurl is not a setting. Did you mean base_url?"],
  ["[models.a]\nsamples = 3", "models.a.samples belongs at the top"],
  ["[models.gpt-5.2]", '[models."gpt-5.2"]'],
  ["[models.a]\nprice = { input = 1 }", "models.a.price.output is missing"],
  ["[models.a]\nprice = { input = 1, ouput = 1 }", "Did you mean output?"],
  ['[models.a]\nsystem_prompt = "absent.md"', "models.a.system_prompt must name a file"],
  ['[models.a]\nuser_prompt = "empty.md"', "empty.md, which is empty"],
  ["[models.a]\nextra_body = { stream = false }", "models.a.extra_body.stream must be left"],
  ["[models.a]\nextra_body = { top_p = nan }", "extra_body.top_p must be something that JSON can hold"],
  ['[models.a]\nheaders = { "X Y" = "z" }', "name of an HTTP header"],
  ['api_key = "hunter2"', "api_key must not be in a file"],
  ['OPENAI_API_KEY = "hunter2"', "must not be in a file"],
  ["\napi_key = hunter2", "line 2"],
  ['[models.a]\napi_key = "hunter2"', "models.a.api_key must not be in a file"],
  ['[models.a]\napi_key_env = "sk-hunter2"', "and not a key"],
  ['[models.a]\napi_key_env = "gsk_hunter2hunter2hunter2"', "and not a key"],
  ['[models.a]\nbase_url = "http://me:hunter2@localhost/v1"', "base_url must have no user"],
  ['[models.a]\nbase_url = "http://localhost/v1?key=hunter2"', "base_url must have no user"],
  ['[models.a]\nheaders = { x-api-key = "hunter2" }', "headers.x-api-key must not hold a secret"],
  ['[models.a]\nextra_body = { via = { api_key = "hunter2" } }', "extra_body.via must not hold a key"],
])("%j is refused with %j", async (toml, said) => {
  const error = await read(toml).catch((thrown: unknown) => thrown);
  expect(error).toBeInstanceOf(UsageError);
  expect(String(error)).toContain(join(folder, "bench.toml"));
  expect(String(error)).toContain(said);
  expect(String(error)).not.toContain("hunter2");
});

test("a slip in a named model's name is pointed out", async () => {
  const said: string[] = [];
  resolveModels(await read(FILE, { models: "local-qwn" }), (line) => said.push(line));
  expect(said).toEqual([expect.stringContaining("Did you mean local-qwen?")]);
});

test("--api-key stays with --provider", async () => {
  const flags = { model: "anthropic/claude-sonnet-4.6", apiKey: "k" };
  expect(await contestants("", { ...flags, provider: "openrouter" })).toMatchObject([
    { provider: "openrouter", id: "anthropic/claude-sonnet-4.6" },
  ]);
  await expect(contestants("", { ...flags, provider: "openai" })).rejects.toThrow("would go to anthropic");
});
