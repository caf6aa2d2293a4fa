/** A request for one file or for a project, from C or from mechanical Rust. Every contestant gets the same words. */
import type { AgentLimits } from "../domain/agents/agent.ts";
import { isReadByMake } from "../domain/build-system.ts";
import type { Model } from "../domain/calls/model.ts";
import { rootFileOf } from "../domain/crate.ts";
import type { File } from "../domain/files.ts";
import type { OriginalC, Program } from "../domain/program.ts";
import type { CheckRecord, Prompt } from "../domain/records.ts";
import type { Settings } from "../domain/settings.ts";
import { getShownC, isReadByCMake, shownSource, unquotedSource } from "../domain/shown-source.ts";
import type { SubmittedAttempt } from "../domain/submission.ts";
import { describeBuildDate, describeCompilation, formatVariables, quoteBuildFiles } from "./build-facts.ts";
import { feedbackForAgent } from "./feedback.ts";
import { getTaskKind, nameOfType } from "./task-kinds.ts";
import { fill, listPaths, quoteFile, WORDING, type Wording } from "./wording.ts";

/** What a run asks for and in which words, and what the check found that the C is made from. */
type Terms = Partial<Pick<Settings, "project" | "crates" | "safeOnly">> &
  Pick<CheckRecord, "compiled"> & { words?: Wording };

/** A user's own prompt files. */
type OwnPrompts = Pick<Model, "systemPrompt" | "userPrompt">;

/** `feedback` is what the previous attempt got wrong. Each request stands alone, so its size does not grow. */
export function promptFor(own: OwnPrompts, program: Program, feedback?: string, terms: Terms = {}): Prompt {
  const { type, sourceType } = program;
  const { project, crates = [], compiled, words = WORDING } = terms;
  const kind = getTaskKind(type);
  const c = getShownC(program);
  const source = shownSource(program, compiled);
  const fileTask = sourceType === "c" ? words.fileFromC : words.fileFromRust;
  const oneFile = fill(fileTask, { type: nameOfType(type), file: rootFileOf(type) });
  const task = [
    ...(project ? [...kind.layout(program, crates, words), words.projectFiles] : [oneFile]),
    ...safeOnlyRule(terms, words),
    ...kind.contract(program, words),
    ...source.map((file) => quoteFile(file, getLanguage(program, file), words)),
    ...listPaths(words.unquotedFiles, unquotedSource(program), words),
    ...(c?.recipe ? describeCompilation(program, c, words) : []),
    ...(c && !c.recipe ? quoteBuildFiles(c, words) : []),
    ...(c ? describeBuildDate(source, c, words) : []),
  ];
  const handingIn = project ? words.handInProject : fill(words.handInFile, { allowedCrates: words.onlyLibc });
  return assemblePrompt(own, { handingIn, task, feedback }, words);
}

interface PromptParts {
  /** In what form the translation is wanted. */
  handingIn: string;
  /** Its paragraphs. */
  task: string[];
  feedback?: string;
}

function assemblePrompt(own: OwnPrompts, { handingIn, task, feedback }: PromptParts, words: Wording): Prompt {
  const system = own.systemPrompt ?? fill(words.system, { handingIn, thinWrappers: words.thinWrappers });
  const template = own.userPrompt ?? "{task}";
  const text = task.join("\n\n");
  const request = template.includes("{task}") ? template.replace("{task}", () => text) : `${text}\n\n${template}`;
  if (!feedback) return { system, user: request };
  return { system, user: `${request}\n\n${feedback}`, taskLength: request.length };
}

function safeOnlyRule({ safeOnly }: Terms, words: Wording): string[] {
  return safeOnly ? [fill(words.safeOnly, { thinWrappers: words.thinWrappers })] : [];
}

function getLanguage(program: Program, { path }: File): string {
  if (program.sourceType !== "c") return "rust";
  if (isReadByMake(path)) return "make";
  if (isReadByCMake(path)) return "cmake";
  const isInput = getShownC(program)?.recipe?.inputs.includes(path);
  return isInput && !/\.[ch]$/.test(path) ? "text" : "c";
}

interface AgentTerms extends Terms {
  limits: AgentLimits;
  /** In the agent's box. */
  folders: { project: string; source: string; buildScript: string };
}

/** What a plain model is told, with the source named and not quoted. `earlier` are this round's attempts so far. */
export function agentTask(own: OwnPrompts, program: Program, earlier: SubmittedAttempt[], terms: AgentTerms): Prompt {
  const { crates = [], compiled, limits, folders, words = WORDING } = terms;
  const kind = getTaskKind(program.type);
  const c = getShownC(program);
  const source = shownSource(program, compiled);
  const task = [
    ...kind.layout(program, crates, words),
    words.agentWorkspace,
    fill(words.agentLimits, { calls: limits.maxCalls, secs: limits.timeoutSecs }),
    ...safeOnlyRule(terms, words),
    ...(kind.agentContract?.(program, words) ?? kind.contract(program, words)),
    ...listPaths(fill(words.agentSource, { source: folders.source }), [...source, ...unquotedSource(program)], words),
    ...(c ? [...describeCompilation(program, c, words), ...describeBuildDate(source, c, words)] : []),
    ...(program.sourceType === "c" ? howToBuildC(c, folders.buildScript, words) : []),
  ];
  const handingIn = fill(words.handInFolder, { project: folders.project });
  return assemblePrompt(own, { handingIn, task, feedback: feedbackForAgent(program, earlier, words) }, words);
}

function howToBuildC(c: OriginalC | undefined, script: string, words: Wording): string[] {
  if (!c) return [words.agentCompare];
  const variables = formatVariables(c);
  return [...(variables ? [fill(words.agentVariables, { variables })] : []), fill(words.agentBuild, { script })];
}
