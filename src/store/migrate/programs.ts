import { isObject, type JsonObject, mapObjects } from "./json-object.ts";

/** A program's snapshot. It keeps the hash that it is stored under, and a regrade hashes it anew. */
export function migrateProgram(program: JsonObject): JsonObject {
  if (program.formatVersion !== undefined) return program;
  const vectors = mapObjects(program.vectors, migrateVector);
  return { ...program, vectors, ...(isObject(program.c) && { c: withoutUnusedMakefile(program.c) }) };
}

/** A vector of a program, or one of its new inputs. */
export function migrateVector(vector: JsonObject): JsonObject {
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
