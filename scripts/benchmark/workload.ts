/** The examples' programs with right translations, no two of them alike. */
import { randomUUID } from "node:crypto";
import { appendFileSync, cpSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { discover } from "../../src/corpus/discover.ts";
import { readProgram } from "../../src/corpus/read-program.ts";
import type { Program } from "../../src/domain/program.ts";
import { readReply } from "../../src/translators/replies/read-reply.ts";
import { bench, EXAMPLES, read } from "../../tests/support/bench.ts";
import { scratch } from "../../tests/support/folders.ts";
import { reply } from "../../tests/support/programs.ts";
import { startProviderServer } from "../../tests/support/providers/provider-server.ts";

export const EXECUTABLES = ["brackets", "caesar", "expand_tabs", "roman", "rpn_calc", "word_count"];
export const LIBRARIES = ["007_fnv-hash", "blend565", "hex_encode", "slugify", "summarize", "take_tokens"].map(
  (name) => `${name}_lib`,
);

export interface Task {
  program: Program;
  folder: string;
}

/** A corpus that no cache knows. A name may come several times, each in a collection of its own. */
export async function newCorpus(names: string[]): Promise<{ corpus: string; tasks: Task[] }> {
  const corpus = scratch();
  for (const [index, name] of names.entries()) {
    const collection = readdirSync(join(EXAMPLES, "corpus/libraries")).includes(name) ? "libraries" : "basics";
    cpSync(join(EXAMPLES, "corpus", collection, name), join(corpus, `set_${index}`, name), { recursive: true });
  }
  for (const path of readdirSync(corpus, { recursive: true, encoding: "utf8" })) {
    if (path.endsWith(".c")) appendFileSync(join(corpus, path), `/* ${randomUUID()} */\n`);
  }
  const read = async (found: Awaited<ReturnType<typeof discover>>[number]) => ({
    folder: found.path,
    program: await readProgram(found, { fromC: true, fromC2rust: false }),
  });
  return { corpus, tasks: await Promise.all((await discover([corpus], {})).map(read)) };
}

/** One that an earlier command has validated. */
export async function validatedCorpus(names: string[]): Promise<{ corpus: string; tasks: Task[] }> {
  const made = await newCorpus(names);
  const replay = `replay/${EXAMPLES}/scripted/expert`;
  const { status, stdout } = await bench(["start", made.corpus, "--from-c", "--models", replay]);
  if (status !== 0) throw new Error(stdout);
  return made;
}

export const codeIn = (content: string, program: Program): string =>
  readReply({ response: { content }, secs: 0, costUsd: 0 }, program).code ?? "";

let made = 0;

/** Differs from every other in its source and in its binary. */
export function distinctTranslation(program: Program): string {
  const code = codeIn(read(EXAMPLES, "scripted/expert", program.name, "1.md"), program);
  return `${code}\n#[used]\nstatic DISTINCT: u64 = ${Date.now()}${++made};\n`;
}

export function startScriptedProvider(tasks: Task[], delayMs = 0) {
  return startProviderServer(({ user }) => {
    const task = tasks.find(({ program }) => program.source.every(({ content }) => user.includes(content.trim())));
    return { text: task ? reply(distinctTranslation(task.program)) : "", delayMs };
  });
}
