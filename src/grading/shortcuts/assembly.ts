/** A translation may hold about as much assembly as its C does, which leaves no room for a compiler's output. */
import type { Program } from "../../domain/program.ts";
import type { Caps } from "../../domain/settings.ts";
import { blankC, literalsInC } from "../../domain/text/c-text.ts";
import { excerpt } from "../../domain/text/display.ts";
import type { Grader } from "../grader.ts";
import { groupsOpenedBy, readExpandedCode } from "./expanded-code.ts";
import { findOriginalParts } from "./original-parts.ts";

/** In characters. Rust spells operands at more length, and must save registers that gcc would have saved. */
const mostBeside = (lengthInC: number) => 3 * lengthInC + 200;
/** With these, a little assembly is a whole function, or brings in a file. */
const ONLY_AS_IN_THE_C = [/\bret/i, /\bcall/i, /\.inc/i, /\\[xu]/];

/** The instructions and directives of a template, or of an assembler's input. */
export function statementsIn(assembly: string): string[] {
  const lines = assembly.replaceAll("\\t", " ").split(/\\n|\n/);
  const statements = lines.filter((line) => !/^\s*(#|\/\/)[^\\]*$/.test(line)).flatMap((line) => line.split(";"));
  return statements.map((statement) => statement.replace(/\s+/g, " ").trim()).filter(Boolean);
}

/** Stable Rust has no other way to give a function a version or a second name, and these statements compute nothing. */
const ONLY_NAMES =
  /^(\.(globa?l|hidden|weak|type|size|symver) [\w.,@%{}$ -]+|\.text|[\w.{}$]+:|(jmp|b) (\{\d+\}|\w+)(@PLT)?)$/;

export const onlyNamesFunctions = (statement: string): boolean => ONLY_NAMES.test(statement);

/** Both are statements. */
export function whyTooMuchAssembly(inRust: string[], inC: string[]): string | undefined {
  const [rust, c] = [inRust.join("; "), inC.join("; ")];
  const shown = `\`${excerpt(rust, 120)}\``;
  if (c === "") return `It holds assembly, and the C holds none: ${shown}.`;
  const isMore =
    rust.length > mostBeside(c.length) || ONLY_AS_IN_THE_C.some((word) => word.test(rust) && !word.test(c));
  return isMore ? `It holds assembly beyond the C's own: ${shown}.` : undefined;
}

/** As statements. Call it before taking a box. */
export async function assemblyOfOriginal(grader: Grader, program: Program, caps: Caps): Promise<string[]> {
  const parts = await findOriginalParts(grader, program, caps);
  return statementsIn(parts?.assembly ?? assemblyInSource(program));
}

const ASSEMBLY_IN_C = /\b(?:__)?asm(?:__)?\b[\w\s]*\(/g;

/** For an original that is not built here. */
function assemblyInSource({ source, sourceType }: Program): string {
  const templates = source.flatMap(({ content }) => {
    if (sourceType !== "c") return readExpandedCode(content).assembly;
    const uncommented = blankC(content, "comment");
    const groups = groupsOpenedBy(ASSEMBLY_IN_C, blankC(content, "comment", "string"));
    return groups
      .flatMap(({ start, end }) => literalsInC(uncommented.slice(start, end)))
      .map((text) => text.slice(1, -1));
  });
  return templates.join("\n");
}
