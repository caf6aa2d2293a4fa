/** One trial from its first prompt to its verdict, as Markdown. */
import { createTwoFilesPatch } from "diff";
import { fenced } from "../../domain/markdown.ts";
import type { Attempt } from "../../domain/records.ts";
import type { TranslationResult } from "../../domain/result.ts";
import { printable } from "../terminal/printable.ts";
import { plain, table } from "./table.ts";
import { dollars, verdict } from "./wording.ts";

const block = (text: string, language = "text") => fenced(printable(text.replaceAll("\r\n", "\n")), language);

export function storyOf(result: TranslationResult, attempts: Attempt[]): string {
  const { model, collection, program, sample, skip_reason, error } = result;
  const parts = [
    `# ${plain(`${model} on ${collection}/${program}, sample ${sample}: ${verdict(result)}`)}`,
    plain(skip_reason ?? error ?? ""),
    ...(result.test_vectors?.left_out ?? []).map((reason) => `Left out: ${plain(reason)}`),
    ...attempts.flatMap((attempt, index) => attemptStory(attempt, attempts.slice(0, index))),
  ];
  return `${parts.filter(Boolean).join("\n\n")}\n`;
}

function attemptStory({ round, attempt, reply, build, test, score }: Attempt, earlier: Attempt[]): string[] {
  const { response, code } = reply;
  const usage = `${response.inputTokens ?? 0} tokens in, ${response.outputTokens ?? 0} out, ${reply.secs} s, cost ${dollars(reply.costUsd)}`;
  const before = earlier.findLast((each) => each.reply.code !== undefined)?.reply.code;
  const parts = [
    `## Attempt ${attempt}${round > 1 ? ` of round ${round}` : ""}`,
    ...promptStory(reply, earlier[0]?.reply),
  ];
  if (response.reasoning) parts.push("### Reasoning", block(response.reasoning));
  parts.push(`### Reply (${response.finish ?? "complete"}; ${usage})`, block(response.content));
  if (code === undefined) return [...parts, "No code was found in it."];

  if (before !== undefined) {
    const patch = createTwoFilesPatch("before", "after", before, code, undefined, undefined, { maxEditLength: 5000 });
    parts.push(
      "### Change from the last code",
      before === code ? "None." : patch ? block(patch.replace(/^=+\n/, ""), "diff") : "Rewritten.",
    );
  }
  if (build) parts.push(`### Build: ${build.outcome}`, build.outcome === "built" ? "" : block(build.errors));
  if (test) parts.push(...testStory(test));
  if (score) parts.push(...scoreStory(score));
  return parts;
}

/** A retry repeats the first prompt, so only what it adds is shown. */
function promptStory({ prompt }: Attempt["reply"], first: Attempt["reply"] | undefined): string[] {
  if (!prompt) return [];
  const repeated = first?.prompt && prompt.user.startsWith(first.prompt.user) ? first.prompt.user : undefined;
  if (repeated === undefined) return ["### System prompt", block(prompt.system), "### Prompt", block(prompt.user)];
  const added = prompt.user.slice(repeated.length).trim();
  return added ? ["### Prompt: the first one, followed by", block(added)] : ["### Prompt: the first one again"];
}

function testStory({ verdicts }: NonNullable<Attempt["test"]>): string[] {
  const failures = verdicts.filter((each) => each.outcome === "failed");
  const differences = failures.flatMap(({ vector, mismatches }) =>
    mismatches.map(
      ({ what, expected, actual }) =>
        `${vector}: ${what}\n  expected ${JSON.stringify(expected)}\n  actual   ${JSON.stringify(actual)}`,
    ),
  );
  return [
    `### Vectors: ${verdicts.length - failures.length} of ${verdicts.length} passed`,
    failures.length > 0 ? block(differences.join("\n")) : "",
  ];
}

function scoreStory({ idiomaticity: idiom, unscored, findings }: NonNullable<Attempt["score"]>): string[] {
  if (!idiom) return ["### Idiomaticity: not measured", block(unscored ?? "")];
  const rows = findings.map(({ line, lint, message, suppressed }) => [
    line,
    suppressed ? `${lint} (silenced)` : lint,
    message,
  ]);
  return [
    `### Idiomaticity: ${idiom.score}`,
    `Unsafe blocks: ${idiom.unsafe_blocks}. Raw pointers: ${idiom.raw_pointers}. Clippy warnings: ${idiom.clippy_warnings}.`,
    rows.length > 0 ? table(["Line", "Lint", "Message"], rows) : "",
  ];
}
