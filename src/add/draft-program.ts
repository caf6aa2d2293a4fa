/** A program's folder while it is being made. It is hidden inside the corpus, and then appears whole or not at all. */
import { lstatSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { BUILD_FILE, type BuildFile, buildFileText, GENERATED } from "../corpus/build-file.ts";
import { LIBRARY_FILE, type LibraryFile, libraryFileText } from "../corpus/library-file.ts";
import { readAnyPresets } from "../corpus/original-c.ts";
import { ANSWER_FOLDERS } from "../corpus/places.ts";
import { ProgramReader } from "../corpus/program-reader.ts";
import { readVectorProgram } from "../corpus/read-program.ts";
import { vectorFolders } from "../corpus/vectors/shared-files.ts";
import { workloadEntries } from "../corpus/workloads.ts";
import { BrokenProgram, codeOf, messageOf, UsageError } from "../domain/fault.ts";
import { bytesOf } from "../domain/files.ts";
import { hasOriginalC, type ProgramWithC, type VectorProgram } from "../domain/program.ts";
import type { Vector } from "../domain/vector.ts";
import type { Workload } from "../domain/workload.ts";
import type { ProgramToAdd } from "./sources/find-programs.ts";

export function refuseExisting(corpus: string, name: string): void {
  const path = join(corpus, name);
  if (writing(corpus, () => lstatSync(path, { throwIfNoEntry: false }))) {
    throw new UsageError(`${path} exists, and is never overwritten. Remove it, or add to another corpus.`);
  }
}

export class DraftProgram {
  private readonly hidden: string;
  private readonly folder: string;
  private type: VectorProgram["type"] = "executable";

  constructor(
    private readonly corpus: string,
    private readonly name: string,
  ) {
    this.hidden = writing(corpus, () => {
      mkdirSync(corpus, { recursive: true });
      return mkdtempSync(join(corpus, ".adding-"));
    });
    this.folder = join(this.hidden, name);
  }

  writeSource({ root, files }: Pick<ProgramToAdd, "root" | "files">): void {
    for (const { location, bytes, executable } of files) {
      this.write(join("test_case", relative(root, location)), bytes, executable);
    }
  }

  /** In place of any earlier settings. */
  writeBuild(settings: BuildFile): void {
    const text = buildFileText(settings);
    if (text) this.write(BUILD_FILE, text);
    for (const file of settings.recipe?.generated ?? []) this.write(join(GENERATED, file.path), bytesOf(file));
  }

  /** It makes the program a drop-in library. */
  writeLibrary(file: LibraryFile): void {
    this.type = "drop-in";
    this.write(LIBRARY_FILE, libraryFileText(file));
    for (const each of file.clientsC.recipe.generated) this.write(join(GENERATED, each.path), bytesOf(each));
  }

  readPresetVariables(): Record<string, string> {
    return readAnyPresets(new ProgramReader(this.folder)).variables;
  }

  /** In place of any earlier ones. */
  writeVectors(vectors: Vector[]): void {
    for (const folder of ANSWER_FOLDERS) rmSync(join(this.folder, folder), { recursive: true, force: true });
    for (const [path, content] of vectorFolders(vectors)) this.write(path, content);
  }

  /** After the vectors. */
  writeWorkloads(workloads: Workload[]): void {
    for (const { path, content, executable } of workloadEntries(workloads)) {
      if (content !== undefined) this.write(path, content, executable);
      else writing(this.corpus, () => mkdirSync(join(this.folder, path), { recursive: true }));
    }
  }

  /** As a run will read it. */
  read(): Promise<VectorProgram> {
    return readVectorProgram(new ProgramReader(this.folder), this.name, this.type, { fromC: true });
  }

  /** Throws `BrokenProgram` if it has none. */
  async readWithC(): Promise<ProgramWithC> {
    const program = await this.read();
    if (!hasOriginalC(program)) throw new BrokenProgram("It has no C.");
    return program;
  }

  /** A program that appears between the look and the move is safe too: a folder with files cannot be renamed over. */
  publish(): string {
    refuseExisting(this.corpus, this.name);
    const path = join(this.corpus, this.name);
    writing(this.corpus, () => renameSync(this.folder, path));
    return path;
  }

  discard(): void {
    rmSync(this.hidden, { recursive: true, force: true });
  }

  private write(path: string, content: string | Buffer, executable = false): void {
    const location = join(this.folder, path);
    writing(this.corpus, () => {
      mkdirSync(dirname(location), { recursive: true });
      writeFileSync(location, content, { mode: executable ? 0o777 : 0o666 });
    });
  }
}

function writing<T>(corpus: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    const code = codeOf(error);
    const cause = code === "ENOTDIR" || code === "EEXIST" ? "it is not a folder" : (code ?? messageOf(error));
    throw new UsageError(`--to ${corpus} cannot be written: ${cause}.`);
  }
}
