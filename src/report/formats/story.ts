/** One trial from its first prompt to its verdict, as Markdown. */
import { createTwoFilesPatch } from "diff";
import { usedCache } from "../../domain/calls/cost.ts";
import { lineCount } from "../../domain/files.ts";
import { RUNGS } from "../../domain/measures/ladder.ts";
import type { Attempt } from "../../domain/records.ts";
import type { TranslationResult } from "../../domain/result.ts";
import { lastSubmission, readableFiles, type Submission, type SubmittedAttempt } from "../../domain/submission.ts";
import { fenced, languageOf } from "../../domain/text/markdown.ts";
import { printable } from "../../domain/text/printable.ts";
import type { Mismatch, VectorVerdict } from "../../domain/vector.ts";
import { changedFiles } from "../changed-files.ts";
import { metricFacts, safetyFacts, speedText } from "../words/measures.ts";
import { dollars, rungOf, verdict } from "../words/wording.ts";
import { plain, table } from "./table.ts";

const block = (text: string, language = "text") => fenced(printable(text.replaceAll("\r\n", "\n")), language);

export function storyOf(result: TranslationResult, attempts: SubmittedAttempt[]): string {
  const { model, collection, program, sample, skip_reason, error } = result;
  const parts = [
    `# ${plain(`${model} on ${collection}/${program}, sample ${sample}: ${verdict(result)}`)}`,
    plain(skip_reason ?? error ?? ""),
    result.trivial ? "This program is trivial: a translation that does nothing passes it." : "",
    table(
      ["Rung", "From 0 to 100"],
      RUNGS.map((rung) => [rung, rungOf(result, rung)]),
    ),
    ...(result.test_vectors?.left_out ?? []).map((reason) => `Left out: ${plain(reason)}`),
    ...attempts.flatMap((attempt, index) => attemptStory(attempt, attempts.slice(0, index))),
  ];
  return `${parts.filter(Boolean).join("\n\n")}\n`;
}

function attemptStory(told: SubmittedAttempt, earlier: SubmittedAttempt[]): string[] {
  const { round, attempt, reply, submission, build, test, score } = told;
  const { response } = reply;
  const { cachedTokens = 0, cacheWriteTokens = 0 } = response;
  const cache = usedCache(reply) ? ` (${cachedTokens} read from cache, ${cacheWriteTokens} written to it)` : "";
  const usage = `${response.inputTokens ?? 0} tokens in${cache}, ${response.outputTokens ?? 0} out, ${reply.secs} s, cost ${dollars(reply.costUsd)}`;
  const before = lastSubmission(earlier);
  const parts = [
    `## Attempt ${attempt}${round > 1 ? ` of round ${round}` : ""}`,
    ...promptStory(reply, earlier[0]?.reply),
  ];
  if (reply.timedOut) return [...parts, `### No reply: the command ran out of time after ${reply.secs} s`];
  if (response.reasoning) parts.push("### Reasoning", block(response.reasoning));
  const isFolder = submission?.kind === "project" && response.content === "";
  if (!isFolder) parts.push(`### Reply (${response.finish ?? "complete"}; ${usage})`, block(response.content));
  if (response.serverMessage) parts.push(plain(`The server ${response.serverMessage}`));
  if (response.warning) parts.push(plain(response.warning));
  if (!submission) return [...parts, "No code was found in it."];

  if (submission.kind === "project") parts.push(...filesStory(submission, isFolder && !before));
  if (before) parts.push("### Change from the last code", ...changeStory(before, submission));
  if (build) parts.push(`### Build: ${build.outcome}`, build.outcome === "built" ? "" : block(build.errors));
  if (test) parts.push(...testStory("Vectors", test.verdicts));
  if (test?.heldOut) parts.push(...testStory("Held-out vectors", test.heldOut));
  if (score) parts.push(...scoreStory(score), ...measuresStory(score));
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
  return [
    `### ${title}: ${verdicts.length - failures.length} of ${verdicts.length} passed`,
    failures.length > 0 ? block(differences.join("\n")) : "",
  ];
}

function scoreStory({ idiomaticity: idiom, unscored, findings }: NonNullable<Attempt["score"]>): string[] {
  if (!idiom) return ["### Idiomaticity: not measured", block(unscored ?? "")];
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

function measuresStory({ safety, differential, speed, metrics, notMeasured }: NonNullable<Attempt["score"]>): string[] {
  const parts: string[] = [];
  if (safety) parts.push("### Safety", table(["Measure", "Value"], safetyFacts(safety)));
  if (notMeasured?.safety) parts.push("### Safety: not measured", plain(notMeasured.safety));
  if (notMeasured?.differential) parts.push("### New inputs: not measured", plain(notMeasured.differential));
  if (differential)
    parts.push(`### New inputs: ${differential.diverged} of ${differential.compared} differ from the C`);
  if (differential?.unfinished) parts.push(`It ran out of time or memory on at least ${differential.unfinished} more.`);
  const smallest = differential?.smallest;
  if (smallest)
    parts.push(
      "The smallest, as a vector:",
      block(smallest.vector, "json"),
      block(smallest.mismatches.map(difference).join("\n")),
    );
  if (speed) parts.push("### Speed", speedText(speed));
  if (metrics) parts.push("### Metrics", table(["Metric", "Value"], metricFacts(metrics)));
  return parts;
}

function difference({ what, expected, actual }: Mismatch): string {
  return `${what}\n  expected ${JSON.stringify(expected)}\n  actual   ${JSON.stringify(actual)}`;
}
