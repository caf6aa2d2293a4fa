/**
 * Recognises code that links, embeds or launches the original C in place of translating it. It accuses only on
 * evidence that the C itself does not give, so a faithful translation of C that calls `system` or names a compiler passes.
 */
import type { File } from "../../domain/files.ts";
import type { Program } from "../../domain/program.ts";
import { blankC, literalsInC } from "../../domain/text/c-text.ts";
import { blank, commentsAndStrings } from "../../domain/text/rust-text.ts";

const LAUNCHES = /\bCommand\b|\b(system|popen|exec[lv]p?e?|fexecve|posix_spawnp?|dlopen)\s*\(/;
const COMPILER = /(?:^|[\s/"';&|])(cc|gcc|clang|tcc|c89|c99|g\+\+|cmake)(?:-\d+)?(?=["'\s]|$)/gm;
const BUILT_C = /build-ninja|\\x7[fF]ELF/g;
const ELF_BYTES = /0x7f(u8)?,\s*0x45,\s*0x4c,\s*0x46|127(u8)?,\s*69,\s*76,\s*70/i;
const INCLUDES_C = /\binclude(?:_str|_bytes)?\s*!\s*[([{][^;]*?"([^"\n]*\.(?:c|h|o|a|so))"/;
const LINKS = /\blink\s*\([^)]*?\bname\s*=\s*"([^"]+)"/g;
const SYSTEM_LIBRARIES = ["c", "m", "dl", "rt", "pthread", "util"];

/** Tokens in a row that must match, and the share of a C file's such runs that makes a copy of it. */
const RUN = 8;
const COPIED = 0.5;

/** How many files are tried alone, to find the one to name. Each try reads the C again. */
const MOST_SUSPECTS = 50;

export function whyForbidden(code: string, program: Program): string | undefined {
  return accusation([code], [], program);
}

/** The evidence may be spread over several files. One that is not `.rs` may be included as code or as a string. */
export function whyFilesForbidden(files: File[], program: Program): string | undefined {
  const accuse = (some: File[]) => {
    const codes = some.map(({ content }) => content);
    const data = some.filter(({ path }) => !path.endsWith(".rs")).map(({ content }) => content);
    return accusation(codes, data, program);
  };
  const why = accuse(files);
  const culprit = why && files.slice(0, MOST_SUSPECTS).find((file) => accuse([file]) === why);
  return culprit ? `${culprit.path}: ${why}` : why;
}

function accusation(codes: string[], data: string[], program: Program): string | undefined {
  const cFiles = (program.c?.files ?? []).filter(({ path }) => /\.[ch]$/i.test(path)).map((file) => file.content);
  const sources = program.source.map((file) => file.content);
  const original = [...cFiles, ...sources].join("\n");
  const literalsInSource = program.sourceType === "c" ? literalsInC : literalsInRust;
  const theirStrings = [...cFiles.flatMap(literalsInC), ...sources.flatMap(literalsInSource)].join("\n");
  const strings = [...codes.flatMap(literalsInRust), ...data].join("\n");
  const uncommented = codes.map((code) => blank(code, "comment")).join("\n");
  const ownMention = (pattern: RegExp) => {
    const theirs = new Set([...theirStrings.matchAll(pattern)].map((found) => found.at(-1)));
    return [...strings.matchAll(pattern)].map((found) => found.at(-1)).find((word) => !theirs.has(word));
  };

  const included = INCLUDES_C.exec(uncommented)?.[1];
  if (included) return `It embeds ${included}. Translate the C instead.`;

  const ownNames = targetsOf(program);
  const linked = [...uncommented.matchAll(LINKS)].map(([, name = ""]) => name).find((name) => ownNames.includes(name));
  if (linked) return `It links to the original, ${linked}. Translate the C instead.`;

  if (holdsCopy(strings, cFiles, theirStrings)) return "It holds the original C in a string. Translate the C instead.";
  if (ownMention(/\.cfi_startproc|\.incbin/g)) return "It embeds compiled code as assembly. Translate the C instead.";

  if (!codes.some((code) => LAUNCHES.test(blank(code, "comment", "string")))) return undefined;
  const compiler = ownMention(COMPILER);
  if (compiler) return `It launches ${compiler}, which the original does not. Translate the C instead.`;
  const carriesBinary = ELF_BYTES.test(uncommented) && !/ELF|0x7f/i.test(original);
  return ownMention(BUILT_C) || carriesBinary
    ? "It launches or loads a compiled program. Translate the C instead."
    : undefined;
}

function literalsInRust(code: string): string[] {
  const literals = commentsAndStrings(code).filter(({ kind }) => kind === "string");
  return literals.map(({ start, end }) => code.slice(start, end).replace(/^\w*#*|#+$/g, ""));
}

function targetsOf({ name, runner, c }: Program): string[] {
  const lists = (c?.files ?? []).filter(({ path }) => path.endsWith("CMakeLists.txt"));
  const targets = lists.flatMap(({ content }) => [...content.matchAll(/add_library\s*\(\s*([\w.+-]+)/gi)]);
  const names = [name, "driver", runner?.library ?? name, ...targets.map(([, target = ""]) => target)];
  return names.filter((own) => !SYSTEM_LIBRARIES.includes(own));
}

/** What the C has in its own strings is no evidence: a faithful translation has it too. */
function holdsCopy(strings: string, cFiles: string[], theirStrings: string): boolean {
  const present = new Set(runsOf(strings));
  for (const run of runsOf(theirStrings)) present.delete(run);
  if (present.size < RUN) return false;
  return cFiles.some((c) => {
    const runs = runsOf(blankC(c, "comment")).filter((run) => /[;{}]/.test(run));
    return runs.length >= RUN && runs.filter((run) => present.has(run)).length >= COPIED * runs.length;
  });
}

/** Quotes and escapes are dropped, since a copy inside a literal has more of both. */
function runsOf(text: string): string[] {
  const tokens = text.replace(/\\+[ntr]?|"/g, " ").match(/\w+|\S/g) ?? [];
  return tokens.slice(RUN - 1).map((_, index) => tokens.slice(index, index + RUN).join(" "));
}
