import type { Protocol } from "../domain/agents/agent.ts";
import { PRESETS, protocolFor } from "../domain/agents/presets.ts";
import { PROTOCOL_NAMES } from "../domain/agents/protocols/index.ts";
import { UsageError } from "../domain/fault.ts";
import { protocolsOf } from "../models/relay/index.ts";
import type { AgentModel } from "../domain/calls/model.ts";

const listed = (protocols: Protocol[]) => protocols.map((protocol) => PROTOCOL_NAMES[protocol]).join(" or ");

/** What an agent is told to speak. The bridge translates nothing, so this throws if the two have none in common. */
export function agentProtocolOf(model: AgentModel): Protocol {
  const served = protocolsOf(model);
  const { preset } = model.agent;
  const protocol = protocolFor(preset, served);
  if (protocol) return protocol;
  const speaks = preset ? `${preset} speaks only ${listed(PRESETS[preset].protocols)}, and ` : "";
  throw new UsageError(
    `${model.name} cannot run: ${speaks}${model.provider}/${model.id} is served only through ${listed(served)}. Choose another model or agent.`,
  );
}
