/** Takes a command line of gcc apart, and says which of its options a recipe keeps. */

export type Argument =
  /** `language` is that of an earlier `-x`. */
  | { kind: "source"; path: string; language?: string }
  /** An object, an archive or a shared library. */
  | { kind: "file"; path: string }
  | { kind: "library"; name: string }
  /** One word of `-Wl,` or `-Xlinker`. */
  | { kind: "linker"; word: string }
  /** With its value, if that is a word of its own. */
  | { kind: "option"; words: string[] };

export interface CommandLine {
  makes: "text" | "object" | "joined" | "library" | "executable";
  output?: string;
  args: Argument[];
}

const TAKES_A_WORD =
  /^(-[oILlDUxuTzeBAmh]|-M[FTQ]|-X\w+|-include|-i(macros|system|quote|dirafter|prefix|withprefix(before)?|sysroot)|--param|--sysroot|-aux-info|-dump(base|dir))$/;
/** Its value is joined to it here, so that there is one form to know. */
const JOINED = /^-[oILlDUx]$/;
const SOURCE = /\.([cisS]|sx)$/;

export function parseCommandLine(words: string[]): CommandLine {
  const args: Argument[] = [];
  let output: string | undefined;
  let language: string | undefined;
  for (let at = 0; at < words.length; at++) {
    const first = words[at] ?? "";
    const taken = TAKES_A_WORD.test(first) ? [words[++at] ?? ""] : [];
    const [word = "", value] = JOINED.test(first) ? [first + taken.join("")] : [first, ...taken];
    if (word === "-" || !word.startsWith("-")) {
      const isSource = language !== undefined || SOURCE.test(word);
      args.push(isSource ? { kind: "source", path: word, language } : { kind: "file", path: word });
    } else if (word.startsWith("-o")) output = word.slice(2);
    else if (word.startsWith("-x")) language = word === "-xnone" ? undefined : word.slice(2);
    else if (word.startsWith("-l")) args.push({ kind: "library", name: word.slice(2) });
    else if (word === "-Xlinker") args.push(toLinker(value ?? ""));
    else if (word.startsWith("-Wl,")) args.push(...word.split(",").slice(1).map(toLinker));
    else args.push({ kind: "option", words: value === undefined ? [word] : [word, value] });
  }
  return { makes: whatIsMade(args), output, args };
}

function toLinker(word: string): Argument {
  if (/^-l./.test(word)) return { kind: "library", name: word.slice(2) };
  if (/^-L./.test(word)) return { kind: "option", words: [word] };
  return /^[^-].*\.[ao]$/.test(word) ? { kind: "file", path: word } : { kind: "linker", word };
}

function whatIsMade(args: Argument[]): CommandLine["makes"] {
  const has = (...flags: string[]) =>
    args.some((arg) =>
      flags.includes(arg.kind === "linker" ? arg.word : arg.kind === "option" ? (arg.words[0] ?? "") : ""),
    );
  const options = args.flatMap((arg) => (arg.kind === "option" ? arg.words.slice(0, 1) : []));
  if (options.some((option) => /^-(E|S|MM?|fsyntax-only)$/.test(option))) return "text";
  if (options.includes("-c")) return "object";
  if (has("-r")) return "joined";
  return has("-shared") ? "library" : "executable";
}

/** What decides only warnings, debugging data, side files or how the same code is linked. */
const CHANGES_NO_ANSWER =
  /^-([cESswv]|pipe|M.*|Wp,-M.*|W(?![pa],).*|pedantic.*|g.*|save-temps.*|aux-info|f(no-)?(lto|fat-lto-objects|use-linker-plugin|use-ld|diagnostics|color-diagnostics|sanitize|analyzer|profile|whole-program|stack-usage|max-errors).*|fpch-.*)$/;
const ONLY_FOR_LINKING = /^-(L.*|[uTze]|shared|rdynamic|(no-)?pie|static-lib.*|nostdlib|nostartfiles|nodefaultlibs|r)$/;
const ONLY_FOR_COMPILING = /^-([DUI].*|i.*|std=.*|ansi|W[pa],.*|X(preprocessor|assembler))$/;

export function compileFlags(args: Argument[]): string[] {
  const options = args.flatMap((arg) => (arg.kind === "option" ? [arg.words] : []));
  return options.filter(([name = ""]) => !CHANGES_NO_ANSWER.test(name) && !ONLY_FOR_LINKING.test(name)).flat();
}

export const isForLinking = ([name = ""]: string[]): boolean =>
  !CHANGES_NO_ANSWER.test(name) && !ONLY_FOR_COMPILING.test(name);

const LINKER_SIDE_EFFECT = /^--?(s|S|x|strip-all|strip-debug|fatal-warnings|(Map|dependency-file|out-implib)=.*)$/;
const LINKER_SIDE_FILE = /^--?(Map|dependency-file|out-implib)$/;
const SEARCH_PATH = /^--?(rpath|rpath-link|R)(?:=(.*))?$/;

/** Less stripping, side files, and search paths other than the system's. */
export function withoutNeedlessLinkerWords(args: Argument[]): Argument[] {
  const wordAt = (index: number) => (args[index]?.kind === "linker" ? args[index].word : "");
  const dropped = new Set<number>();
  for (const index of args.keys()) {
    const word = wordAt(index);
    const [isPath, , joined] = SEARCH_PATH.exec(word) ?? [];
    const isOwnPath = isPath !== undefined && !/^\/(usr\/)?lib/.test(joined ?? wordAt(index + 1));
    if (isOwnPath || LINKER_SIDE_EFFECT.test(word) || LINKER_SIDE_FILE.test(word)) dropped.add(index);
    if ((isOwnPath && joined === undefined) || LINKER_SIDE_FILE.test(word)) dropped.add(index + 1);
  }
  return args.filter((_, index) => !dropped.has(index));
}

/** The name by which a shared library is loaded, if its link gives one. */
export function findSoname(args: Argument[]): string | undefined {
  const words = args.flatMap((arg) => (arg.kind === "linker" ? arg.word : []));
  return /(?:^|\0)--?(?:soname|h)[=\0]([^\0/]+)(\0|$)/.exec(words.join("\0"))?.[1];
}
