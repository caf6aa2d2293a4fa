/** The agents that come with oxbench. src/agents/presets/ says how each is installed and started. */
import type { PresetName, Protocol } from "./agent.ts";

export interface Preset {
  /** What is installed unless bench.toml names another. The built-in agent has only this one. */
  version: string;
  /** Those that it speaks. */
  protocols: Protocol[];
}

export const PRESETS: Record<PresetName, Preset> = {
  // Its version rises with any change to its wording or behaviour, so that rows of different scaffolds never merge.
  "built-in": { version: "1", protocols: ["responses", "messages", "chat"] },
  "mini-swe-agent": { version: "2.4.6", protocols: ["chat", "messages"] },
  codex: { version: "0.177.3", protocols: ["responses"] },
  "claude-code": { version: "2.1.353", protocols: ["messages"] },
};

/** The first of a provider's protocols that an agent speaks. A user's own agent, with no preset, may speak any. */
export function protocolFor(preset: PresetName | undefined, served: Protocol[]): Protocol | undefined {
  return served.find((protocol) => preset === undefined || PRESETS[preset].protocols.includes(protocol));
}
