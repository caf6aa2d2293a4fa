/** What every kind of agent must say of itself. */
import type { Protocol } from "../../domain/agents/agent.ts";
import type { AgentModel } from "../../domain/calls/model.ts";
import type { Command, Layer, Paths, Placement } from "../../sandbox/sandbox.ts";

export interface LaunchContext {
  paths: Paths;
  /** On the box's own loopback, without a path. */
  bridgeUrl: string;
  protocol: Protocol;
}

export interface Launch {
  command: Command;
  files: Placement[];
}

export interface Launcher {
  /** Absent if the image has all that the agent needs. */
  layer?(version: string): Layer;
  launch(model: AgentModel, context: LaunchContext): Launch;
}

/** Where a layer puts its agent. */
export const INSTALLED = "/opt/agent";

/** An agent's own limit on a call must not pass while the bridge waits out a rate limit or an outage. */
export const CALL_TIMEOUT_SECS = 24 * 3600;
