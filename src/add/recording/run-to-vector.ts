/** One recorded run as a vector that has no name and no answer yet. */
import { posix } from "node:path";
import { ancestry } from "../../corpus/places.ts";
import { byPath } from "../../domain/files.ts";
import { sum } from "../../domain/lists.ts";
import { hasStrayBytes } from "../../domain/text/encoding.ts";
import {
  fileBytes,
  fileContent,
  FOLDER_MODE,
  regularFile,
  regularFiles,
  type VectorFile,
} from "../../domain/vector-files.ts";
import { findPathProblem } from "../../domain/vector-paths.ts";
import { UNANSWERED, type Vector, withStdin } from "../../domain/vector.ts";
import { RECORDING_LIMITS } from "./limits.ts";
import { type Placeable, RunFolder, startingFiles, type TestPlaces } from "./run-folder.ts";
import type { RecordedRun, SetAsideReason } from "./run-log.ts";
import { type KnownNames, temporaryRenamer } from "./temporary-names.ts";

export interface TestSetting extends TestPlaces, KnownNames {
  /** The executable's own name. */
  programName: string;
  /** What the test command started with. */
  variables: Map<string, string>;
}

/** The C library reads these for the program, where no wrapper sees it. */
const READ_BY_LIBC = /^(TZ|POSIXLY_CORRECT|LANG|LANGUAGE|LC_[A-Z]+)$/;
const LOCALE = /^(LANG|LANGUAGE|LC_[A-Z]+)$/;
/** Of the shell, the build's tools, the loader and our own. */
const NEVER_KEPT =
  /^(_|PWD|OLDPWD|SHLVL|MAKEFLAGS|MAKELEVEL|MFLAGS|MALLOC_PERTURB_|LD_\w+|\w+SAN_OPTIONS|OXBENCH_\w+)$/;

export function runToVector(run: RecordedRun, setting: TestSetting): Vector | SetAsideReason {
  if (run.setAside) return run.setAside;
  if (run.code === undefined) return "unfinished";
  const found = startingFiles(run, setting);
  if (typeof found === "string") return found;

  const [called = "", ...args] = run.argv;
  const variables = variablesSet(run, setting);
  const words = [...args, ...variables.map(([, value]) => value)];
  const folder = new RunFolder(run, found, words, setting);
  const rename = temporaryRenamer(run, [...words, called], setting);
  const rewriteWord = (word: string) => rename(folder.withRelativePaths(word));
  // A list of files or a configuration may name what the run then opens.
  const touched = new Set(run.touches.map(({ path }) => path));
  const rewriteBytes = (bytes: Buffer) => {
    const content = fileContent(bytes);
    if (!("text" in content)) return bytes;
    const text = rename(folder.withRelativePaths(content.text, (path) => touched.has(path)));
    return text === content.text ? bytes : Buffer.from(text);
  };
  const toFile = ([absolute, state]: [string, Placeable]): VectorFile => {
    const path = rename(folder.pathOf(absolute));
    if (state.kind === "file") return regularFile(path, rewriteBytes(state.bytes), state.mode & 0o777);
    if (state.kind === "link") return { kind: "link", path, target: rename(folder.targetOf(absolute, state.target)) };
    return { kind: "folder", path, mode: (state.mode & 0o700) === 0o700 ? FOLDER_MODE : state.mode & 0o777 };
  };

  const cwd = rename(folder.pathOf(run.cwd));
  const files = withoutImpliedFolders([...folder.files].map(toFile), cwd);
  const calledAs = rename(posix.basename(called).replace(/^lt-/, ""));
  const input: Vector = {
    ...UNANSWERED,
    name: "",
    ...(run.client !== undefined && { client: run.client }),
    argv: args.map(rewriteWord),
    env: Object.fromEntries(variables.map(([name, value]) => [name, rewriteWord(value)])),
    ...(files.length > 0 && { files }),
    ...(cwd !== "" && { cwd }),
    ...(!["", run.client ?? setting.programName].includes(calledAs) && { calledAs }),
  };
  const size = run.stdin.length + sum(regularFiles(files).map((file) => fileBytes(file).length));
  if (files.length > RECORDING_LIMITS.files || size > RECORDING_LIMITS.vectorBytes) return "large";
  if ([...args, ...variables.flat()].some(hasStrayBytes)) return "bytes";
  if (findPathProblem(input) !== undefined || files.some(hasStrayTarget)) return "name";
  return withStdin(input, rewriteBytes(run.stdin));
}

const hasStrayTarget = (file: VectorFile) => file.kind === "link" && hasStrayBytes(file.target);

/** Those that the tests set and the program reads, sorted by name. */
function variablesSet(run: RecordedRun, setting: TestSetting): [string, string][] {
  const set = [...run.variables].filter(
    ([name, value]) => setting.variables.get(name) !== value && !NEVER_KEPT.test(name),
  );
  const read = set.filter(([name]) => run.asked.has(name) || READ_BY_LIBC.test(name) || isNamedInInput(name, run));
  const isPlainLocale = read.every(([name, value]) => !LOCALE.test(name) || /^(C|POSIX|)$/.test(value));
  return read.filter(([name]) => !(isPlainLocale && LOCALE.test(name))).sort(([a], [b]) => (a < b ? -1 : 1));
}

const LONGEST_SCRIPT = 1 << 14;

/** A shell or an awk takes all its variables at once, and its script says which matter. */
function isNamedInInput(name: string, { argv, stdin }: RecordedRun): boolean {
  const script = `${argv.join(" ")} ${stdin.toString("latin1", 0, LONGEST_SCRIPT)}`;
  return /^\w+$/.test(name) && script.includes(name) && new RegExp(`(\\$[{(]?|\\[")${name}\\b`).test(script);
}

/** Sorted by path. */
function withoutImpliedFolders(files: VectorFile[], cwd: string): VectorFile[] {
  const parents = files.map(({ path }) => posix.dirname(`/${path}`));
  const implied = new Set([`/${cwd}`, ...parents].flatMap((folder) => ancestry(folder)));
  const isImplied = (file: VectorFile) =>
    file.path === "" || (file.kind === "folder" && file.mode === FOLDER_MODE && implied.has(`/${file.path}`));
  return files.filter((file) => !isImplied(file)).sort(byPath);
}
