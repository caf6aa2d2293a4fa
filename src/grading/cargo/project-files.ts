/** Which of a project's files may enter a box. */
import { bytesOf, type File } from "../../domain/files.ts";
import { leavesProject, PROJECT_LIMITS } from "../../domain/project.ts";
import { excerpt } from "../../domain/text/display.ts";

/** For a manifest, which is read on the worker's own thread. */
export const MOST_BUILD_FILE_BYTES = 64 << 10;

/** A project that cannot be built as it is. The message tells its author what to do. */
export class Refusal extends Error {
  override readonly name = "Refusal";

  /** `isForbidden`: it could bring in code that is not Rust. */
  constructor(
    message: string,
    readonly isForbidden = false,
  ) {
    super(message);
  }
}

export function whyRefusedFiles(files: File[]): string | undefined {
  if (files.length > PROJECT_LIMITS.files) {
    return `The project has ${files.length} files, and the limit is ${PROJECT_LIMITS.files}.`;
  }
  const bytes = files.reduce((sum, { content, encoding }) => sum + Buffer.byteLength(content, encoding), 0);
  if (bytes > PROJECT_LIMITS.bytes) return `The project is over the limit of ${PROJECT_LIMITS.bytes >> 20} MiB.`;

  const outside = files.find(({ path }) => !isInProject(path));
  if (outside) {
    return `${JSON.stringify(excerpt(outside.path, 200))} is not a path inside the project. Give each file a relative path with no "..", such as src/parser.rs.`;
  }
  const paths = files.map(({ path }) => path);
  const taken = new Set(paths);
  const repeated = paths.find((path, index) => paths.indexOf(path) !== index);
  if (repeated) return `${repeated} is given twice.`;
  const both = paths
    .flatMap(listParentFolders)
    .find((folder) => taken.has(folder) || /(^|\/)Cargo\.(toml|lock)$/.test(folder));
  return both && `${both} cannot be both a file and a folder.`;
}

/** Also false of a path that no file system would take, or that has a second spelling. */
export function isInProject(path: string): boolean {
  const isName = (name: string) => name !== "" && name !== "." && Buffer.byteLength(name) <= 200;
  return !leavesProject(path) && path.length <= 500 && !/[\\\p{Cc}\p{Cs}]/u.test(path) && path.split("/").every(isName);
}

function listParentFolders(path: string): string[] {
  const names = path.split("/").slice(0, -1);
  return names.map((_, index) => names.slice(0, index + 1).join("/"));
}

/** What would set up the toolchain or pick versions. It is never used, and never exported. */
const configuresCargo = (path: string): boolean =>
  /(^|\/)(\.cargo(\/|$)|rust-toolchain(\.toml)?$|Cargo\.lock$)/.test(path);

const CONFIGURES_LINTS = /(^|\/)\.?(clippy|rustfmt)\.toml$/;
/** All that `cc` would compile or link, were it ever handed it. */
const NOT_RUST = /\.(c|i|ii|h|hh|hpp|cc|cp|cpp|cxx|c\+\+|m|mm|s|sx|o|a|so(\.\d+)*)$/i;
/** ELF, two kinds of archive, and LLVM's bitcode. */
const OBJECT = /^(7f454c46|213c617263683e|213c7468696e3e|4243c0de)/;

export const isObjectFile = (file: File) =>
  OBJECT.test(bytesOf({ ...file, content: file.content.slice(0, 12) }).toString("hex"));
/** Manifests are written afresh. */
const isSetting = (path: string) =>
  configuresCargo(path) || CONFIGURES_LINTS.test(path) || /(^|\/)Cargo\.toml$/.test(path);

/** A build script may read C, and any other data. */
export const filesForScripts = (files: File[]): File[] =>
  files.filter((file) => !isSetting(file.path) && !isObjectFile(file));

export const mayBeBuilt = (file: File): boolean =>
  !isSetting(file.path) && !isObjectFile(file) && !NOT_RUST.test(file.path);

/** Text only, and nothing that can be run. */
export function sourcesToBuild(files: File[]): File[] {
  return files.filter((file) => !file.encoding && mayBeBuilt(file)).map(({ path, content }) => ({ path, content }));
}

/** For the export: what plain cargo builds as we did. Of a project that was refused, as much as can be written. */
export function projectAsBuilt(files: File[], generated?: File[]): File[] {
  const inside = files.filter(({ path }) => isInProject(path)).slice(0, PROJECT_LIMITS.files);
  const kept = generated ? inside.filter(({ path }) => !configuresCargo(path)) : inside;
  const byPath = new Map([...kept, ...(generated ?? [])].map((file) => [file.path, file]));
  const folders = new Set([...byPath.keys()].flatMap(listParentFolders));
  return [...byPath.values()].filter(({ path }) => !folders.has(path));
}
