/** One trial from its first prompt to its verdict, as Markdown. */
import { createTwoFilesPatch } from "diff";
import { usedCache } from "../../domain/calls/cost.ts";
import { lineCount } from "../../domain/files.ts";
import { RUNGS } from "../../domain/measures/schemas.ts";
import type { Attempt } from "../../domain/records.ts";
import type { TranslationResult } from "../../domain/result.ts";
import { lastSubmission, readableFiles, type Submission, type SubmittedAttempt } from "../../domain/submission.ts";
import { counted, excerpt, languageOf } from "../../domain/text/display.ts";
import type { Mismatch, VectorVerdict } from "../../domain/vector.ts";
import type { AgentStep, AgentWork } from "../agents/steps.ts";
import { changedFiles } from "../changed-files.ts";
import { argumentsText, attemptTitle, endingText, NO_OUTPUT, stepCost, stepMarks } from "../words/agent-steps.ts";
import { UNSAFE_FUNCTION_COLUMNS } from "../words/columns.ts";
import { metricFacts, safetyFacts, speedText, symbolFacts } from "../words/measures.ts";
import { dollars, fraction } from "../words/numbers.ts";
import { formatTrialRung, verdict, verifiedText } from "../words/trial-text.ts";
import { block, columnTable, plain, table } from "./table.ts";

/** It may hold large files. The exported `diverging_vector.json` is whole. */
const LONGEST_VECTOR = 20_000;

/** `work` is an agent's, attempt by attempt. */
export function renderTrialStory(
  result: TranslationResult,
  attempts: SubmittedAttempt[],
  work: AgentWork[] = [],
): string {
  const { model, collection, program, sample, skip_reason, error } = result;
  const parts = [
    `# ${plain(`${model} on ${collection}/${program}, sample ${sample}: ${verdict(result)}`)}`,
    plain(skip_reason ?? error ?? ""),
    ...portStory(result),
    ...symbolFacts(result).map(([name, symbols]) => plain(`${name}: ${symbols.join(", ")}`)),
    result.trivial ? "This program is trivial: a translation that does nothing passes it." : "",
    table(
      ["Rung", "From 0 to 100"],
      RUNGS.map((rung) => [rung, formatTrialRung(result, rung)]),
    ),
    ...(result.test_vectors?.left_out ?? []).map((reason) => `Left out: ${plain(reason)}`),
    ...attempts.flatMap((attempt, index) => attemptStory(attempt, attempts.slice(0, index), work[index])),
    ...work
      .slice(attempts.length)
      .flatMap((unfinished) => [`## ${attemptTitle(unfinished)}`, ...agentStory(unfinished)]),
  ];
  return `${parts.filter(Boolean).join("\n\n")}\n`;
}

function portStory(result: TranslationResult): string[] {
  const [verified, share] = [verifiedText(result), result.safety?.safe_share];
  return [
    verified ? plain(`Verified: ${verified}`) : "",
    share === undefined ? "" : `Safe share: ${fraction(share)}`,
    typeof result.port_score === "number" ? `Port score: ${fraction(result.port_score)}` : "",
  ];
}

function attemptStory(told: SubmittedAttempt, earlier: SubmittedAttempt[], work?: AgentWork): string[] {
  const { reply, submission, build, test, score } = told;
  const before = lastSubmission(earlier);
  const isFolder = submission?.kind === "project" && reply.response.content === "";
  const parts = [`## ${attemptTitle(told)}`];
  if (work) {
    parts.push(`${counted(reply.agent?.calls ?? 0, "call")}: ${usageText(reply)}.`);
    const { efforts, leftOut } = reply.response;
    if (efforts) parts.push(plain(`Reasoning effort: ${efforts.join(", ")}.`));
    if (leftOut) parts.push(plain(`Left out of its requests: ${leftOut.join(", ")}.`));
    // Otherwise the steps show the task, as the agent passed it on.
    if (work.steps.length === 0) parts.push(...promptStory(reply, earlier[0]?.reply));
    parts.push(...agentStory(work));
    if (!submission) return [...parts, "It left no code."];
  } else {
    parts.push(...promptStory(reply, earlier[0]?.reply));
    if (reply.timedOut) return [...parts, `### No reply: the command ran out of time after ${reply.secs} s`];
    parts.push(...replyStory(reply, isFolder));
    if (!submission) return [...parts, "No code was found in it."];
  }

  const noReplyShowsThem = isFolder || work !== undefined;
  if (submission.kind === "project") parts.push(...filesStory(submission, noReplyShowsThem && !before));
  if (before) parts.push("### Change from the last code", ...changeStory(before, submission));
  if (build) parts.push(...buildStory(build));
  if (test) parts.push(...testStory("Vectors", test.verdicts));
  if (test?.heldOut) parts.push(...testStory("Held-out vectors", test.heldOut));
  if (score) parts.push(...scoreStory(score), ...measuresStory(score));
  return parts;
}

function buildStory(build: NonNullable<Attempt["build"]>): string[] {
  if (build.outcome === "built") return ["### Build: built"];
  const lacksSymbols = build.outcome === "failed" && build.missingSymbols;
  return [`### Build: ${lacksSymbols ? "symbols are missing" : build.outcome}`, block(build.errors)];
}

function usageText(reply: Attempt["reply"]): string {
  const { inputTokens = 0, outputTokens = 0, cachedTokens = 0, cacheWriteTokens = 0 } = reply.response;
  const cache = usedCache(reply) ? ` (${cachedTokens} read from cache, ${cacheWriteTokens} written to it)` : "";
  return `${inputTokens} tokens in${cache}, ${outputTokens} out, ${reply.secs} s, cost ${dollars(reply.costUsd)}`;
}

function replyStory(reply: Attempt["reply"], isFolder: boolean): string[] {
  const { reasoning, finish = "complete", content, serverMessage, warning } = reply.response;
  const parts: string[] = [];
  if (reasoning) parts.push("### Reasoning", block(reasoning));
  if (!isFolder) parts.push(`### Reply (${finish}; ${usageText(reply)})`, block(content));
  if (serverMessage) parts.push(plain(`The server ${serverMessage}`));
  if (warning) parts.push(plain(warning));
  return parts;
}

/** `inFull` is for files that no reply or diff shows. */
function filesStory(project: Submission, inFull: boolean): string[] {
  const rows = project.files.map((file) => [file.path, file.encoding ? "binary" : lineCount([file])]);
  const listed = inFull ? readableFiles(project) : [];
  return [
    "### The project's files",
    table(["File", "Lines"], rows),
    ...listed.flatMap(({ path, content }) => [`#### ${plain(path)}`, block(content, languageOf(path))]),
  ];
}

function changeStory(earlier: Submission, later: Submission): string[] {
  const changed = changedFiles(readableFiles(earlier), readableFiles(later));
  if (changed.length === 0) return ["None."];
  return changed.flatMap(({ path, before, after }) => {
    if (later.kind === "file") return [diffStory(before, after)];
    const what = before === undefined ? " (new)" : after === undefined ? " (removed)" : "";
    return [`#### ${plain(path)}${what}`, diffStory(before, after)];
  });
}

function diffStory(before = "", after = ""): string {
  const patch = createTwoFilesPatch("before", "after", before, after, undefined, undefined, { maxEditLength: 5000 });
  return patch ? block(patch.replace(/^=+\n/, ""), "diff") : "Rewritten.";
}

/** A retry repeats the first prompt, so only what it adds is shown. */
function promptStory({ prompt }: Attempt["reply"], first: Attempt["reply"] | undefined): string[] {
  if (!prompt) return [];
  const repeated = first?.prompt && prompt.user.startsWith(first.prompt.user) ? first.prompt.user : undefined;
  if (repeated === undefined) return ["### System prompt", block(prompt.system), "### Prompt", block(prompt.user)];
  const added = prompt.user.slice(repeated.length).trim();
  return added ? ["### Prompt: the first one, followed by", block(added)] : ["### Prompt: the first one again"];
}

function testStory(title: string, verdicts: VectorVerdict[]): string[] {
  const failures = verdicts.filter((each) => each.outcome === "failed");
  const differences = failures.flatMap(({ vector, mismatches }) =>
    mismatches.map((each) => `${vector}: ${difference(each)}`),
  );
  const passed = verdicts.filter((each) => each.outcome === "passed").length;
  const notRun = verdicts.length - passed - failures.length;
  return [
    `### ${title}: ${passed} of ${verdicts.length} passed${notRun > 0 ? `, ${notRun} not run after a time-out` : ""}`,
    failures.length > 0 ? block(differences.join("\n")) : "",
  ];
}

function scoreStory({ idiomaticity: idiom, unscored, findings }: NonNullable<Attempt["score"]>): string[] {
  if (!idiom) return unscored === undefined ? [] : ["### Idiomaticity: not measured", block(unscored)];
  const rows = findings.map(({ file, line, lint, message, suppressed }) => [
    file === undefined ? line : `${file}:${line}`,
    suppressed ? `${lint} (silenced)` : lint,
    message,
  ]);
  return [
    `### Idiomaticity: ${idiom.score}`,
    `Unsafe blocks: ${idiom.unsafe_blocks}. Raw pointers: ${idiom.raw_pointers}. Clippy warnings: ${idiom.clippy_warnings}.`,
    rows.length > 0 ? table(["Line", "Lint", "Message"], rows) : "",
  ];
}

function measuresStory(score: NonNullable<Attempt["score"]>): string[] {
  const { safety, differential, memoryErrors, metrics, notMeasured } = score;
  const parts: string[] = [];
  if (safety) parts.push("### Safety", table(["Measure", "Value"], safetyFacts(safety)));
  if (safety?.unsafe_functions?.length) parts.push(columnTable(UNSAFE_FUNCTION_COLUMNS, safety.unsafe_functions));
  if (notMeasured?.safety) parts.push("### Safety: not measured", plain(notMeasured.safety));
  if (notMeasured?.differential) parts.push("### New inputs: not measured", plain(notMeasured.differential));
  if (differential)
    parts.push(`### New inputs: ${differential.diverged} of ${differential.compared} differ from the C`);
  if (differential?.searched)
    parts.push(`It matches the C on ${differential.searched} more from a search of its own code.`);
  if (differential?.hung)
    parts.push(`It hangs or runs out of memory on ${differential.hung} more, which the C answers at once.`);
  if (differential?.unfinished) parts.push(`It ran out of time or memory on at least ${differential.unfinished} more.`);
  const smallest = differential?.smallest;
  if (smallest)
    parts.push(
      "The smallest, as a vector:",
      block(excerpt(smallest.vector, LONGEST_VECTOR), "json"),
      block(smallest.mismatches.map(difference).join("\n")),
    );
  if (memoryErrors) parts.push("### Memory errors", memoryErrors.length > 0 ? block(memoryErrors.join("\n")) : "None.");
  if (notMeasured?.memory_errors) parts.push("### Memory errors: not measured", plain(notMeasured.memory_errors));
  const speed = speedText(score);
  if (speed) parts.push("### Speed", plain(speed));
  if (metrics) parts.push("### Metrics", table(["Metric", "Value"], metricFacts(metrics)));
  return parts;
}

function difference({ what, expected, actual }: Mismatch): string {
  return `${what}\n  expected ${JSON.stringify(expected)}\n  actual   ${JSON.stringify(actual)}`;
}

/** An agent's steps in one attempt. */
function agentStory({ steps, ending }: AgentWork): string[] {
  const parts = steps.flatMap(stepStory);
  if (steps.length === 0 && ending?.calls) {
    parts.push(`Its ${counted(ending.calls, "call")} can be read in the run that made them.`);
  }
  parts.push(`### ${plain(endingText(ending))}`);
  if (ending?.output.trim()) parts.push("The end of what it printed:", block(ending.output));
  return parts;
}

function stepStory(step: AgentStep, index: number): string[] {
  const parts = [`### Step ${index + 1} (${[...stepMarks(step), stepCost(step)].join("; ")})`];
  for (const { role, text } of step.told) parts.push(role === "system" ? "System prompt:" : "Was told:", block(text));
  if (step.refusal !== undefined) parts.push("The provider refused the request:", block(step.refusal));
  if (step.reasoning) parts.push("Reasoned:", block(step.reasoning));
  if (step.said) parts.push("Said:", block(step.said));
  for (const tool of step.tools) {
    parts.push(`Ran ${plain(tool.name)}:`, block(argumentsText(tool)));
    parts.push(...(tool.output === undefined ? [NO_OUTPUT] : ["Saw:", block(tool.output)]));
  }
  return parts;
}
