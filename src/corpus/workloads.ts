/** `test_workloads/`: a folder for each workload, with `workload.json`, and `stdin` and `files/` if it has them. */
import { posix } from "node:path";
import { z } from "zod";
import { MIB } from "../domain/files.ts";
import { FILE_MODE, fileBytes, fileContent } from "../domain/vector-files.ts";
import { MOST_WORKLOAD_MIB, type Workload } from "../domain/workload.ts";
import { isLitter, WORKLOADS } from "./places.ts";
import type { ProgramReader } from "./program-reader.ts";
import { readFolderFiles } from "./vectors/read-folder-files.ts";

const WORKLOAD_FILE = "workload.json";

const Saved = z.strictObject({
  client: z.string().optional(),
  argv: z.array(z.string().refine((word) => !word.includes("\0"), "holds a NUL")).default([]),
});

/** `clients` are those of a drop-in library. Nothing if there is no workload, so that a program keeps its hash. */
export function readWorkloads(reader: ProgramReader, clients?: string[]): { workloads?: Workload[] } {
  if (!reader.has(WORKLOADS)) return {};
  reader.markAsAnswers(WORKLOADS);
  let room = MOST_WORKLOAD_MIB * MIB;
  const read = (location: string) => {
    const bytes = reader.largeBytes(location, room, `takes the workloads over the limit of ${MOST_WORKLOAD_MIB} MiB`);
    room -= bytes.length;
    return bytes;
  };

  const folders = reader.list(WORKLOADS).filter(({ name, kind }) => kind === "folder" && !isLitter(name));
  const workloads = folders.map(({ name, location }) => {
    const [json, stdin, files] = [`${location}/${WORKLOAD_FILE}`, `${location}/stdin`, `${location}/files`];
    const saved = reader.parse(json, (text) => Saved.parse(JSON.parse(text)));
    if (clients ? !clients.includes(saved.client ?? "") : saved.client !== undefined) {
      throw reader.broken(
        json,
        clients ? `"client" must be one of ${clients.join(", ")}` : "has a client, but there is no library.json",
      );
    }
    return {
      name,
      ...saved,
      ...(reader.has(stdin) && { stdin: fileContent(read(stdin)) }),
      files: reader.has(files) ? readFolderFiles(reader, files, { read }) : [],
    };
  });
  return workloads.length > 0 ? { workloads } : {};
}

/** What holds them in a program's folder, by the paths from there. A folder has no content. */
export function workloadEntries(
  workloads: Workload[],
): { path: string; content?: string | Buffer; executable?: boolean }[] {
  return workloads.flatMap(({ name, client, argv, stdin, files }) => {
    const at = (...parts: string[]) => posix.join(WORKLOADS, name, ...parts);
    return [
      { path: at(WORKLOAD_FILE), content: `${JSON.stringify({ client, argv }, null, 2)}\n` },
      ...(stdin ? [{ path: at("stdin"), content: fileBytes({ content: stdin }) }] : []),
      ...files.map((file) => ({
        path: at("files", file.path),
        ...(file.kind === "file" && { content: fileBytes(file), executable: file.mode !== FILE_MODE }),
      })),
    ];
  });
}
