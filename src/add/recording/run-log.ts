/** Starts run-log.so of images/recorder, and reads what it noted. */
import { posix } from "node:path";
import { bytesToString } from "../../domain/text/encoding.ts";
import { type LogEntry, preloadVariables, readLogEntries } from "../../grading/recorder.ts";
import type { Paths, Placement } from "../../sandbox/sandbox.ts";

/** Why no vector can hold a run. Each follows a count of runs, as in "12 used a terminal". */
export const SET_ASIDE = {
  terminal: "used a terminal",
  descriptor: "used a descriptor besides the three standard ones",
  closed: "had standard output or standard error closed",
  device: "used a device such as /dev/full",
  special: "used a FIFO or a socket",
  signal: "got a signal",
  unfinished: "did not end",
  large: "had too much input",
  unreadable: "used a file that may not be read",
  program: "read the project's own compiled code",
  starts: "started another of the project's programs",
  hidden: "read a hidden file of the project",
  link: "used a symlink that leads out of the project",
  bytes: "had an argument or a variable that is not UTF-8",
  name: "used a file whose name a vector cannot hold",
};
export type SetAsideReason = keyof typeof SET_ASIDE;

const USES = ["look", "read", "write", "update", "list", "move"] as const;

/** What a path led to when a run came to it. */
export type PathState =
  | { kind: "file"; mode: number; bytes: Buffer }
  | { kind: "folder"; mode: number }
  | { kind: "link"; target: string }
  /** `outside`: it exists, but not in a folder whose files are copied. */
  | { kind: "absent" | "outside" | "special" | "large" | "unreadable" | "program" };

export interface FileAccess {
  use: (typeof USES)[number];
  /** Absolute, with no link before its last part. */
  path: string;
  state: PathState;
}

export interface RecordedRun {
  cwd: string;
  /** The real path of the file that ran. */
  executable?: string;
  /** Of a drop-in library: the client that the executable is. */
  client?: string;
  /** With the program's name. */
  argv: string[];
  /** Those that it started with, and the names of those that it asked for. */
  variables: Map<string, string>;
  asked: Set<string>;
  stdin: Buffer;
  /** If standard input was a file. */
  stdinPath?: string;
  touches: FileAccess[];
  /** Its own process's id, and those of the processes above it. */
  ancestors: string[];
  /** Null if whoever read its output stopped reading. */
  code?: number | null;
  setAside?: SetAsideReason;
}

export interface RunLog {
  runs: RecordedRun[];
  /** The names that the tests got from `mktemp` and its like. */
  temporaryNames: Set<string>;
}

const recordsFolder = ({ work }: Paths): string => `${work}/.records`;

/**
 * What a job needs. The files below `roots` are copied when a run of `program` comes to them. With a slash at its end,
 * `program` is every executable below that folder.
 */
export function runLogger(paths: Paths, program: string, roots: string[]) {
  const folder = recordsFolder(paths);
  const env = {
    ...preloadVariables(paths, "run-log.so"),
    OXBENCH_RECORDS: folder,
    OXBENCH_PROGRAM: program,
    OXBENCH_ROOTS: roots.join(":"),
  };
  const files: Placement[] = [
    { path: `${folder}/log`, content: "" },
    { path: `${folder}/counts`, content: Buffer.alloc(16) },
  ];
  return { env, files, output: folder };
}

export function readVariables(list: Buffer | undefined): Map<string, string> {
  const entries = list ? bytesToString(list).split("\0") : [];
  const pairs = entries.map((entry) => /^([^=]+)=(.*)$/s.exec(entry)).filter((pair) => pair !== null);
  return new Map(pairs.map(([, name = "", value = ""]) => [name, value]));
}

/** They give a new folder the mode that `mktemp` does, under a name that is not random. */
const MAKES_PLAIN_FOLDERS = /^(mkdir|install|cp|mv|tar|rsync|unzip|cpio)$/;
const NOTHING = Buffer.alloc(0);

/** `records` are the files of the records' folder, by name. */
export function readRunLog(records: Map<string, Buffer>): RunLog {
  const runs = new Map<number, RecordedRun>();
  const temporaryNames = new Set<string>();
  for (const note of readLogEntries(records.get("log") ?? NOTHING)) {
    if (note.id === 0) {
      if (!MAKES_PLAIN_FOLDERS.test(note.second)) temporaryNames.add(posix.basename(note.first));
      continue;
    }
    const run = runs.get(note.id) ?? emptyRun();
    runs.set(note.id, run);
    addNote(run, note, records);
  }
  return { runs: [...runs.values()], temporaryNames };
}

function emptyRun(): RecordedRun {
  return { cwd: "", argv: [], variables: new Map(), asked: new Set(), stdin: NOTHING, touches: [], ancestors: [] };
}

function addNote(run: RecordedRun, { kind, first, second }: LogEntry, records: Map<string, Buffer>): void {
  const use = USES.find((each) => each === kind);
  if (use) run.touches.push({ use, path: posix.resolve("/", first), state: readState(second, records) });
  // The run made it, so it was not there before.
  if (kind === "temporary")
    run.touches.push({ use: "write", path: posix.resolve("/", first), state: { kind: "absent" } });
  if (kind === "start") run.cwd ||= first;
  if (kind === "start") run.executable ||= second;
  if (kind === "argument") run.argv.push(first);
  if (kind === "environment") run.variables = readVariables(records.get(first));
  if (kind === "variable") run.asked.add(first);
  if (kind === "ancestor") run.ancestors.push(first);
  if (kind === "exit") run.code = first === "" ? null : Number(first);
  if (kind === "aside" && Object.hasOwn(SET_ASIDE, first)) run.setAside ??= first as SetAsideReason;
  if (kind === "stdin") {
    const bytes = keptBytes(first, records);
    if (!bytes) run.setAside ??= "large";
    run.stdin = bytes ?? NOTHING;
    run.stdinPath = second;
  }
}

/** A name ends in the size, which a copy falls short of if the disk was full. */
function keptBytes(name: string, records: Map<string, Buffer>): Buffer | undefined {
  const bytes = records.get(name);
  return bytes && name.endsWith(`-${bytes.length}`) ? bytes : undefined;
}

function readState(text: string, records: Map<string, Buffer>): PathState {
  const [kind, mode = "", name = ""] = text.split(" ");
  switch (kind) {
    case "file": {
      const bytes = keptBytes(name, records);
      return bytes ? { kind, mode: parseInt(mode, 8), bytes } : { kind: "large" };
    }
    case "folder":
      return { kind, mode: parseInt(mode, 8) };
    case "link":
      return { kind, target: text.slice("link ".length) };
    case "absent":
    case "outside":
    case "large":
    case "unreadable":
    case "program":
      return { kind };
    default:
      return { kind: "special" };
  }
}
