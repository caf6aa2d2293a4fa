/**
 * The one place that knows of earlier releases. A record passes through here as it is read, before its schema.
 *
 * A resumed run holds new records beside old ones, so a migration goes by a record's shape, and leaves one of today's
 * as it is. It also leaves a damaged record as it is, for the schema to say what is wrong.
 */
import { isObject } from "../../domain/agents/protocols/json.ts";
import { FORMAT_VERSION } from "../../domain/manifest.ts";

/** A record that no schema has checked yet. */
type JsonObject = Record<string, unknown>;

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
  // Format 5 only added to what a program and its new inputs may hold.
  if (manifest.formatVersion === 4) return { ...manifest, formatVersion: FORMAT_VERSION };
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

const PROVIDERS_THAT_ARE_KINDS: unknown[] = ["replay", "baseline", "command", "client"];

/** One entry of a manifest's `models`. Before format 4 it had no `kind`, which followed from its other fields. */
export function migrateModel(model: JsonObject): JsonObject {
  if (model.agent) return { kind: "agent", ...model };
  return { kind: PROVIDERS_THAT_ARE_KINDS.includes(model.provider) ? model.provider : "model", ...model };
}

/** A program's snapshot. It keeps the hash that it is stored under, and a regrade hashes it anew. */
function migrateProgram(program: JsonObject): JsonObject {
  if (program.formatVersion !== undefined) return program;
  const vectors = mapObjects(program.vectors, migrateVector);
  return { ...program, vectors, ...(isObject(program.c) && { c: withoutUnusedMakefile(program.c) }) };
}

/** A vector of a program, or one of its new inputs. */
function migrateVector(vector: JsonObject): JsonObject {
  return isObject(vector.folder) ? { ...vector, folder: { emptyFolders: [], ...vector.folder } } : vector;
}

/** C with no CMakeLists.txt was once compiled file by file, unless it was marked `make`. With no Makefile it still is. */
function withoutUnusedMakefile(c: JsonObject): JsonObject {
  const { files, outerFiles } = c;
  if (c.make === true || !Array.isArray(files) || !Array.isArray(outerFiles)) return c;
  const isNamed = (name: RegExp) => (file: unknown) => isObject(file) && name.test(String(file.path));
  if ([files, outerFiles].some((list) => list.some(isNamed(/^CMakeLists\.txt$/)))) return c;
  const isMakefile = isNamed(/^(GNUmakefile|[Mm]akefile)$/);
  return { ...c, files: files.filter((file) => !isMakefile(file)) };
}

/** Migrates each object in a list. Anything else stays as it is. */
function mapObjects(list: unknown, migrate: (entry: JsonObject) => JsonObject): unknown {
  if (!Array.isArray(list)) return list;
  return list.map((entry: unknown) => (isObject(entry) ? migrate(entry) : entry));
}
