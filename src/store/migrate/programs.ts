import type { JsonObject } from "./json-object.ts";

/** A program's snapshot. It keeps the hash that it is stored under, and a regrade hashes it anew. */
export function migrateProgram(program: JsonObject): JsonObject {
  return program;
}
