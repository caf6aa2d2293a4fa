/** Makes a plain vector of one whose script sets out its files, since the search runs no script. */
import { regularFile, type VectorFile } from "../../domain/vector-files.ts";
import { findPathProblem } from "../../domain/vector-paths.ts";
import type { Vector } from "../../domain/vector.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { collectedUnder } from "../tool.ts";
import { type Harness, vectorJob } from "../vectors/harness.ts";
import { runFolder, WATCHED } from "../vectors/run-folder.ts";

/** Nothing if the script fails, or leaves what a vector cannot hold. */
export async function setOutFolder(box: Box, harness: Harness, vector: Vector): Promise<Vector | undefined> {
  const { folder, ...plain } = vector;
  if (!folder?.setup) return vector;
  const top = runFolder(box.paths);
  const job = vectorJob(box, box.paths.work, harness, { binary: Buffer.alloc(0) }, vector);
  const result = await box.run({ ...job, command: { program: "pwd", args: [] }, collect: [top] });
  if (result.setupFailed) return undefined;

  const contents = collectedUnder(result, top);
  const inside = (result.before ?? []).filter(({ path }) => path.startsWith(WATCHED.run));
  const files = inside.map(({ path: whole, mode, sha256, target }): VectorFile => {
    const path = whole.slice(WATCHED.run.length);
    if (target !== undefined) return { kind: "link", path, target };
    if (sha256 === null) return { kind: "folder", path, mode };
    return regularFile(path, Buffer.from(contents.get(path) ?? ""), mode);
  });
  const cwd = result.stdout.toString().trimEnd();
  const setOut = { ...plain, files, ...(cwd.startsWith(`${top}/`) && { cwd: cwd.slice(top.length + 1) }) };
  return findPathProblem(setOut) === undefined ? setOut : undefined;
}
