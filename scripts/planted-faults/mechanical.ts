/**
 * Faults made by rule, after the chapter "Mutation patterns" of cargo-mutants 27. It reads text and not syntax, so it
 * counts on rustfmt's spaces around an operator, and some results do not compile. Unlike cargo-mutants it also changes
 * `unsafe` functions, which is all that some libraries have.
 */
import { lineNumberAt } from "../../src/domain/text/encoding.ts";
import { blank } from "../../src/domain/text/rust-text.ts";
import { groupsOpenedBy } from "../../src/grading/shortcuts/expanded-code.ts";

export interface Mutant {
  what: string;
  code: string;
}

interface Edit {
  start: number;
  end: number;
  text: string;
}

const OPERATORS: Record<string, string[]> = {
  "==": ["!="],
  "!=": ["=="],
  "&&": ["||"],
  "||": ["&&"],
  "<": ["==", ">", "<="],
  ">": ["==", "<", ">="],
  "<=": [">"],
  ">=": ["<"],
  "+": ["-", "*"],
  "-": ["+", "/"],
  "*": ["+", "/"],
  "/": ["%", "*"],
  "%": ["/", "+"],
  "<<": [">>"],
  ">>": ["<<"],
  "&": ["|", "^"],
  "|": ["&", "^"],
  "^": ["&", "|"],
  "+=": ["-=", "*="],
  "-=": ["+=", "/="],
  "*=": ["+=", "/="],
  "/=": ["%=", "*="],
  "%=": ["/=", "+="],
  "<<=": [">>="],
  ">>=": ["<<="],
  "&=": ["|="],
  "|=": ["&="],
  "^=": ["|=", "&="],
};

export function mutantsOf(source: string): Mutant[] {
  const code = blank(source, "comment", "string");
  const edits = [...operators(code), ...negations(code), ...guards(code), ...arms(source), ...bodies(source)];
  return edits.map(({ start, end, text }) => {
    const old = source.slice(start, end).trim().replace(/\s+/g, " ").slice(0, 30);
    const what = `line ${lineNumberAt(source, start)}: ${text ? `${old} becomes ${text}` : `${old} is deleted`}`;
    return { what, code: source.slice(0, start) + text + source.slice(end) };
  });
}

const replacing = ({ 0: found, index }: RegExpExecArray, texts: string[]): Edit[] =>
  texts.map((text) => ({ start: index, end: index + found.length, text }));

const operators = (code: string) =>
  [...code.matchAll(/(?<=\s)[-+*/%<>=!&|^]{1,3}(?=\s)/g)].flatMap((match) =>
    replacing(match, OPERATORS[match[0]] ?? []),
  );

const negations = (code: string) =>
  [...code.matchAll(/(?<=[\s(])[!-](?=[\w(])/g)].flatMap((match) => replacing(match, [""]));

const guards = (code: string) =>
  [...code.matchAll(/(?<=\S +if )[^\n{]+(?= =>)/g)].flatMap((match) => replacing(match, ["true", "false"]));

/** Arms of one line that have a wildcard arm below them. */
function arms(source: string): Edit[] {
  const arm = /^( +)(?!_ =>)\S.* => .*,\n(?=(?:\1.*\n)*?\1_ =>)/gm;
  return [...source.matchAll(arm)].flatMap((match) => replacing(match, [""]));
}

function bodies(source: string): Edit[] {
  const head = /\bfn\s+\w+(?:[^{;]|;\s*\w+\])*\{/g;
  const code = blank(source, "comment", "string");
  const heads = code.match(head) ?? [];
  return groupsOpenedBy(head, code).flatMap(({ start, end }, index) => {
    const type = /\)\s*->\s*(.+?)\s*\{$/s.exec(heads[index] ?? "")?.[1] ?? "()";
    return valuesOf(type).map((value) => ({ start: start - 1, end: end + 1, text: `{ ${value} }` }));
  });
}

function valuesOf(type: string): string[] {
  const [, outer, inner = ""] = /^(Option|Result|Vec)<([^,]+).*>$/.exec(type) ?? [];
  if (outer === "Option") return ["None", ...valuesOf(inner).map((value) => `Some(${value})`)];
  if (outer === "Result") return valuesOf(inner).map((value) => `Ok(${value})`);
  if (outer === "Vec") return ["vec![]", ...valuesOf(inner).map((value) => `vec![${value}]`)];
  if (/^u(\d+|size)$/.test(type)) return ["0", "1"];
  if (/^i(\d+|size)$/.test(type)) return ["0", "1", "-1"];
  if (/^f\d+$/.test(type)) return ["0.0", "1.0", "-1.0"];
  if (type === "bool") return ["true", "false"];
  if (type === "String") return ["String::new()", '"xyzzy".into()'];
  return [type === "()" ? "()" : "Default::default()"];
}
