/** A coding agent as a contestant: its settings, and what is kept of each attempt. */
import { z } from "zod";
import { File } from "../files.ts";
import type { ProgramInfo } from "../program.ts";

/** The APIs that an agent may speak: OpenAI's Chat Completions and Responses, and Anthropic's Messages. */
export const Protocol = z.enum(["chat", "responses", "messages"]);
export type Protocol = z.infer<typeof Protocol>;

/** `built-in` is ours, with one shell tool. The others are installed into a layer of the image. */
export const PresetName = z.enum(["built-in", "mini-swe-agent", "codex", "claude-code"]);
export type PresetName = z.infer<typeof PresetName>;

interface Preset {
  /** What is installed unless bench.toml names another. The built-in agent has only this one. */
  version: string;
  /** Those that it speaks. */
  protocols: Protocol[];
  /** Chat is its default, which it leaves only for a model that takes no tools there. */
  prefersChat?: true;
}

/** src/agents/presets.ts says how each is installed and started. */
export const PRESETS: Record<PresetName, Preset> = {
  // Its version rises with any change to its wording or behaviour, so that rows of different scaffolds never merge.
  "built-in": { version: "2", protocols: ["responses", "messages", "chat"] },
  "mini-swe-agent": { version: "2.4.6", protocols: ["chat", "messages", "responses"], prefersChat: true },
  codex: { version: "0.177.3", protocols: ["responses"] },
  "claude-code": { version: "2.1.353", protocols: ["messages"] },
};

/** Not a range or a tag such as `latest`, under which one name would come to mean two agents. */
export const EXACT_VERSION = /^\d+\.\d+\.\d+[\w.-]*$/;

/** For each attempt. Reaching one ends the attempt, and what the agent has left by then is graded. */
export const AgentLimits = z.object({
  maxCalls: z.number().int().positive(),
  /** USD. */
  maxCost: z.number().positive().optional(),
  /** The agent's own time: waiting for its model or for a processor does not count. */
  timeoutSecs: z.number().positive(),
});
export type AgentLimits = z.infer<typeof AgentLimits>;

export const AgentSettings = AgentLimits.extend({
  /** If given, `maxCalls` is for each so many lines of the program. `limitsFor` gives the limits of an attempt. */
  callsPerLines: z.number().int().positive().optional(),
  /** The same for `timeoutSecs`. */
  secsPerLines: z.number().int().positive().optional(),
  /** The preset's name, or for a user's own agent that of its table in bench.toml. */
  name: z.string(),
  /** The preset's version, or the hash of a user's command and files. */
  version: z.string(),
  preset: PresetName.optional(),
  command: z.array(z.string()).min(1).optional(),
  /** What the words of `command` name beside bench.toml. */
  files: z.array(File).optional(),
});
export type AgentSettings = z.infer<typeof AgentSettings>;

/** The limits of one attempt at a program. Lines that are left over count as a whole share. */
export function limitsFor(agent: AgentSettings, { lines = 0 }: Pick<ProgramInfo, "lines">): AgentLimits {
  const shares = (perLines = Infinity) => Math.max(1, Math.ceil(lines / perLines));
  return {
    maxCalls: agent.maxCalls * shares(agent.callsPerLines),
    maxCost: agent.maxCost,
    timeoutSecs: agent.timeoutSecs * shares(agent.secsPerLines),
  };
}

/** The built-in agent is part of the release, so a run of an earlier release goes on with this one's. */
export function laterVersionOf({ preset, version }: AgentSettings): string | undefined {
  return preset === "built-in" && version !== PRESETS[preset].version ? PRESETS[preset].version : undefined;
}

/** Such as `1+2`, for work that several versions did. Each may be of that form itself. */
export function joinVersions(versions: string[]): string {
  return [...new Set(versions.flatMap((version) => version.split("+")))].join("+");
}

/** `agent`: it ended by itself, with any status. `repeating`: it only repeated itself. The others are as in bench.toml. */
export const StoppedBy = z.enum(["agent", "max_calls", "max_cost", "timeout_secs", "repeating"]);
export type StoppedBy = z.infer<typeof StoppedBy>;

/** Part of an attempt's reply record, whose tokens and cost are the sums over all these calls. */
export const AgentAttempt = z.object({
  /** Every call that was paid for, abandoned ones included. */
  calls: z.number().int(),
  /** Paid for but not used: the agent took another way after a crash, or a broken-off reply was asked for again. */
  abandonedCalls: z.number().int().optional(),
  stoppedBy: StoppedBy,
  /** The version that made the attempt or finished it, if that is not the one in its settings. */
  laterVersion: z.string().optional(),
  /** Absent if a limit or a signal ended it. */
  exitCode: z.number().int().optional(),
  /** The end of what it printed. */
  output: z.string(),
  /** The numbers of the calls that it was answered with, in order, if they are not simply all from 1. */
  served: z.array(z.number().int()).optional(),
});
export type AgentAttempt = z.infer<typeof AgentAttempt>;
