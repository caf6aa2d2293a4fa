/** A library's interface: what it exports, as far as a public header declares it. */
import { basename, relative, resolve } from "node:path/posix";
import type { PublicSymbol, SetAside } from "../../../domain/drop-in.ts";
import { type BuiltTree, sha1 } from "../project/built-tree.ts";
import type { Declaration, LibraryTrial, TriedUnit } from "./library-trial.ts";

export interface LibraryInterface {
  symbols: PublicSymbol[];
  /** Absolute paths. */
  headers: string[];
  setAside: SetAside[];
}

export interface InterfaceEvidence extends Pick<LibraryTrial, "exported" | "installed"> {
  tree: BuiltTree;
  folder: string;
  library: TriedUnit[];
  /** Of the executables that do not compile the library in. */
  clients: TriedUnit[];
}

export function findInterface(evidence: InterfaceEvidence): LibraryInterface {
  const { tree, folder, library, clients, installed } = evidence;
  const headersOf = (units: TriedUnit[]) =>
    [...new Set(units.flatMap(({ read }) => read.map((path) => resolve(path))))].filter(
      (path) => !/\.[csS]$/.test(path) && tree.get(path),
    );
  const all = headersOf([...library, ...clients]);
  const hashOf = (path: string) => sha1(tree.get(path) ?? Buffer.alloc(0));
  const hashes = new Set(all.map(hashOf));
  // A header may be renamed, or edited, as it is installed.
  const isInstalled = (path: string) =>
    installed.files.some(({ name, hash }) => (hashes.has(hash) ? hash === hashOf(path) : name === basename(path)));
  const included = headersOf(clients).filter((path) => !/priv|intern|impl|[_-]int\.h$/i.test(relative(folder, path)));
  const inIncludeFolder = all.filter((path) => /(^|\/)include\//.test(relative(folder, path)));

  const choices = [
    [...all.filter(isInstalled), ...(installed.isWhole ? [] : included)],
    included.some((path) => inIncludeFolder.includes(path)) ? inIncludeFolder : [],
    included,
    headersOf(clients),
  ];
  const read = new Set(headersOf(library));
  for (const headers of choices) {
    const { declaring, ...found } = readDeclarations(evidence, new Set(headers));
    if (declaring.size === 0) continue;
    // The project may install the headers of its other libraries too.
    return { ...found, headers: [...new Set(headers)].filter((path) => read.has(path) || declaring.has(path)).sort() };
  }
  return { symbols: [], headers: [], setAside: [] };
}

function readDeclarations({ exported, library, clients }: InterfaceEvidence, headers: Set<string>) {
  const own = new Set(library.flatMap(({ defines }) => defines));
  const units = [...library, ...clients];
  const isPublic = ({ file }: Declaration) => headers.has(file);
  const found = new Map<string, PublicSymbol | SetAside>();
  const declaring = new Set<string>();
  const add = (name: string, file: string, kind: PublicSymbol["kind"], reason?: string) => {
    if (!own.has(name)) return;
    declaring.add(file);
    found.set(name, reason === undefined ? { name, kind } : { kind: "symbol", name, reason });
  };

  const isFunction = (name: string) => exported.get(name)?.endsWith("FUNC");
  for (const { file, text } of units.flatMap(({ prototypes }) => prototypes.filter(isPublic))) {
    const [, name = ""] = /([\w$]+) \((?!\*)/.exec(text) ?? /([\w$]+)$/.exec(text) ?? [];
    if (isFunction(name)) add(name, file, "function", whyRustCannotDefine(name, text));
  }
  for (const { file, text } of units.flatMap(({ externs }) => externs.filter(isPublic))) {
    for (const name of withoutParameters(text).match(/(?<!\b(struct|union|enum)\s+)\b[\w$]+/g) ?? []) {
      if (exported.get(name) === "OBJECT") add(name, file, "data");
      if (exported.get(name) === "TLS") add(name, file, "data", "is thread-local");
    }
  }
  const sorted = [...found.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
  return {
    declaring,
    symbols: sorted.flatMap((each) => ("reason" in each ? [] : each)),
    setAside: sorted.flatMap((each) => ("reason" in each ? each : [])),
  };
}

/** `prototype` is as gcc's `-aux-info` writes it. */
function whyRustCannotDefine(name: string, prototype: string): string | undefined {
  const start = prototype.indexOf(` (`, prototype.search(new RegExp(`[ *(]${name.replaceAll("$", "\\$")} \\(`)) + 1);
  // Those of a callback, which may be variadic, lie deeper.
  let parameters = "";
  let depth = 0;
  for (const char of prototype.slice(start + 1)) {
    if (char === "(") depth++;
    else if (char === ")" && --depth === 0) break;
    else if (depth === 1) parameters += char;
  }
  if (parameters.endsWith("...")) return "is variadic";
  const passed = `${prototype.slice(0, start)},${parameters}`;
  const [, type] =
    /\b(long double|_Float128|_Float64x|__float128|complex (?:float|double))\b(?! \*)/.exec(passed) ?? [];
  return type && `passes a ${type}`;
}

function withoutParameters(statement: string): string {
  const less = statement.replace(/\((?!\s*\*)[^()]*\)/g, " ");
  return less === statement ? less : withoutParameters(less);
}
