import type { JsonObject } from "./json-object.ts";

/** One entry of a manifest's `models`. */
export function migrateModel(model: JsonObject): JsonObject {
  return model;
}
