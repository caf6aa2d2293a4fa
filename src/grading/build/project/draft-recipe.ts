/** Follows the link of the program under test back to the compilations that it is made from. */
import { basename, dirname, join, relative, resolve } from "node:path/posix";
import { BrokenProgram } from "../../../domain/fault.ts";
import { isAtOrBelow } from "../../../domain/files.ts";
import { type Link, type LinkArgument, PROGRAM_FOLDER, type Unit, unitsOf } from "../../../domain/recipe.ts";
import { escapeRegex } from "../../../domain/text/regex.ts";
import { type BuiltTree, sha1 } from "./built-tree.ts";
import {
  type Argument,
  compileFlags,
  findSoname,
  isForLinking,
  withoutNeedlessLinkerWords,
} from "./compiler-arguments.ts";
import { findStepOutput, type StepOutput, type BuildStep } from "./build-steps.ts";

/** For what an executable takes from its own shared libraries: as in loading them, order is free and the first wins. */
const AS_IF_LOADED = ["-Wl,--allow-multiple-definition", "-Wl,--start-group"];
const GROUP = /^-Wl,(--(start|end)-group|-[()])$/;
/** What a shared library's objects still need when they are linked into an executable. */
export const SYSTEM_LIBRARY = /^(-[lL]|-pthread$|-fopenmp$|\/.*\.(a|so[.\d]*)$)/;

export class DraftRecipe {
  readonly units: Unit[] = [];
  readonly links: Link[] = [];
  /** Sources as they were compiled, and other parts that are no longer in the tree, by absolute path. */
  readonly restored = new Map<string, Buffer>();
  /** What the linker reads besides our objects, by absolute path. */
  readonly linkerFiles = new Set<string>();
  /** The project's shared libraries whose objects the last link takes in. */
  readonly linkedLibraries = new Set<StepOutput>();
  private readonly withConstructor = new Set<number>();
  private readonly numbers = new Map<string, number>();

  constructor(
    private readonly tree: BuiltTree,
    private readonly folder: string,
    private readonly products: StepOutput[],
  ) {}

  /** An executable has its own shared libraries linked in, since our instruments must see it as one whole. */
  addLink({ step, path }: StepOutput, output = findSoname(step.args) ?? basename(path)): string {
    if (this.links.some((link) => link.output === output)) return output;
    this.linkedLibraries.clear();
    let args = this.linkArguments(step, step.makes === "executable");
    if (step.makes === "executable" && this.linkedLibraries.size > 0) {
      args = [...AS_IF_LOADED, ...args.filter((arg) => typeof arg !== "string" || !GROUP.test(arg)), "-Wl,--end-group"];
    }
    this.links.push({ output, folder: this.folderOf(step), args });
    return output;
  }

  /**
   * What a library is made of, with the project's other shared libraries linked in. `ownUnits` are not theirs.
   * With no `product`, it is the archive at `path`.
   */
  addLibraryParts(path: string, product?: StepOutput): { parts: Omit<Link, "output">; ownUnits: number[] } {
    const last = { number: Infinity, cwd: this.folder, hashes: new Map(), sources: new Map() };
    const step: BuildStep = product?.step ?? { ...last, makes: "library", args: [{ kind: "file", path }] };
    const args = this.linkArguments(step, true);
    const others = [...this.linkedLibraries].flatMap((other) => unitsOf(this.linkedIn(other.step)));
    const ownUnits = unitsOf(args).filter((unit) => !others.includes(unit));
    return { parts: { folder: this.folderOf(step), args }, ownUnits };
  }

  /** A compilation that the build did not make. Gives its number. */
  addSource(path: string, flags: string[]): number {
    this.units.push({ folder: ".", source: this.anywhere(path), flags: flags.map((flag) => this.anywhere(flag)) });
    return this.units.length - 1;
  }

  private linkArguments(step: BuildStep, linksIn: boolean): LinkArgument[] {
    return withoutNeedlessLinkerWords(step.args).flatMap((arg): LinkArgument[] => {
      if (arg.kind === "source") return [this.addUnit(step, arg)];
      if (arg.kind === "linker") {
        this.noteLinkerFile(step, arg.word);
        return (arg.word.includes(",") ? ["-Xlinker", arg.word] : [`-Wl,${arg.word}`]).map((word) =>
          this.anywhere(word),
        );
      }
      if (arg.kind === "option") {
        const [name = ""] = arg.words;
        if (!isForLinking(arg.words) || (name.startsWith("-L") && this.isOwn(resolve(step.cwd, name.slice(2)))))
          return [];
        for (const word of arg.words) this.noteLinkerFile(step, word);
        return arg.words.map((word) => this.anywhere(word));
      }
      const path = arg.kind === "file" ? resolve(step.cwd, arg.path) : this.findLibrary(step, arg.name);
      if (path === undefined) return arg.kind === "library" ? [`-l${arg.name}`] : [];
      return this.partsOf(step, path, linksIn);
    });
  }

  /** Among the project's own, as the linker looks for it. */
  private findLibrary(step: BuildStep, name: string): string | undefined {
    const folders = step.args.flatMap((arg) =>
      arg.kind === "option" ? (/^-L(.+)/.exec(arg.words[0] ?? "")?.[1] ?? []) : [],
    );
    const files = name.startsWith(":") ? [name.slice(1)] : [`lib${name}.so`, `lib${name}.a`];
    return folders
      .flatMap((folder) => files.map((file) => resolve(step.cwd, folder, file)))
      .find((path) => this.tree.get(path));
  }

  private partsOf(step: BuildStep, path: string, linksIn: boolean): LinkArgument[] {
    const members = this.tree.members(path);
    if (members) {
      const parts = members.flatMap(({ name, content }) =>
        this.objectParts(step, join(dirname(path), name), sha1(content), content),
      );
      return [unitsOf(parts), ...parts.filter((part) => typeof part === "string")];
    }
    if (!this.isOwn(path) && !this.products.some((each) => each.path === path)) return [path];
    const content = this.tree.get(path);
    const hash = step.hashes.get(path) ?? (content && sha1(content));
    const product = this.madeBefore(step, this.tree.realPath(path), hash);
    if (product?.step.makes !== "library") return this.objectParts(step, path, hash, content);
    if (!linksIn) return [`-l:${this.addLink(product)}`];
    if (this.linkedLibraries.has(product)) return [];
    this.linkedLibraries.add(product);
    return this.linkedIn(product.step);
  }

  /** An archive, so that what the program never calls can be left out. A constructor runs without being called. */
  private linkedIn(library: BuildStep): LinkArgument[] {
    const args = library.args.filter((arg) => arg.kind !== "linker");
    const parts = this.linkArguments({ ...library, args }, true);
    const units = [...new Set(unitsOf(parts))];
    return [
      ...units.filter((unit) => this.withConstructor.has(unit)),
      units.filter((unit) => !this.withConstructor.has(unit)),
      ...parts.filter(
        (part) => typeof part === "string" && (SYSTEM_LIBRARY.test(part) || part.startsWith(PROGRAM_FOLDER)),
      ),
    ];
  }

  private objectParts(step: BuildStep, path: string, hash?: string, content?: Buffer): LinkArgument[] {
    const product = this.madeBefore(step, path, hash);
    if (product?.source) {
      const unit = this.addUnit(product.step, product.source);
      if (content?.includes(".init_array")) this.withConstructor.add(unit);
      return [unit];
    }
    const isData = product?.step.args.some((arg) => arg.kind === "file" && arg.path === "binary");
    if (product && !isData) return this.linkArguments(product.step, false).filter((part) => typeof part !== "string");
    // Data or assembly that another tool made into an object is kept as it is. Compiled code would escape every check.
    if (!content || content.includes("GCC: (") || content.includes("clang version")) {
      const name = relative(`${this.folder}/test_case`, path);
      throw new BrokenProgram(`The program is linked with ${name}, which the build did not compile from C with cc.`);
    }
    const kept = this.restore(path, content);
    this.linkerFiles.add(kept);
    return [this.anywhere(kept)];
  }

  private madeBefore(step: BuildStep, path: string, hash: string | undefined): StepOutput | undefined {
    const earlier = this.products.filter((each) => each.step.number < step.number && each.step.makes !== "text");
    return findStepOutput(earlier, path, hash);
  }

  private addUnit(step: BuildStep, source: Omit<Argument & { kind: "source" }, "kind">): number {
    const path = resolve(step.cwd, source.path);
    // What `cc -E` or `cc -S` wrote stands for the C that it came from.
    const hash = step.hashes.get(path);
    const text = this.products.findLast(
      (each) => each.step.makes === "text" && each.step.number < step.number && each.hash === hash,
    );
    if (hash !== undefined && text?.source && /\.[is]$/.test(path)) return this.addUnit(text.step, text.source);

    const key = `${step.number} ${source.path}`;
    const known = this.numbers.get(key);
    if (known !== undefined) return known;
    const content = step.sources.get(source.path) ?? this.tree.get(path);
    if (!content)
      throw new BrokenProgram(
        `The build compiles ${source.path === "-" ? "from a pipe" : source.path}, which leaves no source to keep.`,
      );
    const kept = this.restore(path, content);
    const flags = [...compileFlags(step.args), ...(source.language ? ["-x", source.language] : [])];
    this.numbers.set(key, this.units.length);
    this.units.push({
      folder: this.folderOf(step),
      source: this.anywhere(kept === path && this.isOwn(step.cwd) ? source.path : kept),
      flags: flags.map((flag) => this.anywhere(flag)),
    });
    return this.units.length - 1;
  }

  /** Gives a path within the program's folder that holds these bytes: the same, unless it is taken. */
  private restore(path: string, content: Buffer): string {
    const present = this.restored.get(path) ?? this.tree.get(path);
    if (present?.equals(content)) return path;
    const folder = this.isOwn(path) ? dirname(path) : this.folder;
    const kept = present || !this.isOwn(path) ? join(folder, `${sha1(content).slice(0, 8)}-${basename(path)}`) : path;
    this.restored.set(kept, content);
    return kept;
  }

  /** Such as a version script. */
  private noteLinkerFile(step: BuildStep, word: string): void {
    const path = resolve(step.cwd, word.replace(/^(-[\w-]+=|-T|@)/, ""));
    if (this.tree.get(path)?.includes(0) === false) this.linkerFiles.add(path);
  }

  private folderOf({ cwd }: BuildStep): string {
    return (this.isOwn(cwd) && relative(this.folder, cwd)) || ".";
  }

  private isOwn(path: string): boolean {
    return isAtOrBelow(this.folder, path);
  }

  private anywhere(word: string): string {
    return withPlaceholder(word, this.folder);
  }
}

/** Not where the folder's name is only the start of a longer one, or its path the end of one. */
export function withPlaceholder(text: string, folder: string): string {
  const pattern = new RegExp(`(?<=^|\\W|^-\\w+)${escapeRegex(folder)}(?![\\w.-])`, "g");
  return text.includes(folder) ? text.replace(pattern, PROGRAM_FOLDER) : text;
}
