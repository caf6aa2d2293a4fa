/**
 * Recognises a test that no translation can pass. There is no reference solution to try, and leaving out a good test
 * could pass a wrong translation, so a test stays in unless the evidence is plain.
 */
import type { File } from "../../domain/files.ts";
import type { TestedCrate } from "../../domain/program.ts";
import { blank } from "../../domain/text/rust-text.ts";
import type { JobResult } from "../../sandbox/sandbox.ts";
import { functionsIn } from "./rust-functions.ts";
import { insertAt } from "./standard-macros.ts";

/** The text of one test, and of what its file holds besides tests and imports. */
export interface TestText {
  own: string;
  shared: string;
}

/** The stubs, changed so that entering any of their functions makes the file `mark`. */
export function leavingMark(interfaces: File[], mark: string): File[] {
  const statement = ` { static ONCE: ::std::sync::Once = ::std::sync::Once::new(); ONCE.call_once(|| ::std::fs::write(r#"${mark}"#, "").unwrap()); } `;
  return interfaces.map((file) => {
    // Neither a const function nor the place before an inner attribute can take a statement.
    const open = functionsIn(file.content).filter(
      ({ isConst, body }) => !isConst && !/^\s*(#!|\/\/!)/.test(file.content.slice(body + 1)),
    );
    const offsets = open.map(({ body }) => body + 1).sort((a, b) => a - b);
    return { ...file, content: insertAt(file.content, offsets, () => statement) };
  });
}

export function textOfTest(source: string, path: string): TestText {
  const code = blank(source, "comment");
  const tests = functionsIn(source).filter(({ isTest }) => isTest);
  const own = tests.filter(({ name }) => name === path.split("::").at(-1));
  const between = [...tests, { start: code.length }].map(({ start }, index) =>
    code.slice(tests[index - 1]?.end, start),
  );
  return {
    own: own.map(({ start, end }) => code.slice(start, end)).join("\n"),
    shared: between.join("\n").replace(/\buse\s[^;]*;/g, ""),
  };
}

/** It says that it has passed by ending the process, in its last statement, which is what a translation must not do. */
export function endsTheProcess({ own }: TestText): boolean {
  const exit = String.raw`(\w+::)*exit\s*\(\s*\d+\s*\)\s*;?`;
  const last = new RegExp(String.raw`\bexit\s*\(\s*0\s*\)\s*;?(\s*\}\s*else\s*\{\s*${exit})?[\s}]*$`);
  return last.test(blank(own, "string"));
}

/**
 * Of a test that failed without entering a function of the stubs: whether a translation could still change that,
 * through a constant, a macro or a type's size, or through a file that an earlier test would have written.
 */
export function mayDependOnTranslation(
  crate: TestedCrate,
  test: TestText,
  earlier: TestText[],
  run: JobResult,
): boolean {
  const stderr = run.stderr.toString();
  const written = new Set(earlier.flatMap(filesNamedIn));
  if (filesNamedIn(test).some((file) => written.has(file))) return true;
  if (crate.interfaces.some(({ path }) => stderr.includes(`panicked at ${path}:`))) return true;
  if (/\bOs \{ code: \d+|\(os error \d+\)/.test(stderr)) return false;
  // The supporting code has stubs of its own, which no contestant may fill in.
  if (/^not (yet )?implemented/m.test(stderr)) return false;
  // The machine may only be busy.
  if (run.stopped === "timeout" || run.startError) return true;

  const stubs = crate.interfaces.map(({ content }) => blank(content, "comment", "string")).join("\n");
  const declarations =
    /\b(?:const\s+fn|const|(?<!')static\s+mut|(?<!')static|macro_rules\s*!|enum|struct|type)\s*(\w+)/g;
  const declared = [...stubs.matchAll(declarations)].map(([, name]) => name);
  const words = new Set(blank(`${test.own}\n${test.shared}`, "string").match(/\w+/g));
  return declared.some((name) => words.has(name ?? ""));
}

/** Literals that look like paths, and constants that could hold one. */
function filesNamedIn({ own }: TestText): string[] {
  const constants = blank(own, "string").match(/\b[A-Z][A-Z\d_]{2,}\b/g) ?? [];
  return [...(own.match(/"[^\s"]*[./][^\s"]*"/g) ?? []), ...constants];
}
