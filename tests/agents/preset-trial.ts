/** A real agent translates an example in its box. Only its model's words are scripted. */
import { expect, onTestFinished } from "vitest";
import { type PresetName, PRESETS, type Protocol } from "../../src/domain/agents/agent.ts";
import { type ScriptedAnswer, type ScriptedTurn, startAgentProvider } from "../support/providers/agent-provider.ts";
import { EXAMPLES, read } from "../support/bench.ts";
import { benchJsonHere } from "../support/bench-here.ts";
import { scratch, writeTree } from "../support/folders.ts";

const RUST = read(EXAMPLES, "scripted/expert/checksum/1.md").split(/^```.*\n/m)[1];

const WORK: ScriptedTurn[] = [
  {
    text: "A first try.",
    reasoning: "It is a sum in 16 bits.",
    shell: `cat > src/main.rs <<'EOF'\n${RUST.replace("let mut unread", "let unread")}EOF\ncargo build --release -q`,
  },
  {
    text: "That variable changes.",
    shell: "sed -i 's/let unread/let mut unread/' src/main.rs && echo 65535 3 | cargo run --release -q",
  },
];

/** Agents choose their tools and prompts by a model's name, so these are real ones. */
const MODELS: Record<Protocol, string> = {
  chat: `model = "openai/gpt-4.1"\napi = "chat"`,
  responses: `model = "openai/gpt-6-sol"\napi = "responses"`,
  messages: `model = "anthropic/claude-sonnet-4-6"`,
};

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

export async function expectToTranslate(preset: PresetName, protocol: Protocol): Promise<void> {
  const last =
    preset === "mini-swe-agent" ? { shell: "echo COMPLETE_TASK_AND_SUBMIT_FINAL_OUTPUT" } : { text: "Done." };
  const provider = await startAgentProvider(({ step }) => {
    if (step >= WORK.length) return last;
    return preset === "codex" ? asCodexScript(WORK[step], step) : WORK[step];
  });
  onTestFinished(() => provider.close());
  const config = `[models.asked]\n${MODELS[protocol]}\n[agents.tried]\npreset = "${preset}"\nmodel = "asked"\nmax_calls = 8`;
  const { report } = await benchJsonHere(
    ["start", `${EXAMPLES}/corpus`, "--match", "checksum", "--models", "agent/tried"],
    { cwd: writeTree(scratch(), { "bench.toml": config }), env: provider.env },
  );

  expect(report.results).toMatchObject([
    {
      status: "success",
      attempts: 1,
      agent: { name: preset, version: PRESETS[preset].version, calls: 3, stopped_by: "agent" },
    },
  ]);
  expect(provider.calls.map((call) => call.protocol)).toEqual([protocol, protocol, protocol]);
  const { user, results, body } = provider.calls[2];
  expect(user).toContain("checksum");
  expect(results).toEqual([expect.stringContaining("E0384"), expect.stringContaining("count=2 sum=2")]);
  expect(JSON.stringify(body)).toContain("It is a sum in 16 bits.");
}
