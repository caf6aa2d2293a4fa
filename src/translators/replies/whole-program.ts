/** Chooses among pieces of Rust by their code and their file names. Prose plays no part. */
import { symbolNames } from "../../domain/drop-in.ts";
import type { Program, ProgramType } from "../../domain/program.ts";
import { onlyInterface } from "../../domain/tested-crate.ts";
import { blank } from "../../domain/text/rust-text.ts";
import { getTaskKind } from "../task-kinds.ts";
import { isAside } from "./asides.ts";
import { bareCode, captures, isFinished, type Piece } from "./rust-syntax.ts";

export interface Wanted {
  type: ProgramType;
  /** What a library must export. */
  symbols: string[];
  /** The file that code with no path is taken for, if not the root file of its kind. */
  file?: string;
}

export function describeWanted(program: Program): Wanted {
  const { type } = program;
  if (type === "library") return { type, symbols: program.runner.symbols };
  if (type === "drop-in") return { type, symbols: symbolNames(program.library) };
  const stub = type === "crate" ? onlyInterface(program.crate) : undefined;
  if (!stub) return { type, symbols: [] };
  const symbols = Array.from(bareCode(stub.content).matchAll(/\bpub\s+fn\s+(\w+)/g), ([, name = ""]) => name);
  return { type, symbols, file: stub.path.replace("src/", "") };
}

export function lastWholeProgram<P extends Piece>(pieces: P[], wanted: Wanted): P | undefined {
  const all = pieces.map((piece) => ({ piece, bare: bareCode(piece.code) }));
  const definedAnywhere = new Set(all.flatMap(({ bare }) => captures(bare, TOP_LEVEL_DEFINITION)));
  return all.findLast(
    ({ piece, bare }) =>
      isFinished(piece) &&
      countEntryPoints(piece, wanted, bare) === getEntryPoints(wanted).length &&
      !hasPlaceholder(piece.code, wanted, bare) &&
      !namesTakenForGranted(bare).some((name) => definedAnywhere.has(name)) &&
      !isAside(piece, wanted.type, definedAnywhere, bare),
  )?.piece;
}

/** What is graded when nothing is whole: the last piece with the most entry points, or with none in any, the longest. */
export function closestToWhole<P extends Piece>(pieces: P[], wanted: Wanted): P | undefined {
  const hasEntryPoint = (piece: Piece) => countEntryPoints(piece, wanted) > 0;
  const defined = new Set(pieces.flatMap(({ code }) => captures(bareCode(code), TOP_LEVEL_DEFINITION)));
  const meant = pieces.filter((piece) => hasEntryPoint(piece) && !isAside(piece, wanted.type, defined));
  const withEntryPoint = meant.length > 0 ? meant : pieces.filter(hasEntryPoint);
  const contenders = withEntryPoint.length > 0 ? withEntryPoint : pieces;
  const finished = contenders.filter(isFinished);
  const size = (piece: Piece) => (withEntryPoint.length > 0 ? countEntryPoints(piece, wanted) : piece.code.length);
  const sized = (finished.length > 0 ? finished : contenders).map((piece) => ({ piece, size: size(piece) }));
  return sized.sort((a, b) => a.size - b.size).at(-1)?.piece;
}

const getEntryPoints = ({ type, symbols }: Wanted): string[] => getTaskKind(type).entryPoints(symbols);

/** As in `[u8; 4]`, whose semicolon ends no signature. */
const ARRAY_LENGTH = /;[^;[\]{}]*\]/g;

function countEntryPoints({ code }: Piece, wanted: Wanted, bare = bareCode(code)): number {
  // A declaration in an `extern` block defines nothing, and nor does a signature with no body.
  const definitions = bare.replace(/\bextern\s*\{[^{}]*\}/g, "").replace(ARRAY_LENGTH, "]");
  const functions = definitions.split(/\bfn\s+(?=\w)/).slice(1);
  const defined = new Set([
    ...functions.flatMap((text) => captures(text, /^(?:r#)?(\w+)\b[^{;]*\{/g)),
    ...captures(definitions, /\bstatic(?:\s+mut)?\s+(?:r#)?(\w+)/g),
    ...(bare.includes("export_name") ? captures(blank(code, "comment"), /\bexport_name\s*=\s*"(\w+)"/g) : []),
  ]);
  return getEntryPoints(wanted).filter((name) => defined.has(name)).length;
}

/** Dots where a statement or an item belongs. Those of a variadic function follow a comma or a colon. */
const DOTS = /(?:^|[{};])\s*(?:\.\.\.|…)/;
/** An empty body where a value is due. */
const NO_RESULT = /\bfn\s+\w+\([^(){};]*\)\s*->\s*[\w*&][^{};\n]*\{\s*\}/;

export function hasPlaceholder(code: string, wanted?: Wanted, bare = bareCode(code)): boolean {
  const ofKind = wanted && getTaskKind(wanted.type).placeholder;
  return DOTS.test(bare) || NO_RESULT.test(bare) || ofKind?.test(bare) === true;
}

const TOP_LEVEL_DEFINITION = /^(?:(?:pub|pub\(\w+\)|const|unsafe|extern) +)*(?:fn|struct|enum|mod) (\w+)/gm;
const PRELUDE = ["Box", "Option", "Result", "String", "Vec", "drop", "libc", "std"];

/** Each `name(…)` and `Name::…` that this bare code neither defines nor imports. */
function namesTakenForGranted(text: string): string[] {
  const imports = captures(text, /\buse\s([\w\s:{},*]+)/g).join(" ");
  // `use libc::*` may bring in any name. `super::*` brings in none from outside, and `io::prelude::*` only traits.
  if (/(?<!super::|crate::|io::prelude::)\*/.test(imports)) return [];
  const known = new Set([
    ...PRELUDE,
    ...captures(imports, /(\w+)/g),
    ...captures(text, /\b(?:fn|struct|enum|union|trait|type|mod)\s+(\w+)/g),
    // A name that also stands alone is a closure, a parameter, or the argument of a macro that defines it.
    ...captures(text, /\b(\w+)\b(?!\(|::)/g),
  ]);
  return captures(text, /(?<![\w.:])(\w+)(?:\(|::)/g).filter((name) => !known.has(name));
}
