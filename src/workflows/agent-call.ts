import type { AgentCallRef, Interruption } from "../domain/refs.ts";
import { interruptionOf, stepsOf } from "./steps.ts";

/** Takes one call from an agent's worker to one that has the model's key. Says why, if the call was given up. */
export function agentCall(ref: AgentCallRef): Promise<Interruption | undefined> {
  return stepsOf(ref.run).buyAgentCall(ref).catch(interruptionOf);
}
