/**
 * A folder of subjects, which SEARCH or FAULTS names. Each subfolder has a subject.json, with paths relative to it: a C
 * program, its port, and a way to build it for AFL++. Each *.diff beside that is a fault, for `patch -p1`.
 */
import { cpSync, existsSync, readdirSync, readFileSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { z } from "zod";
import { messageOf } from "../../../src/domain/fault.ts";
import { scratch } from "../../../tests/support/folders.ts";
import { run } from "../measure.ts";

const Described = z.strictObject({
  /** The first operand of `bench check`, and its flags in camel case. */
  c: z.string(),
  flags: z.record(z.string(), z.unknown()).default({}),
  /** The folder that is copied and patched, and the Cargo project within it. */
  port: z.string(),
  crate: z.string().default("."),
  /**
   * A shell command. It runs in the port's copy, with the subject's folder as $SUBJECT. It puts seeds/ in $OUT, with
   * `harness` for faults, or `plain` and `sanitized` for rates.
   */
  afl: z.string(),
  /** Of what AFL++ runs. */
  args: z.array(z.string()).default([]),
});
export type Subject = z.infer<typeof Described> & { name: string; folder: string };

const PATH_FLAGS = ["inputs", "files", "acceptedDifferences"];

export const ownExamples = (name: string) => fileURLToPath(new URL(`examples/${name}`, import.meta.url));

export function readSubjects(top: string): Subject[] {
  const folders = readdirSync(top).map((name) => resolve(top, name));
  const subjects = folders.filter((folder) => existsSync(join(folder, "subject.json"))).map(readSubject);
  if (subjects.length === 0) throw new Error(`No folder in ${top} has a subject.json.`);
  return subjects;
}

function readSubject(folder: string): Subject {
  const path = join(folder, "subject.json");
  try {
    const read = Described.parse(JSON.parse(readFileSync(path, "utf8")));
    const flags = { ...read.flags };
    for (const name of PATH_FLAGS) if (name in flags) flags[name] = resolve(folder, String(flags[name]));
    return {
      ...read,
      flags,
      name: basename(folder),
      folder,
      c: resolve(folder, read.c),
      port: resolve(folder, read.port),
    };
  } catch (error) {
    throw new Error(`${path}: ${error instanceof z.ZodError ? z.prettifyError(error) : messageOf(error)}`, {
      cause: error,
    });
  }
}

export function copyPort({ port }: Subject): string {
  const copy = scratch();
  cpSync(port, copy, { recursive: true, verbatimSymlinks: true });
  return copy;
}

/** One copy serves all of a subject's faults, so that cargo compiles only what each changes. */
export async function withFault<T>(copy: string, diff: string, work: () => Promise<T>): Promise<T> {
  const patch = (...more: string[]) => run("patch", ["--force", "-p1", "-i", diff, ...more], { cwd: copy });
  await patch();
  try {
    return await work();
  } finally {
    await patch("--reverse");
  }
}

/** Resolves to $OUT. */
export async function buildForAfl({ afl, folder }: Subject, copy: string): Promise<string> {
  const OUT = scratch();
  await run("sh", ["-ec", afl], { cwd: copy, env: { ...process.env, OUT, SUBJECT: folder, AFL_QUIET: "1" } });
  return OUT;
}
