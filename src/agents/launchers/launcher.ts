import type { Protocol } from "../../domain/agents/agent.ts";
import type { AgentRequest, Json } from "../../domain/agents/conversation.ts";
import type { AgentModel } from "../../domain/calls/model.ts";
import type { Command, Layer, Paths, Placement } from "../../sandbox/sandbox.ts";

export interface Launch extends Command {
  files?: Placement[];
  /** In place of the task. */
  stdin?: string;
}

/** How one kind of agent is installed and started. */
export interface Launcher {
  /** Absent if the image has all that the agent needs. */
  layer?(version: string): Layer;
  launch(model: AgentModel, paths: Paths, protocol: Protocol): Launch;
  /** Goes on, among the files that it had then, from the call whose body is `request`. Absent if it cannot. */
  resume?(model: AgentModel, paths: Paths, protocol: Protocol, request: Json): Launch;
  /** Whole paths that it makes again when it resumes. */
  rebuilt?(paths: Paths): string[];
  /** For one that writes its session some time after it has sent a request: what it will have written by then. */
  lateText?: (request: AgentRequest) => string;
}

/** An agent's own limit on a call must not pass while the bridge waits out a rate limit or an outage. */
export const CALL_TIMEOUT_SECS = 24 * 3600;
