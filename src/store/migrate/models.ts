import type { JsonObject } from "./json-object.ts";

const PROVIDERS_THAT_ARE_KINDS: unknown[] = ["replay", "baseline", "command", "client"];

/** One entry of a manifest's `models`. Before format 4 it had no `kind`, which followed from its other fields. */
export function migrateModel(model: JsonObject): JsonObject {
  if (model.agent) return { kind: "agent", ...model };
  return { kind: PROVIDERS_THAT_ARE_KINDS.includes(model.provider) ? model.provider : "model", ...model };
}
