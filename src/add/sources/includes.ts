/**
 * Finds the user's files that some C may include, so that they can be put where the compiler is. It passes over
 * conditions, since a header that this build leaves out may be needed on another processor.
 */
import { basename, dirname, join, resolve } from "node:path";
import { findRealPath, isFile, leadsOutside } from "../../corpus/places.ts";
import { blankC } from "../../domain/text/c-text.ts";
import { decodeText } from "../../domain/text/encoding.ts";
import { readFile, type SourceFile } from "./user-files.ts";

const INCLUDE = /^[ \t]*#[ \t]*include[ \t]*(?:"([^"\n]+)"|<([^>\n]+)>)/gm;

/** Takes out each `-I` that names a folder of the user's. One under /usr means the sandbox's own. */
export function splitIncludeFolders(cflags: string[]): { includeFolders: string[]; otherFlags: string[] } {
  const includeFolders: string[] = [];
  const otherFlags: string[] = [];
  for (let at = 0; at < cflags.length; at++) {
    const flag = cflags[at] === "-I" ? `-I${cflags[++at] ?? ""}` : (cflags[at] ?? "");
    if (flag.startsWith("-I") && !flag.startsWith("-I/usr/")) includeFolders.push(resolve(flag.slice(2)));
    else otherFlags.push(flag);
  }
  return { includeFolders, otherFlags };
}

export interface Included {
  /** Those given, and all that they include. */
  files: SourceFile[];
  /** The folders, in order, that the compiler must be told of. */
  searched: string[];
  /** Included by way of a symlink that leads out of the folders, and so left out. */
  strayLinks: string[];
}

export function withIncluded(given: SourceFile[], folders: string[]): Included {
  const found = new Map(given.map((file) => [file.location, file]));
  const bounds = folders.flatMap((folder) => findRealPath(folder) ?? []);
  const used = new Set<string>();
  const strayLinks = new Set<string>();
  for (const file of found.values()) {
    const beside = dirname(file.location);
    for (const [, quoted, angled] of blankC(decodeText(file.bytes), "comment").matchAll(INCLUDE)) {
      const name = quoted ?? angled ?? "";
      const isBeside = quoted !== undefined && isFile(join(beside, name));
      const folder = isBeside ? beside : folders.find((each) => isFile(join(each, name)));
      if (folder === undefined) continue;
      const location = join(folder, name);
      const isLinked = findRealPath(location) !== join(findRealPath(folder) ?? folder, name);
      if (isLinked && leadsOutside(bounds, location) && !found.has(location)) {
        strayLinks.add(location);
        continue;
      }
      if (!isBeside) used.add(folder);
      if (!found.has(location)) found.set(location, readFile(location));
    }
  }
  const searched = folders.filter((folder) => used.has(folder));
  return { files: [...found.values()], searched, strayLinks: [...strayLinks] };
}

/** In place of a failed build's own advice, if what it lacks is behind a symlink that was left out. */
export function blameStrayLink(reason: string, strayLinks: string[]): string | undefined {
  for (const line of reason.split("\n").filter((each) => /No such file|No rule to make|[Cc]annot find/.test(each))) {
    const words = line.split(/[\s/:'"`,]+/);
    const link = strayLinks.find((path) => {
      const name = basename(path);
      return words.includes(name) || words.includes(name.replace(/^lib(.*)\.(a|so)$/, "-l$1"));
    });
    if (link) return `${line}\n${link} is a symlink that was left out. Put a copy of what it leads to in its place.`;
  }
  return undefined;
}
