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
  [/^records\/attempts\/.*\.score\.json$/, migrateScore],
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
  const { graderRules = null, settings } = manifest;
  // Before these rules, a run had no new inputs unless they were asked for.
  const differentialIsDefault = Number(graderRules) < 4 && isObject(settings) && !settings.differential;
  const models = mapObjects(manifest.models, migrateModel);
  return { ...manifest, formatVersion: FORMAT_VERSION, graderRules, differentialIsDefault, models };
}

/** Today the score of a pass has each of these measures, or says why not. */
function migrateScore(score: JsonObject): JsonObject {
  const safety = isObject(score.safety) ? score.safety : {};
  const reasons = isObject(score.notMeasured) ? score.notMeasured : {};
  const notAsked: string[] = [];
  if (safety.safe_share === undefined && reasons.safety === undefined) notAsked.push("safe_share");
  if (score.memoryErrors === undefined && reasons.memory_errors === undefined) notAsked.push("memory_errors");
  return notAsked.length > 0 ? { ...score, notAsked } : score;
}
