/** What the builds need to read in the C's text, or change in it. A misreading costs inputs, and accuses nobody. */
import type { File } from "../../domain/files.ts";
import { blankC } from "../../domain/text/c-text.ts";

const isC = ({ path, encoding }: File) => /\.[ch]$/.test(path) && !encoding;
const toSpaces = (text: string) => " ".repeat(text.length);

/** With comments, literals and directives as spaces. Positions are those of `blankC(content)`. */
const codeIn = (content: string) => blankC(content, "comment", "string").replace(/^[ \t]*#.*/gm, toSpaces);

/** Whether the C looks as if it reads its arguments, and its standard input. */
export function inputsReadBy(files: File[]): { arguments: boolean; stdin: boolean } {
  const code = files.filter(isC).map(({ content }) => codeIn(content));
  const usesParameters = (text: string) => {
    const [, count, words, body = ""] = /\bmain\s*\(\s*int\s+(\w+)\s*,[^,)]*?(\w+)[\s[\]]*[,)]([^]*)/.exec(text) ?? [];
    return new RegExp(`(?<!\\(void\\) ?)\\b(${count}|${words})\\b`).test(body);
  };
  const READS_STDIN = /\b(stdin|STDIN_FILENO|getchar|scanf)\b|\bread\s*\(\s*0\b/;
  return { arguments: code.some(usesParameters), stdin: code.some((text) => READS_STDIN.test(text)) };
}

/** These stand before a bracket and are no functions, or take types. Capitals are taken for a macro. */
const NO_FUNCTION =
  /^(if|for|while|switch|return|else|do|case|void|char|short|int|long|float|double|unsigned|asm|volatile|sizeof|typeof|offsetof|va_\w+|_\w*|[A-Z\d_]+)$/;
const CHANGES_NOTHING = /^(strlen|str\w*cmp|memcmp|ato\w+|is[a-z]+|to(lower|upper)|l*abs|fabs|sqrt|pow|strerror)$/;
const CALL = /(?<![\w.]|->)([A-Za-z_]\w*)\s*\(/g;

/**
 * C leaves open the order of evaluating a call's arguments. gcc goes from right to left, and Rust from left to right.
 * Gives the files with Rust's order, or nothing if no call could show the difference.
 */
export function withArgumentsLeftToRight(files: File[]): File[] | undefined {
  const defined = files.filter(isC).flatMap(({ content }) => [...content.matchAll(/^\s*#\s*define\s+(\w+)\(/gm)]);
  const macros = new Set(defined.map(([, name]) => name));
  const ordered = files.map((file) => {
    if (!isC(file)) return file;
    const text = blankC(file.content);
    const content = inOrder({ text, code: codeIn(file.content) }, macros);
    return content === text ? file : { ...file, content };
  });
  return ordered.some((file, index) => file !== files[index]) ? ordered : undefined;
}

/** A stretch of C, and the same with only its code. */
interface Stretch {
  text: string;
  code: string;
}

const part = ({ text, code }: Stretch, from: number, to?: number) => ({
  text: text.slice(from, to),
  code: code.slice(from, to),
});

/** `f(a(), b)` becomes `({ __auto_type t0 = (0, a()); __auto_type t1 = (0, b); f(t0, t1); })`. */
function inOrder(whole: Stretch, macros: Set<string | undefined>): string {
  let result = "";
  let done = 0;
  for (const { 0: opening, 1: name = "", index } of whole.code.matchAll(CALL)) {
    if (index < done || NO_FUNCTION.test(name) || macros.has(name)) continue;
    const { args, end } = argumentsFrom(whole, index + opening.length);
    // A literal stays where it is: in a variable, `0` would be no null pointer.
    const varying = args.filter(({ code }) => /\b[A-Za-z_]/.test(code) && !/^\s*(PRI|SCN)/.test(code));
    if (varying.length < 2 || !varying.some(mayHaveEffect)) continue;

    const variableFor = (argument: Stretch) => `oxbench_${whole.code.length}_${varying.indexOf(argument)}`;
    const steps = varying.map((each) => `__auto_type ${variableFor(each)} = (0, ${inOrder(each, macros)});`);
    const passed = args.map((each) => (varying.includes(each) ? variableFor(each) : each.text));
    result += `${whole.text.slice(done, index)}({ ${steps.join(" ")} ${name}(${passed.join(",")}); })`;
    done = end;
  }
  return result + whole.text.slice(done);
}

function mayHaveEffect({ code }: Stretch): boolean {
  const called = [...code.matchAll(/(\w+)\s*\((?!\s*\*\s*\w*\s*\)\s*\()/g)].map(([, name = ""]) => name);
  return /\+\+|--/.test(code) || called.some((name) => !CHANGES_NOTHING.test(name) && name !== "sizeof");
}

/** `start` is just after the opening bracket, and `end` just after the closing one. */
function argumentsFrom(whole: Stretch, start: number): { args: Stretch[]; end: number } {
  const args: Stretch[] = [];
  let depth = 0;
  for (let at = start, from = start; at < whole.code.length; at++) {
    const character = whole.code.charAt(at);
    if (depth === 0 && ",)".includes(character)) {
      args.push(part(whole, from, at));
      from = at + 1;
    }
    if ("([{".includes(character)) depth++;
    if (")]}".includes(character) && depth-- === 0) return { args, end: at + 1 };
  }
  return { args: [], end: start };
}
