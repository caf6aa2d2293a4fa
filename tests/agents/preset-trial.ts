/** A real agent translates an example in its box. Only its model's words are scripted. */
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished } from "vitest";
import { RESUME_MESSAGE } from "../../src/agents/resume-message.ts";
import { type PresetName, PRESETS, type Protocol } from "../../src/domain/agents/agent.ts";
import {
  type AgentProvider,
  type ProviderCall,
  type ScriptedAnswer,
  type ScriptedTurn,
  startAgentProvider,
} from "../support/providers/agent-provider.ts";
import { everyProvider } from "../support/providers/cloud-stand-ins.ts";
import { EXAMPLES, read, startBench, until } from "../support/bench.ts";
import { benchJsonHere } from "../support/bench-here.ts";
import { scratch, writeTree } from "../support/folders.ts";

const RUST = read(EXAMPLES, "scripted/expert/checksum/1.md").split(/^```.*\n/m)[1];

/** The first step makes a file with a random name, which shows whether it ran again. */
const WORK: ScriptedTurn[] = [
  {
    text: "A first try.",
    reasoning: "It is a sum in 16 bits.",
    shell: `cat > src/main.rs <<'EOF'\n${RUST.replace("let mut unread", "let unread")}EOF\nmktemp | tee name\ncargo build --release -q`,
  },
  {
    text: "That variable changes.",
    shell:
      "sed -i 's/let unread/let mut unread/' src/main.rs && echo 65535 3 | cargo run --release -q && ls $(cat name)",
  },
];

/** Agents choose their tools and prompts by a model's name, so these are real ones. */
const MODELS: Record<Protocol, string> = {
  chat: `model = "openai/gpt-4.1"\napi = "chat"`,
  responses: `model = "openai/gpt-6-sol"\napi = "responses"`,
  messages: `model = "anthropic/claude-sonnet-4-6"`,
};

/** The first start also installs the agent. */
const INSTALL_SECS = 1200;

/** Or else a script that is slow on a busy machine is reported as still running. */
const WAIT_LONG = `// @exec: {"yield_time_ms": 60000}`;

/** To the models that it knows, Codex offers one free-form tool, whose JavaScript calls the others. */
function asCodexScript({ shell, reasoning = "" }: ScriptedTurn, step: number): ScriptedAnswer {
  const input = `text((await tools.exec_command(${JSON.stringify({ cmd: shell, yield_time_ms: 30_000 })})).output)`;
  const output = [
    {
      type: "reasoning",
      id: `rs_${step}`,
      summary: [{ type: "summary_text", text: reasoning }],
      encrypted_content: "x",
    },
    {
      type: "custom_tool_call",
      id: `ctc_${step}`,
      call_id: `call_${step}`,
      name: "exec",
      input: `${WAIT_LONG}\n${input}`,
    },
  ];
  const usage = { input_tokens: 100, output_tokens: 50, total_tokens: 150 };
  return {
    events: [{ type: "response.completed", response: { id: `resp_${step}`, status: "completed", output, usage } }],
  };
}

/** The last call is answered once `mayEnd` settles. */
async function prepareTrial(preset: PresetName, model: string, mayEnd?: Promise<void>) {
  const last =
    preset === "mini-swe-agent" ? { shell: "echo COMPLETE_TASK_AND_SUBMIT_FINAL_OUTPUT" } : { text: "Done." };
  const provider = await startAgentProvider(async ({ step }) => {
    if (step < WORK.length) return preset === "codex" ? asCodexScript(WORK[step], step) : WORK[step];
    await mayEnd;
    return last;
  });
  onTestFinished(() => provider.close());
  const config = `[models.asked]\n${model}\n[agents.tried]\npreset = "${preset}"\nmodel = "asked"\nmax_calls = 8`;
  const env = await everyProvider(provider.url);
  return { provider, launch: { cwd: writeTree(scratch(), { "bench.toml": config }), env } };
}

const START = ["start", `${EXAMPLES}/corpus`, "--match", "checksum", "--models", "agent/tried"];

function expectPass(results: unknown, { calls }: AgentProvider, preset: PresetName, protocol: Protocol): void {
  expect(results).toMatchObject([
    {
      status: "success",
      attempts: 1,
      agent: { name: preset, version: PRESETS[preset].version, calls: 3, stopped_by: "agent" },
    },
  ]);
  expect(new Set(calls.map((call) => call.protocol))).toEqual(new Set([protocol]));
  const last = calls[calls.length - 1];
  const [madeFile] = /\/tmp\.\w{10}/.exec(calls[1].results[0]) ?? ["no file"];
  expect(last.user).toContain("checksum");
  expect(last.results).toEqual([expect.stringContaining("E0384"), expect.stringContaining("count=2 sum=2")]);
  expect(last.results[1]).toContain(madeFile);
  expect(JSON.stringify(last.body)).toContain("It is a sum in 16 bits.");
}

export async function expectToTranslate(
  preset: PresetName,
  protocol: Protocol,
  model = MODELS[protocol],
): Promise<void> {
  const { provider, launch } = await prepareTrial(preset, model);
  const { report } = await benchJsonHere(START, launch);
  expectPass(report.results, provider, preset, protocol);
  expect(provider.calls).toHaveLength(3);
}

/** `bench` is killed once the second reply is stored, while its command builds. */
export async function expectToResume(preset: PresetName, protocol: Protocol): Promise<void> {
  let letEnd = () => {};
  const { provider, launch } = await prepareTrial(
    preset,
    MODELS[protocol],
    new Promise((resolve) => (letEnd = resolve)),
  );
  const { child, finished, stderr } = startBench(START, launch);
  const runs = join(launch.cwd, "runs");
  const isStored = () =>
    provider.calls.length >= 2 &&
    readdirSync(runs, { recursive: true }).some((path) => String(path).endsWith("/2.answer.json"));
  await until("the second reply is stored", () => isStored() || child.exitCode !== null, INSTALL_SECS);
  expect(child.exitCode, stderr()).toBeNull();
  child.kill("SIGKILL");
  await finished;
  letEnd();

  const { report } = await benchJsonHere(START, launch);
  expectPass(report.results, provider, preset, protocol);
  // On a busy machine the third call may have been in flight.
  expect(provider.calls.map(({ step }) => step).join()).toMatch(/^0,1,2(,2)?$/);
  const [before, after] = [provider.calls[1], provider.calls[provider.calls.length - 1]].map(readByModel);
  expect({ ...after, items: after.items.slice(0, before.items.length) }).toEqual(before);
  expect(JSON.stringify(after)).not.toContain(RESUME_MESSAGE);
}

/** Without the cache marks, which move on at each call. A text may be put in a block only to carry one. */
function readByModel({ body }: ProviderCall): { items: unknown[] } {
  const { system, instructions, tools, input, messages } = body;
  const plain = (name: string, value: unknown) => {
    if (name === "cache_control" || name === "prompt_cache_breakpoint") return undefined;
    return name === "content" && typeof value === "string" ? [{ type: "text", text: value }] : value;
  };
  return JSON.parse(JSON.stringify({ system, instructions, tools, items: input ?? messages }, plain));
}
