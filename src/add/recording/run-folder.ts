/** Lays out what one recorded run used, in the project and in the temporary folder, as a vector's run folder. */
import { posix } from "node:path";
import { ancestry, isWithin } from "../../corpus/places.ts";
import { escapeRegex } from "../../domain/text/regex.ts";
import { isCompiled } from "./limits.ts";
import type { RecordedRun, SetAsideReason, PathState } from "./run-log.ts";

/** Absolute paths of the box that the tests ran in. */
export interface TestPlaces {
  /** It holds the project and its build. */
  folder: string;
  tmp: string;
  /** The user's hidden files, such as `.env`. */
  hidden: Set<string>;
  /** The objects, libraries and executables that the build made. */
  compiled: Set<string>;
}

export type Placeable = Extract<PathState, { kind: "file" | "folder" | "link" }>;

const DEVICE = /^\/dev\/full$/;
const TERMINAL = /^\/dev\/(ptmx|pts\/)/;
const DESCRIPTOR = /^\/(dev|proc\/[^/]+)\/fd\/(?![012]$)\d/;

/** What was there before the run came to it, or why a vector cannot hold that. */
export function startingFiles({ touches }: RecordedRun, places: TestPlaces): Map<string, Placeable> | SetAsideReason {
  const opened = new Set(touches.filter(({ use }) => use !== "look").map(({ path }) => path));
  const absent = new Set<string>();
  const found = new Map<string, Placeable>();
  for (const { path, state } of touches) {
    if (DEVICE.test(path)) return "device";
    if (TERMINAL.test(path)) return "terminal";
    if (DESCRIPTOR.test(path)) return "descriptor";
    if (found.has(path) || ancestry(path).some((above) => absent.has(above))) continue;
    if (state.kind === "absent") absent.add(path);
    if (state.kind === "absent" || state.kind === "outside") continue;

    // Of a folder that is only listed, what must stay out of a vector is left out.
    const secret = whySecret(path, state, places);
    if (secret && opened.has(path)) return secret;
    if (secret || (state.kind === "file" && isCompiled(state.bytes) && !opened.has(path))) continue;
    if (state.kind !== "file" && state.kind !== "folder" && state.kind !== "link") return state.kind;
    if (state.kind === "link" && !isInPlaces(linkedPath(path, state.target), places)) return "link";
    found.set(path, state);
  }
  return found;
}

/** A translation runs beside a vector's files, so the built C is never among them. */
function whySecret(path: string, state: PathState, { hidden, compiled }: TestPlaces): SetAsideReason | undefined {
  if (hidden.has(path)) return "hidden";
  return state.kind === "program" || compiled.has(path) ? "program" : undefined;
}

const isInPlaces = (path: string, { folder, tmp }: TestPlaces) => isWithin(folder, path) || isWithin(tmp, path);
const linkedPath = (link: string, target: string) => posix.resolve(posix.dirname(link), target);

function lowestAbove([first, ...others]: string[]): string | undefined {
  return first && ancestry(first).find((above) => others.every((path) => isWithin(above, path)));
}

/**
 * The run folder is the lowest that holds all that the run used. The part of the temporary folder that it used becomes
 * `temporary/` in the project.
 */
export class RunFolder {
  private readonly mention: RegExp;
  private readonly usedTmp: string;
  private readonly tmpInProject: string;
  private readonly top: string;
  readonly files: Map<string, Placeable>;

  /** `words` are the run's arguments and the values of its variables. */
  constructor(
    private readonly run: RecordedRun,
    files: Map<string, Placeable>,
    words: string[],
    private readonly places: TestPlaces,
  ) {
    const { folder, tmp } = places;
    // At the start of a word, or after a sign or an option such as `-I`.
    const roots = `(?:${escapeRegex(folder)}|${escapeRegex(tmp)})`;
    this.mention = new RegExp(`(?<=(?:^|[^\\w./-])(?:-\\w+)?)${roots}(?![\\w.-])(?:/[^\\s:,;"'<>|()]*)?`, "g");
    this.tmpInProject = posix.join(isWithin(folder, run.cwd) ? run.cwd : folder, "temporary");

    const mentioned = words.flatMap((word) => word.match(this.mention) ?? []).map((path) => posix.resolve(path));
    const linked = [...files].flatMap(([path, state]) => (state.kind === "link" ? linkedPath(path, state.target) : []));
    const named = [...mentioned, ...linked].filter((path) => isInPlaces(path, places));
    this.files = new Map(files);
    // A program that only looks in $HOME or $TMPDIR finds its own there.
    const mayClimb = isWithin(tmp, run.cwd) && words.some((word) => word.includes(".."));
    if (!mayClimb && !named.some((path) => path === tmp || posix.dirname(path) === tmp)) this.files.delete(tmp);

    const isFolder = (path: string) => path === folder || path === tmp || files.get(path)?.kind === "folder";
    const used = [...this.files.keys(), ...named].map((path) => (isFolder(path) ? path : posix.dirname(path)));
    const needed = [run.cwd, ...used];
    this.usedTmp = lowestAbove(needed.filter((path) => isWithin(tmp, path))) ?? tmp;
    this.top = lowestAbove(needed.map((path) => this.moved(path))) ?? folder;
  }

  /** Empty for the run folder itself. */
  pathOf(absolute: string): string {
    return posix.relative(this.top, this.moved(absolute));
  }

  targetOf(link: string, target: string): string {
    return posix.relative(this.moved(posix.dirname(link)), this.moved(linkedPath(link, target))) || ".";
  }

  /** With each absolute path of the project or the temporary folder made relative to where the run starts. */
  withRelativePaths(text: string, applies: (path: string) => boolean = () => true): string {
    return text.replace(this.mention, (mention) => {
      const path = posix.resolve(mention);
      if (!isInPlaces(path, this.places) || !applies(path)) return mention;
      const relative = posix.relative(this.moved(this.run.cwd), this.moved(path)) || ".";
      return `${relative.startsWith("-") ? "./" : ""}${relative}${mention.endsWith("/") ? "/" : ""}`;
    });
  }

  private moved(path: string): string {
    const { folder, tmp } = this.places;
    if (isWithin(tmp, path)) return posix.join(this.tmpInProject, posix.relative(this.usedTmp, path));
    // A run that starts in a folder of the system's, such as `/`, starts at the top.
    return isWithin(folder, path) ? path : folder;
  }
}
