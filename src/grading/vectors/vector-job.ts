/** The job that runs one vector, as far as it is the same for every kind of task. */
import { binaryNameOf, DRIVER } from "../../domain/crate.ts";
import { stdinBytes, type Vector } from "../../domain/vector.ts";
import type { Job, JobResult, Paths } from "../../sandbox/sandbox.ts";
import { placed } from "../tool.ts";
import type { BinaryUnderTest, Harness, Observation } from "./harness.ts";

/** EAGAIN, ENOMEM, ENFILE and EMFILE. A box holds no other process, so it is the machine that has run short. */
const SHORTAGE = /\(os error (11|12|23|24)\)/;

export function unstarted(result: JobResult): Observation {
  if (SHORTAGE.test(result.startError ?? ""))
    throw new Error(`The sandbox cannot start a process: ${result.startError}`);
  return { ...result, abnormalEnd: `could not be started: ${result.startError}` };
}

/** The C goes in the same `folder` as the Rust, so that nothing differs between their runs but the binary. */
export function vectorJob(
  paths: Paths,
  folder: string,
  { program, caps, timeoutSecs }: Harness,
  underTest: BinaryUnderTest,
  vector: Vector,
): Job {
  const binaries = Object.entries({ ...underTest.companions, [binaryNameOf(program)]: underTest.binary });
  const cwd = `${paths.tmp}/runtime`;
  const { setup, files } = folderVector(paths, vector, cwd);
  const longestExpected = Math.max(vector.stdout.pattern.length, vector.stderr.pattern.length);
  return {
    files: [...binaries.map(([name, content]) => ({ path: `${folder}/${name}`, content, executable: true })), ...files],
    command: { program: `${folder}/${DRIVER}`, arg0: `./${DRIVER}`, args: vector.argv, env: vector.env },
    cwd,
    stdin: stdinBytes(vector),
    setup,
    timeoutSecs,
    outputLimit: Math.max(Math.ceil(caps.outputMb * (1 << 20)), 8 * longestExpected),
    watch: vector.folder?.changes && paths.tmp,
    audit: underTest.audit !== undefined,
  };
}

function folderVector({ work }: Paths, { folder }: Vector, cwd: string): Pick<Job, "setup" | "files"> {
  const home = `${work}/.vector`;
  const files = placed(folder?.resources ?? [], `${home}/resources`);
  if (!folder?.setup) return { files };
  const cwdFile = `${home}/cwd`;
  // The corpus's README and its runner disagree on the first variable's name.
  const env = {
    CANDO_DEFAULT_RUN_DIR: cwd,
    DEFAULT_RUN_DIR: cwd,
    WORKING_DIR_FILE: cwdFile,
    TEST_RESOURCES: `${home}/resources`,
  };
  const folders = [".", ...folder.emptyFolders].map((path) => `${home}/resources/${path}`);
  // The script goes once it has run: it may hint at the answer.
  const args = ["-c", 'mkdir -p "$@" && "$0" && rm "$0"', `${home}/setup`, ...folders];
  return {
    files: [...files, ...placed([{ ...folder.setup, path: "setup", executable: true }], home)],
    setup: { command: { program: "sh", args, env }, cwdFile },
  };
}
