/** The steps that send and collect batches, on a real store, with the official SDKs against the stand-in. */
import { afterEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { collectBatches } from "../../src/activities/batches/collect.ts";
import { submitBatches } from "../../src/activities/batches/submit.ts";
import { OpenRun } from "../../src/activities/open-runs.ts";
import { type ModelCaller, translate } from "../../src/activities/translate.ts";
import { estimateRun } from "../../src/client/cli/estimate.ts";
import { cancelBatches } from "../../src/client/cli/commands/cancel.ts";
import { createRunRef, readyForLaunch } from "../../src/client/launch/ready-for-launch.ts";
import { resolveModels } from "../../src/config/models.ts";
import { resolveOptions } from "../../src/config/resolve-options.ts";
import { estimateTokens } from "../../src/domain/calls/llm.ts";
import { BudgetSpent } from "../../src/domain/fault.ts";
import { listTrialsOfModel } from "../../src/domain/manifest.ts";
import { Meter } from "../../src/models/meter.ts";
import { createRun } from "../../src/runs/create.ts";
import { draftRun } from "../../src/runs/draft.ts";
import { FolderStore } from "../../src/store/folder-store.ts";
import { clientsFor } from "../../src/translators/clients.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { doubler, under } from "../support/programs.ts";
import { OTHER_KEYS, type Script, startBatchServer } from "../support/providers/batch-server.ts";

const NEVER = new AbortController().signal;
const ignore = () => undefined;
const programOf = ({ user }: { user: string }) => /\/\* program (\w+)/.exec(user)?.[1];
const echo: Script["answer"] = (request) => ({ text: `For ${programOf(request)}.` });

afterEach(() => void vi.unstubAllEnvs());

function useKey(key: string) {
  for (const name of ["OPENAI_API_KEY", "ANTHROPIC_API_KEY"]) vi.stubEnv(name, key);
}

/** Gives what moves the clock on. Nothing else does. */
function stopClock() {
  vi.useFakeTimers({ toFake: ["Date"] });
  onTestFinished(() => void vi.useRealTimers());
  return (ms: number) => vi.setSystemTime(Date.now() + ms);
}

/** Three programs. Output alone is priced: a reply of 50 tokens costs $0.05 in a batch, and one of 1,000 $1. */
async function draftOf(models: string[], flags: object, own = "") {
  const tables = models.map((name) => `[models."${name}"]\nprice = { input = 0, output = 2000 }\n${own}\n`);
  const programs = ["a", "b", "c"].map((name) => under(`corpus/${name}`, doubler(`program ${name}`)));
  const cwd = writeTree(scratch(), Object.assign({ "bench.toml": tables.join("") }, ...programs));
  const options = await resolveOptions({ config: `${cwd}/bench.toml`, maxTokens: 1000, ...flags });
  return draftRun([`${cwd}/corpus`], resolveModels(options, ignore), options, ignore);
}

async function setUp(models: string[], script: Partial<Script> = {}, flags = {}) {
  const server = await startBatchServer({ answer: echo, ...script });
  onTestFinished(server.close);
  for (const [name, value] of Object.entries(server.env)) vi.stubEnv(name, value);
  vi.stubEnv("no_proxy", "127.0.0.1");
  const stored = await createRun(await draftOf(models, { batch: true, ...flags }), { out: scratch() });

  /** As a new process would. */
  const launch = async () => {
    const ref = createRunRef(stored, "queue");
    await readyForLaunch(stored, ref);
    const run = new OpenRun(stored.manifest, stored.records, ref.launch);
    const meter = new Meter(new FolderStore(scratch()), NEVER);
    const caller = {
      workerContext: { emit: ignore, stopping: NEVER },
      clientFor: clientsFor([], { commands: {} }),
      meter,
    } as ModelCaller;
    const first = { run: ref, round: 1, attempt: 1, maxAttempts: 1, skipTests: false, checked: true };
    const attempts = (model: number) => listTrialsOfModel(run.manifest, model).map((key) => ({ ...key, ...first }));
    /** For each trial: `waits`, its reply, or its error. */
    const pass = (model = 0) =>
      Promise.all(
        attempts(model).map((at) =>
          translate(caller, run, at, NEVER).then(
            async ({ waits }) => (waits ? "waits" : (await run.records.step(at, "reply"))?.response.content),
            (error: Error) => error.message,
          ),
        ),
      );
    const submit = (model = 0) => submitBatches(caller, run, model, NEVER);
    const collect = (model = 0) => collectBatches(caller, run, model);
    const send = (model = 0) => pass(model).then(() => submit(model));
    const wave = () => send().then(() => collect());
    return { run, pass, submit, collect, send, wave };
  };
  const sizes = () => server.batches.map(({ requests }) => requests.length);
  return { server, stored, launch, sizes, ...(await launch()) };
}

const ANSWERED = ["For a.", "For b.", "For c."];

describe.each([
  ["openai/scripted", "chat"],
  ["openai/scripted", "responses"],
  ["anthropic/scripted", "chat"],
])("%s (OPENAI_API=%s)", (model, api) => {
  test("each reply reaches its own trial, with its prompt, at half the price", async () => {
    vi.stubEnv("OPENAI_API", api);
    const { run, wave, pass, submit, sizes } = await setUp([model]);
    await wave();
    expect(await pass()).toEqual(ANSWERED);
    expect(await submit()).toEqual({ isDone: true });
    expect(sizes()).toEqual([3]);
    const [{ reply }] = await run.records.attempts({ model: 0, program: 1, sample: 1 });
    expect(reply).toMatchObject({ costUsd: 0.05, response: { inputTokens: 100, sent: { model: "scripted" } } });
    expect(reply.prompt?.user).toContain("program b");
  });
});

describe.each(["openai/scripted", "anthropic/scripted"])("%s", (model) => {
  test("a request that expires or fails is sent three times, and one that is refused once; a resume tries again", async () => {
    const results = {
      a: "expired",
      b: { status: 500, message: "Oops" },
      c: { status: 400, message: "Not that" },
    } as const;
    let isMended = false;
    const answer: Script["answer"] = (request, batch) =>
      isMended ? echo(request, batch) : results[programOf(request) as "a"];
    const { wave, pass, submit, sizes, launch } = await setUp([model], { answer });
    for (let waves = 0; waves < 3; waves++) await wave();
    expect((await pass()).join("\n")).toMatch(/in 3 batches.*expired.*\n.*in 3 batches.*Oops.*\n.*Not that/);
    expect(await submit()).toEqual({ isDone: true });
    expect(sizes()).toEqual([3, 2, 2]);

    isMended = true;
    const resumed = await launch();
    await resumed.wave();
    expect(await resumed.pass()).toEqual(ANSWERED);
  });

  test("a refused temperature is left out, and a prompt past the window is the reply", async () => {
    const answer: Script["answer"] = (request, batch) => {
      if (request.body.temperature !== undefined) return { status: 400, message: "temperature is not supported" };
      return programOf(request) === "a" ? { status: 400, message: "prompt is too long" } : echo(request, batch);
    };
    const { run, wave, pass } = await setUp([model.replace("anthropic/", "anthropic/claude-3-")], { answer });
    await wave();
    await wave();
    expect(await pass()).toEqual(["", "For b.", "For c."]);
    const [{ reply }] = await run.records.attempts({ model: 0, program: 0, sample: 1 });
    expect(reply).toMatchObject({ costUsd: 0, response: { finish: "context_length" } });
  });

  test("a limit that does not fit the window is lowered, and is not charged to the model", async () => {
    const message =
      "The maximum context length is 1500 tokens, but you asked for 1700: 700 in the messages, 1000 in the completion.";
    const answer: Script["answer"] = (request, batch) =>
      Number(request.body.max_tokens) > 800 ? { status: 400, message } : echo(request, batch);
    const { wave, pass, server } = await setUp([model], { answer });
    await wave();
    await wave();
    expect(await pass()).toEqual(ANSWERED);
    expect(server.batches.map(({ requests }) => requests[0].body.max_tokens)).toEqual([1000, 512]);
  });

  test.each([
    ["is asked for again with a higher one", 980, "Whole.", 562],
    ["stands if no higher one is taken, and is not bought again", 520, "Cut", 512],
  ])("a reply that a halved limit cut %s, across a resume", async (_, most, content, outputTokens) => {
    const answer: Script["answer"] = ({ body }) => {
      if (Number(body.max_tokens) > most) return { status: 400, message: "max_tokens is too large" };
      return body.max_tokens === 512 ? { text: "Cut", cutAt: 512 } : { text: "Whole." };
    };
    const { wave, launch, run, server } = await setUp([model], { answer }, { match: "a$" });
    await wave();
    await wave();
    const resumed = await launch();
    while ((await resumed.pass()).includes("waits")) await resumed.wave();
    const [{ reply }] = await run.records.attempts({ model: 0, program: 0, sample: 1 });
    expect(reply.response).toMatchObject({ content, outputTokens });
    expect(server.batches.filter(({ requests }) => requests[0].body.max_tokens === 512)).toHaveLength(1);
  });

  test("a batch whose id never arrived is found among others of its size, and is not bought again", async () => {
    let hasEnded = false;
    const models = [model, `${model}-2`, `${model}-3`];
    const { send, launch, sizes } = await setUp(models, { afterCreating: () => 502, hasEnded: () => hasEnded });
    for (const index of models.keys()) await send(index);

    const resumed = await launch();
    await resumed.send();
    expect(await resumed.collect()).toHaveProperty("waitMs");
    hasEnded = true;
    for (const index of models.keys()) {
      expect(await resumed.collect(index)).toEqual({});
      expect(await resumed.pass(index)).toEqual(ANSWERED);
    }
    expect(sizes()).toEqual([3, 3, 3]);
  });

  test("a batch that was never created is sent again only once it cannot still be on its way", async () => {
    let status: number | undefined = 502;
    const { send, collect, wave, pass, sizes } = await setUp([model], { beforeCreating: () => status });
    await send();
    status = undefined;
    expect(await wave()).toHaveProperty("waitMs");
    expect(sizes()).toEqual([]);

    stopClock()(11 * 60_000);
    expect(await collect()).toEqual({});
    await wave();
    expect(await pass()).toEqual(ANSWERED);
  });

  test("a batch that the provider refuses outright can be sent again at once", async () => {
    let status: number | undefined = 429;
    const { send, wave, pass } = await setUp([model], { beforeCreating: () => status });
    await expect(send()).rejects.toMatchObject({ trouble: "busy" });
    status = undefined;
    await wave();
    expect(await pass()).toEqual(ANSWERED);
  });

  test("results that come cut short are fetched again, not bought again", async () => {
    let from = 1;
    const { wave, pass, sizes } = await setUp([model], { download: (lines) => lines.slice(from) });
    expect(await wave()).toHaveProperty("waitMs");
    from = 0;
    await wave();
    expect(await pass()).toEqual(ANSWERED);
    expect(sizes()).toEqual([3]);
  });

  test.each<[string, (line: Record<string, unknown>) => unknown]>([
    ["is no JSON", () => undefined],
    ["names no request", ({ custom_id, ...line }) => line],
    ["holds nothing", ({ custom_id }) => ({ custom_id })],
    ["has a reply of another shape", (line) => ({ ...line, response: { body: {} }, result: { type: "new" } })],
  ])("a line that %s costs only its own request, and its results are not deleted", async (_, spoil) => {
    const download = (lines: string[]) =>
      lines.map((line) => (line.includes("For b.") ? `${JSON.stringify(spoil(JSON.parse(line))) ?? "oops"}\n` : line));
    const { wave, pass, server } = await setUp([model], { download });
    expect(await wave()).toEqual({});
    expect(await pass()).toEqual(["For a.", expect.stringMatching(/^waits$|cannot be read/), "For c."]);
    expect(server.kept()).toEqual([expect.stringContaining("batch_1")]);
  });

  test("a line whose error is only a string costs only its own request", async () => {
    const answer: Script["answer"] = (request, batch) =>
      programOf(request) === "b" ? "expired" : echo(request, batch);
    const odd = { response: null, error: "It broke.", result: { type: "errored", error: "It broke." } };
    const download = (lines: string[]) =>
      lines.map((line) => (line.includes("expired") ? `${JSON.stringify({ ...JSON.parse(line), ...odd })}\n` : line));
    const { wave, pass, sizes } = await setUp([model], { answer, download });
    for (let waves = 0; waves < 3; waves++) await wave();
    expect(await pass()).toEqual(["For a.", expect.stringContaining("It broke."), "For c."]);
    expect(sizes()).toEqual([3, 1, 1]);
  });

  test("results that stop in the middle of a line are fetched again", async () => {
    const { wave, server } = await setUp([model], { download: (lines) => [lines.join("").slice(0, -20)] });
    expect(await wave()).toHaveProperty("waitMs");
    expect(server.kept()).not.toEqual([]);
  });

  test("prompts and results are deleted at the provider, but only once the replies are stored", async () => {
    const { send, collect, pass, run, server } = await setUp([model]);
    await send();
    const full = vi.spyOn(run.batches, "removeWanted").mockRejectedValue(new Error("The disk is full."));
    await expect(collect().finally(() => full.mockRestore())).rejects.toThrow("disk is full");
    expect(server.kept()).not.toEqual([]);
    await collect();
    expect([await pass(), server.kept()]).toEqual([ANSWERED, []]);
  });

  test("what could not be deleted holds up nothing, and a resume deletes it", async () => {
    let status: number | undefined = 500;
    const { wave, pass, launch, server } = await setUp([model], { beforeDeleting: () => status });
    expect([await wave(), await pass()]).toEqual([{}, ANSWERED]);
    expect(server.kept()).not.toEqual([]);
    status = undefined;
    await (await launch()).collect();
    expect(server.kept()).toEqual([]);
  });

  test.each([502, undefined])("another account's key is refused, and buys nothing again (%s)", async (status) => {
    const { send, launch, sizes, server } = await setUp([model], { afterCreating: () => status });
    await send();
    stopClock()(11 * 60_000);
    useKey(OTHER_KEYS.otherAccount);
    const refusal = { trouble: "denied", message: expect.stringContaining("workspace that sent it") };
    await expect((await launch()).collect()).rejects.toMatchObject(refusal);

    useKey(OTHER_KEYS.sameAccount);
    const resumed = await launch();
    await resumed.collect();
    expect([await resumed.pass(), sizes(), server.kept()]).toEqual([ANSWERED, [3], []]);
  });

  test("a new key of the same account settles a batch that was never created, and deletes no other", async () => {
    const statuses = [undefined, 502];
    const script = { beforeCreating: () => statuses.shift(), hasEnded: () => false };
    const { send, launch, server } = await setUp([model, `${model}-2`], script);
    await send(0);
    const ofTheFirst = server.kept();
    await send(1);
    stopClock()(11 * 60_000);
    useKey(OTHER_KEYS.sameAccount);
    expect(await (await launch()).collect(1)).toEqual({});
    expect(server.kept()).toEqual(ofTheFirst);
  });

  test("cancelling keeps the finished reply, and a resume buys only the others", async () => {
    let hasEnded = false;
    const { send, stored, launch, sizes } = await setUp([model], { hasEnded: () => hasEnded });
    await send();
    expect(await cancelBatches(stored, { commands: {}, named: {} }, ignore)).toEqual({ found: 1, left: 0 });
    const resumed = await launch();
    expect(await resumed.pass()).toEqual(["For a.", "waits", "waits"]);
    hasEnded = true;
    await resumed.wave();
    expect(sizes()).toEqual([3, 2]);
  });

  test("a batch that is cancelled at the provider stops its model", async () => {
    const { wave, send, pass } = await setUp([model], { afterCreating: (batch) => void (batch.isCancelled = true) });
    await wave();
    expect(await pass()).toEqual(["For a.", "waits", "waits"]);
    await expect(send()).rejects.toThrow("cancelled at the provider");
  });
});

test("cancel leaves alone an Anthropic batch that may be someone else's", async () => {
  const { send, stored, server } = await setUp(["anthropic/scripted"], {
    afterCreating: () => 502,
    hasEnded: () => false,
  });
  await send();
  expect(await cancelBatches(stored, { commands: {}, named: {} }, ignore)).toEqual({ found: 1, left: 1 });
  expect(server.batches[0].isCancelled).toBeUndefined();
});

test("of two workers that claim the same batch, one wins", async () => {
  const { send, run } = await setUp(["openai/scripted"]);
  await send();
  const [batch] = await run.batches.ofModel(0);
  expect(await run.batches.claim({ ...batch, token: "another" }, [])).toBe(false);
  expect(await run.batches.requests(batch)).toHaveLength(3);
});

describe("OpenAI's queue", () => {
  const failure = (limit: number) => ({
    code: "token_limit_exceeded",
    message: `Too many tokens are queued for it. Limit: ${limit.toLocaleString("en")} enqueued tokens.`,
  });
  const HOUR_MS = 60 * 60_000;

  test("is waited for while others fill it, longer each time, and then takes whole waves again", async () => {
    const skip = stopClock();
    let isFull = true;
    const afterCreating: Script["afterCreating"] = (batch) => void (isFull && (batch.failure = failure(2e6)));
    const { wave, send, pass, sizes, server } = await setUp(["openai/scripted"], { afterCreating });
    for (const waitMs of [400, 800, 1600, 3200]) {
      await wave();
      expect(await send()).toEqual({ waitMs });
      skip(waitMs);
    }
    isFull = false;
    await wave();
    await wave();
    expect([await pass(), sizes(), server.kept()]).toEqual([ANSWERED, [3, 2, 1, 1, 1, 2], []]);
  });

  test("stops the model when it has been full for two days", async () => {
    const skip = stopClock();
    const afterCreating: Script["afterCreating"] = (batch) => void (batch.failure = failure(2e6));
    const { wave, send } = await setUp(["openai/scripted"], { afterCreating });
    for (const hours of [47, 2, 1]) {
      await wave();
      skip(hours * HOUR_MS);
    }
    await expect(send()).rejects.toThrow("full for two days");
  });

  test.each([
    ["two requests is sent two at once", 2.5, ANSWERED, [3, 2, 1]],
    ["no request ends each trial in an error", 0.5, Array(3).fill(expect.stringContaining("Limit")), [3, 1, 1, 1]],
  ])("that holds %s", async (_, holds, replies, expected) => {
    const afterCreating: Script["afterCreating"] = (batch) => {
      const prompts = batch.requests[0].body.messages as { content: string }[];
      const tokens = estimateTokens(prompts.map(({ content }) => content).join(""));
      if (batch.requests.length > holds) batch.failure = failure(Math.round(holds * tokens));
      return undefined;
    };
    const { wave, pass, sizes } = await setUp(["openai/scripted"], { afterCreating });
    for (let waves = 0; waves < 4; waves++) await wave();
    expect([await pass(), sizes()]).toEqual([replies, expected]);
  });
});

test("a batch that fails as a whole stops its model, in the provider's words", async () => {
  const afterCreating: Script["afterCreating"] = (batch) => void (batch.failure = { message: "No batches for it." });
  const { wave, send } = await setUp(["openai/scripted"], { afterCreating });
  await wave();
  await expect(send()).rejects.toThrow("No batches for it.");
});

test("--max-cost reserves each reply at its longest, across models and launches, and gives back the rest", async () => {
  const { send, launch, sizes } = await setUp(["openai/scripted", "anthropic/scripted"], {}, { maxCost: 2.07 });
  await send(0);
  expect(sizes()).toEqual([2]);

  const resumed = await launch();
  expect(await resumed.run.ledger.total()).toBeCloseTo(2);
  expect(await resumed.send(1)).toHaveProperty("waitMs");
  await resumed.collect(0);
  expect(await resumed.run.ledger.total()).toBeCloseTo(0.1);
  await resumed.send(1);
  expect(sizes()).toEqual([2, 1]);
});

test("a budget that covers no reply sends nothing", async () => {
  const { send, sizes } = await setUp(["openai/scripted"], {}, { maxCost: 0.9 });
  await expect(send()).rejects.toThrow(BudgetSpent);
  expect(sizes()).toEqual([]);
});

test("--dry-run gives half the price", async () => {
  const [direct, batched] = await Promise.all(
    ["false", "true"].map((is) => draftOf(["openai/m"], {}, `batch = ${is}`)),
  );
  const [whole, half] = await Promise.all([estimateRun(direct), estimateRun(batched)]);
  expect(half.cost_usd).toEqual(whole.cost_usd?.map((usd) => usd / 2));
  expect(direct.models[0]).not.toHaveProperty("batch");
});

test("a provider with no batch API is refused, and a contestant that makes no calls is not", async () => {
  await expect(draftOf(["ollama/m"], { batch: true })).rejects.toThrow("ollama/m cannot be called in batches");
  expect((await draftOf(["baseline/c2rust"], { batch: true })).models[0]).not.toHaveProperty("batch");
});
