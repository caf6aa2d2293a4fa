/**
 * Finds functions, macros and names in a crate's Rust, with images/unsafety/src/outline.rs. What tests there are is
 * asked of the compiler; this only says where they lie.
 */
import { z } from "zod";
import { bytesOf, type File } from "../../domain/files.ts";
import type { TestedCrate } from "../../domain/program.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import type { Grader } from "../grader.ts";
import { placed, runTool } from "../tool.ts";

const RustFunction = z.object({
  name: z.string(),
  isTest: z.boolean(),
  firstLine: z.number(),
  lastLine: z.number(),
  /** In its signature. */
  hasPointers: z.boolean(),
  /** A byte's offset. Null if it has no body, or is `const`. */
  firstStatementAt: z.number().nullable(),
  /** Its last statement can be `exit(0)`. */
  endsWithExit: z.boolean(),
  words: z.array(z.string()),
  strings: z.array(z.string()),
});
type RustFunction = z.infer<typeof RustFunction>;

const Outline = z.object({
  functions: z.array(RustFunction).default([]),
  /** Those by a bare name, each at a byte's offset. */
  macroCalls: z.array(z.object({ name: z.string(), at: z.number() })).default([]),
  macros: z.array(z.string()).default([]),
  constantsAndTypes: z.array(z.string()).default([]),
  /** Imports are left out too. */
  wordsOutsideTests: z.array(z.string()).default([]),
});
type Outline = z.infer<typeof Outline>;

export interface OutlinedCrate extends TestedCrate {
  /** Of one of the interfaces, the supporting files or the tests. */
  outline: (path: string) => Outline;
}

/** Call it before taking a box. */
export async function outlineCrate(grader: Grader, crate: TestedCrate): Promise<OutlinedCrate> {
  const files = [...crate.interfaces, ...crate.support, ...crate.tests];
  const read = async (box: Box) => {
    const cwd = `${box.paths.work}/crate`;
    const command = { program: `${box.paths.tools}/unsafety`, args: ["outline", ...files.map(({ path }) => path)] };
    const { code, stdout, stderr } = await runTool(box, { files: placed(files, cwd), command, cwd });
    if (code !== 0) throw new Error(`The crate's Rust cannot be read: ${stderr.toString()}`);
    return stdout;
  };
  const json = await grader.cachedForSandbox("outlines", files, () => grader.withOwnBox(read));
  const outlines = z.array(Outline).parse(JSON.parse(json.toString()));
  return { ...crate, outline: (path) => outlines[files.findIndex((file) => file.path === path)] ?? Outline.parse({}) };
}

export const testsIn = (crate: OutlinedCrate, path: string): RustFunction[] =>
  crate.outline(path).functions.filter(({ isTest }) => isTest);

const STANDARD_MACROS =
  `assert assert_eq assert_ne debug_assert debug_assert_eq debug_assert_ne panic unreachable unimplemented
  todo matches vec format format_args print println eprint eprintln write writeln dbg cfg concat env option_env stringify
  file line column module_path include include_str include_bytes thread_local`.split(/\s+/);

/**
 * Some of the crate's files, with each standard macro called by its full path. A translation can export a macro named
 * `assert_eq`, or leak one into lib.rs, but it cannot replace `::std::assert_eq`. Every line stays where it was.
 */
export function withStandardMacros(crate: OutlinedCrate, files: File[]): File[] {
  const redefined = [...crate.interfaces, ...crate.support, ...crate.tests].flatMap(
    ({ path }) => crate.outline(path).macros,
  );
  const pinned = STANDARD_MACROS.filter((name) => !redefined.includes(name));
  return files.map((file) => {
    const offsets = crate.outline(file.path).macroCalls.flatMap(({ name, at }) => (pinned.includes(name) ? at : []));
    // The space keeps it apart from a colon before it, as in `field:vec![]`.
    return insertAt(file, offsets, (previous) => (previous === ":" ? " ::std::" : "::std::"));
  });
}

/** The stubs, changed so that entering any of their functions makes the file `mark`. */
export function markingStubs(crate: OutlinedCrate, mark: string): File[] {
  const statement = ` { static ONCE: ::std::sync::Once = ::std::sync::Once::new(); ONCE.call_once(|| ::std::fs::write(r#"${mark}"#, "").unwrap()); } `;
  return crate.interfaces.map((file) => {
    const offsets = crate.outline(file.path).functions.flatMap(({ firstStatementAt }) => firstStatementAt ?? []);
    return insertAt(file, offsets, () => statement);
  });
}

/** `offsets` are in bytes. `textAfter` is given the character before each. */
function insertAt(file: File, offsets: number[], textAfter: (previous: string) => string): File {
  if (offsets.length === 0) return file;
  const bytes = bytesOf(file);
  let [content, copied] = ["", 0];
  for (const offset of offsets.toSorted((a, b) => a - b)) {
    const piece = bytes.toString("utf8", copied, offset);
    content += piece + textAfter(piece.slice(-1));
    copied = offset;
  }
  return { ...file, content: content + bytes.toString("utf8", copied) };
}
