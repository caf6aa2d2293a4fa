/**
 * The one place that knows of earlier releases. A record passes through here as it is read, before its schema.
 *
 * A resumed run holds new records beside old ones, so a migration goes by a record's shape, and leaves one of today's
 * as it is. It also leaves a damaged record as it is, for the schema to say what is wrong.
 */
import { FORMAT_VERSION } from "../../domain/manifest.ts";
import { type JsonObject, mapObjects, isObject } from "./json-object.ts";
import { migrateModel } from "./models.ts";
import { migrateProgram, migrateVector } from "./programs.ts";

/** By the record's key in the store. */
const MIGRATIONS: [RegExp, (record: JsonObject) => JsonObject][] = [
  [/^records\/run\.json$/, migrateManifest],
  [/^records\/programs\//, migrateProgram],
  [/^records\/inputs\//, (inputs) => ({ ...inputs, vectors: mapObjects(inputs.vectors, migrateVector) })],
];

/** A record that is a list, such as a trial's recorded replies, is migrated entry by entry. */
export function migrate(key: string, record: unknown): unknown {
  const migration = MIGRATIONS.find(([pattern]) => pattern.test(key))?.[1];
  if (!migration) return record;
  return isObject(record) ? migration(record) : mapObjects(record, migration);
}

function migrateManifest(manifest: JsonObject): JsonObject {
  if (typeof manifest.formatVersion !== "number" || manifest.formatVersion >= FORMAT_VERSION) return manifest;
  return { ...manifest, formatVersion: FORMAT_VERSION, models: mapObjects(manifest.models, migrateModel) };
}
