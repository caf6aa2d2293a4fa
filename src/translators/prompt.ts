/** A request for one file or for a project, from C or from mechanical Rust. Every model gets the same words. */
import { rootFileOf } from "../domain/crate.ts";
import type { File } from "../domain/files.ts";
import type { Model } from "../domain/calls/model.ts";
import { buildSystemOf, isReadByMake } from "../domain/build-system.ts";
import { getOriginalC, type OriginalC, type Program } from "../domain/program.ts";
import type { CheckRecord, Prompt } from "../domain/records.ts";
import type { Settings } from "../domain/settings.ts";
import { shownSource } from "../domain/shown-source.ts";
import { fenced } from "../domain/text/markdown.ts";
import { PROJECT_WORDING, SAFE_ONLY_WORDING } from "./project-wording.ts";
import { taskKindOf } from "./task-kinds.ts";
import { WORDING } from "./wording.ts";

/** What a run asks for, and what the check found that the C is made from. */
export type Terms = Pick<Settings, "project" | "crates" | "safeOnly"> & Pick<CheckRecord, "compiled">;

/** `feedback` is what the previous attempt got wrong. Each request stands alone, so its size does not grow. */
export function promptFor(model: Model, program: Program, feedback?: string, terms: Terms = {}): Prompt {
  const { type, sourceType } = program;
  const c = getOriginalC(program);
  const { project, crates = [], safeOnly, compiled } = terms;
  const kind = taskKindOf(type);
  const source = shownSource(program, project && compiled);
  const task = [
    ...(project ? [...kind.layout(program, crates), PROJECT_WORDING.files] : [oneFileTask(program)]),
    ...(safeOnly ? [SAFE_ONLY_WORDING.rule] : []),
    kind.contract(program),
    ...source.map((file) => listing(file, sourceType === "c" ? "c" : "rust")),
    ...(sourceType === "c" && c ? buildSettings(c) : []),
  ].join("\n\n");
  const request = model.userPrompt === undefined ? task : filled(model.userPrompt, task);
  const system = model.systemPrompt ?? (project ? PROJECT_WORDING.system : WORDING.system);
  if (!feedback) return { system, user: request };
  return { system, user: `${request}\n\n${feedback}`, taskLength: request.length };
}

function oneFileTask({ type, sourceType }: Program): string {
  const task = sourceType === "c" ? WORDING.c : WORDING.mechanical;
  return task.replace("{type}", type).replace("{file}", rootFileOf(type));
}

export function filled(template: string, task: string): string {
  return template.includes("{task}") ? template.replace("{task}", () => task) : `${task}\n\n${template}`;
}

/** Whole build files, since a definition may hang on any condition or variable in them. */
function buildSettings(c: OriginalC): string[] {
  const { files, outerFiles, variables, cflags, binary } = c;
  const lists = [...outerFiles, ...files].filter(({ path }) => /(^|\/)CMakeLists\.txt$|\.cmake$/.test(path));
  const settings = Object.entries(variables).map(([name, value]) => `${name}=${value}`);
  const parts = lists.map((file) => listing(file, "cmake"));
  if (settings.length > 0) parts.push(`${WORDING.variables} ${settings.join(" ")}`);
  if (buildSystemOf(c) === "make") {
    const makefiles = files.filter(({ path, encoding }) => isReadByMake(path) && !encoding);
    parts.push(...makefiles.map((file) => listing(file, "make")));
  }
  const content = JSON.stringify({ cflags, binary });
  if (cflags ?? binary) parts.push(listing({ path: "build.json", content }, "json"));
  return parts.length > 0 ? [WORDING.build, ...parts] : [];
}

export const listing = ({ path, content }: File, language: string): string => `${path}:\n${fenced(content, language)}`;
