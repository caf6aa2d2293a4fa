/** The four prompts: library or executable, from C or from mechanical Rust. Every model gets the same words. */
import { rootFileOf } from "../domain/crate.ts";
import type { File } from "../domain/files.ts";
import type { Model } from "../domain/model.ts";
import type { OriginalC, Program } from "../domain/program.ts";
import type { Prompt } from "../domain/records.ts";
import { fenced } from "../domain/text/markdown.ts";
import { TASK_KINDS } from "./task-kinds.ts";
import { WORDING } from "./wording.ts";

/** `feedback` is what the previous attempt got wrong. Each request stands alone, so its size does not grow. */
export function promptFor({ systemPrompt, userPrompt }: Model, program: Program, feedback?: string): Prompt {
  const { type, sourceType, c } = program;
  const task = sourceType === "c" ? WORDING.c : WORDING.mechanical;
  const parts = [
    task.replace("{type}", type).replace("{file}", rootFileOf(type)),
    TASK_KINDS[type].contract(program),
    ...program.source.map((file) => listing(file, sourceType === "c" ? "c" : "rust")),
    ...(sourceType === "c" && c ? buildSettings(c) : []),
  ];
  const request = userPrompt === undefined ? parts.join("\n\n") : filled(userPrompt, parts.join("\n\n"));
  return { system: systemPrompt ?? WORDING.system, user: feedback ? `${request}\n\n${feedback}` : request };
}

function filled(template: string, task: string): string {
  return template.includes("{task}") ? template.replace("{task}", () => task) : `${task}\n\n${template}`;
}

/** Whole CMake files, since a definition may hang on any condition or variable in them. */
function buildSettings({ files, outerFiles, variables }: OriginalC): string[] {
  const lists = [...outerFiles, ...files].filter(({ path }) => /(^|\/)CMakeLists\.txt$|\.cmake$/.test(path));
  const settings = Object.entries(variables).map(([name, value]) => `${name}=${value}`);
  const parts = lists.map((file) => listing(file, "cmake"));
  if (settings.length > 0) parts.push(`${WORDING.variables} ${settings.join(" ")}`);
  return parts.length > 0 ? [WORDING.build, ...parts] : [];
}

const listing = ({ path, content }: File, language: string): string => `${path}:\n${fenced(content, language)}`;
