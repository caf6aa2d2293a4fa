/** A record that no schema has checked yet. */
export type JsonObject = Record<string, unknown>;

export const isObject = (value: unknown): value is JsonObject =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/** Migrates each object in a list. Anything else stays as it is. */
export function mapObjects(list: unknown, migrate: (entry: JsonObject) => JsonObject): unknown {
  if (!Array.isArray(list)) return list;
  return list.map((entry: unknown) => (isObject(entry) ? migrate(entry) : entry));
}
