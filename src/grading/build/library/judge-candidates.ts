/** Whether an executable can be a client, by what the compiler and the linker said of it. */
import { basename, resolve } from "node:path/posix";
import { listFirst } from "../../../domain/text/display.ts";
import type { ClientCandidate } from "./draft-library.ts";
import type { TriedUnit } from "./library-trial.ts";
import type { LibraryInterface } from "./public-symbols.ts";

export const UNRELATED = "uses nothing of the library";
export const DOES_NOT_BUILD = "does not build against the shared library";

/** What `units` need and only the library defines. */
export function symbolsUsed(units: TriedUnit[], library: TriedUnit[]): string[] {
  const defined = new Set(units.flatMap(({ defines }) => defines));
  const ofLibrary = new Set(library.flatMap(({ defines }) => defines));
  const needed = [...new Set(units.flatMap(({ needs }) => needs))].sort();
  return needed.filter((name) => ofLibrary.has(name) && !defined.has(name));
}

/** The reason, which follows the client's name in a message, or nothing. `folder` is the program's. */
export function whyNoClient(
  { link, origin }: ClientCandidate,
  units: TriedUnit[],
  { library, found, folder }: { library: TriedUnit[]; found: LibraryInterface; folder: string },
  errors?: string,
): string | undefined {
  const used = symbolsUsed(units, library);
  const isPublic = (name: string) => found.symbols.some((symbol) => symbol.name === name);
  const undefinable = used.filter((name) => found.setAside.some((symbol) => symbol.name === name));
  const internal = used.filter((name) => !isPublic(name) && !undefinable.includes(name));
  const redefined = [...new Set(units.flatMap(({ defines }) => defines))].filter(isPublic).sort();

  if (origin === "unbuilt" && used.length === 0) return UNRELATED;
  if (redefined.length > 0) return `defines ${listFirst(redefined, 3)} itself`;
  if (internal.length > 0) return `needs the internal ${listFirst(internal, 3)}`;
  if (undefinable.length > 0) return `needs ${listFirst(undefinable, 3)}, which stable Rust cannot define`;
  if (errors !== undefined) return DOES_NOT_BUILD;
  if (used.length === 0) return UNRELATED;
  // The calls inside a shared library would escape it.
  if (link.args.some((arg) => typeof arg === "string" && arg.startsWith("-Wl,--wrap"))) return "is linked with --wrap";
  if (origin !== "unbuilt") return undefined;

  // Nothing says that the project means it to work, so it may not hold a port to the layout of a private type.
  const filesOf = (some: TriedUnit[]) => new Set(some.flatMap(({ read }) => read.map((path) => resolve(path))));
  const ofLibrary = filesOf(library);
  const isPrivate = (path: string) =>
    path.startsWith(`${folder}/`) &&
    ofLibrary.has(path) &&
    !found.headers.includes(path) &&
    !/conf/i.test(basename(path));
  const header = [...filesOf(units)].find(isPrivate);
  return header && `includes the private ${basename(header)}`;
}
