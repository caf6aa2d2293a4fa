import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { createServer, type IncomingMessage } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { z } from "zod";
import { resolveOptions } from "../../../config/resolve-options.ts";
import { PRESETS } from "../../../domain/agents/agent.ts";
import type { Model } from "../../../domain/calls/model.ts";
import { messageOf, UsageError } from "../../../domain/fault.ts";
import type { SandboxKind } from "../../../domain/settings.ts";
import { packagePath } from "../../../host/paths.ts";
import { findPrograms } from "../../../runs/draft.ts";
import { DEFAULT_SANDBOX, loadBackend } from "../../../sandbox/backends.ts";
import { type StartOptions, startRun } from "../../launch/start.ts";
import type { Action } from "../flags.ts";
import { INTERRUPTED, say } from "../terminal/terminal.ts";
import { runInTerminal, type TerminalOptions } from "./launch.ts";

/** Enough to expose the examples that pass their vectors and are wrong, and few enough for a short wait. */
const NEW_INPUTS = 30;

type DemoOptions = StartOptions & TerminalOptions;

/** `folder` holds a `corpus/`, and the replies in `scripted/`. */
interface Examples {
  folder: string;
  scripted: string[];
  settings: Partial<StartOptions>;
}

const SKILLS = ["expert", "learner", "novice"];
const ONE_FILE: Examples = { folder: "examples", scripted: [...SKILLS, "lookup-table"], settings: {} };
const PROJECTS: Examples = {
  folder: "examples/projects",
  scripted: SKILLS,
  settings: { project: true, crates: ["adler2@2"] },
};

export const action: Action = async (_, flags) => {
  const options: DemoOptions = await resolveOptions(flags);
  options.differential ??= NEW_INPUTS;
  options.sandbox ??= await anySandbox();
  say("The replies are scripted: no model is called. Building, testing and scoring are real.");
  const [hasOneFile, hasProject] = await Promise.all([hasMatch(ONE_FILE, options), hasMatch(PROJECTS, options)]);
  if (hasProject && !hasOneFile) return runProject(options);
  const projectStatus = hasProject ? await showProject(options) : 0;
  if (projectStatus === INTERRUPTED) return projectStatus;
  if (hasProject) say("\nNow the benchmark itself, on single files.");
  return (await runExamples(ONE_FILE, options)) || projectStatus;
};

/** Projects are not ranked with single files, so this is a run of its own. Standard output keeps to one report. */
async function showProject(options: DemoOptions): Promise<number> {
  say("\nFirst, a translation of several modules with a crate (--project --crates adler2@2), as a run of its own.");
  try {
    return await runProject({ ...options, report: undefined, printsReport: false, differential: 0, rankBy: "pass" });
  } catch (error) {
    // Its crate is all that the demo needs a network for.
    if (!(error instanceof UsageError)) throw error;
    say(`That example is left out. ${error.message}`);
    return 0;
  }
}

async function runProject(options: DemoOptions): Promise<number> {
  if (!(await loadBackend(options.sandbox)).runsAnyAgent) {
    say("The scripted agent is left out, as this sandbox may not be able to confine it.");
    return runExamples(PROJECTS, options);
  }
  say("An agent takes part: it works in the sandbox with a shell, meets a compiler error and repairs it.");
  return withScriptedAgent(packagePath(PROJECTS.folder, "scripted/agent/line_sums"), async (agent) => {
    const status = await runExamples(PROJECTS, options, [agent]);
    if (status === 0) say(`To see the agent's steps: bench show RUN line_sums --model ${agent.name}`);
    return status;
  });
}

function runExamples({ folder, scripted, settings }: Examples, options: DemoOptions, agents: Model[] = []) {
  const models = scripted.map((script): Model => ({
    kind: "replay",
    name: `scripted-${script}`,
    provider: "replay",
    id: packagePath(folder, "scripted", script),
  }));
  const corpus = [packagePath(folder, "corpus")];
  const contestants = [...models, ...agents];
  return runInTerminal(options, (observer) => startRun(corpus, { ...options, ...settings }, observer, contestants));
}

async function hasMatch({ folder }: Examples, { match }: StartOptions): Promise<boolean> {
  const programs = await findPrograms([packagePath(folder, "corpus")], { match }).catch(() => []);
  return programs.length > 0;
}

/** Only the demo may choose the host by itself: all the code that it runs came with this package. */
async function anySandbox(): Promise<SandboxKind> {
  try {
    await (await loadBackend(DEFAULT_SANDBOX)).prepare?.(say);
    return DEFAULT_SANDBOX;
  } catch (noEngine) {
    // With no toolchain either, getting Docker is the one thing to do.
    await (await loadBackend("host")).prepare?.(say).catch(() => Promise.reject(noEngine as Error));
    say(`${messageOf(noEngine).split(". ")[0]}, so the demo falls back to --sandbox host.`);
    return "host";
  }
}

const Request = z.object({ messages: z.array(z.object({ role: z.string() })) });

/**
 * The real built-in agent, whose model is a script that is served on the loopback. `folder` holds the model's turns as
 * `1.md`, `2.md` and so on: what it says, and then a command in a `sh` block.
 */
async function withScriptedAgent<T>(folder: string, use: (agent: Model) => Promise<T>): Promise<T> {
  const server = createServer((request, response) => {
    nextTurn(folder, request).then(
      (stream) => response.writeHead(200, { "content-type": "text/event-stream" }).end(stream),
      (error: unknown) => response.writeHead(400).end(JSON.stringify({ error: { message: messageOf(error) } })),
    );
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  try {
    return await use({
      kind: "agent",
      name: "scripted-agent",
      // The provider for a server on this machine: it needs no key, and takes no proxy.
      provider: "ollama",
      id: "scripted",
      baseUrl: `http://127.0.0.1:${(server.address() as AddressInfo).port}/v1`,
      price: { input: 0, output: 0 },
      agent: {
        name: "built-in",
        preset: "built-in",
        version: PRESETS["built-in"].version,
        maxCalls: 10,
        timeoutSecs: 300,
      },
    });
  } finally {
    server.close();
    server.closeAllConnections();
  }
}

/** As a stream of Chat Completions. */
async function nextTurn(folder: string, request: IncomingMessage): Promise<string> {
  const { messages } = Request.parse(await json(request));
  const turn = messages.filter(({ role }) => role === "assistant").length + 1;
  const [said = "", command] = (await readFile(join(folder, `${turn}.md`), "utf8")).split(/^```(?:sh)?\r?\n/m);
  const shell = command && { name: "shell", arguments: JSON.stringify({ command: command.replaceAll("\r", "") }) };
  const calls = shell && { tool_calls: [{ index: 0, id: `call_${turn}`, type: "function", function: shell }] };
  const delta = { role: "assistant", content: said.trim(), ...calls };
  const chunk = {
    id: `scripted-${turn}`,
    object: "chat.completion.chunk",
    model: "scripted",
    choices: [{ index: 0, delta, finish_reason: shell ? "tool_calls" : "stop" }],
    // As made up as the words. A call with no tokens would have an unknown cost.
    usage: { prompt_tokens: 1000, completion_tokens: 100, total_tokens: 1100 },
  };
  return `data: ${JSON.stringify(chunk)}\n\ndata: [DONE]\n\n`;
}
