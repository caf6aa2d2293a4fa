/** What the page says of a trial, or of one attempt as if the trial had ended there. */
import { isJudged, type TranslationResult } from "../../domain/result.ts";
import { excerpt } from "../../domain/text/display.ts";
import type { Finding } from "../words/findings.ts";
import { symbolFacts, symbolsText } from "../words/measures.ts";
import { dollars, fraction, whole } from "../words/numbers.ts";
import { coverageText, trialNote, verifiedText } from "../words/trial-text.ts";

export type TrialFacts = ReturnType<typeof toFacts>;

const LONGEST_CAUSE = 500;

export function toVerdict({ status, failure_kind, verified }: TranslationResult, first: Finding | undefined) {
  return { status, failure_kind, verified, cause: first && excerpt(first.cause, LONGEST_CAUSE) };
}

export function toFacts(result: TranslationResult) {
  const { status, verified, unverifiable, port_score, test_vectors: vectors, holdout, coverage, safety } = result;
  const note = trialNote(result);
  // Where a pass is simply verified, or a finding says why it is not, the verdict has said so.
  const isInDoubt = verified === null || unverifiable !== undefined;
  return {
    note: note && excerpt(note, LONGEST_CAUSE),
    figures: {
      Verified: isInDoubt ? verifiedText(result) : undefined,
      "Port score": status === "success" && typeof port_score === "number" ? fraction(port_score) : undefined,
      Vectors: vectors && `${vectors.passed}/${vectors.total}`,
      "Held out": holdout && `${holdout.passed}/${holdout.total}`,
      "C covered by the vectors": coverage && coverageText(coverage),
      Clean: cleanText(result),
      Tokens: result.total_tokens > 0 ? whole(result.total_tokens) : undefined,
      Cost: result.cost_usd === 0 ? undefined : dollars(result.cost_usd),
    },
    rungs: isJudged(result) ? { ladder: result.ladder, reasons: result.not_measured } : undefined,
    unsafeFunctions: safety?.unsafe_functions,
    symbols: Object.fromEntries(symbolFacts(result).map(([name, all]) => [name, symbolsText(all)])),
  };
}

function cleanText({ status, clean, verified, safety }: TranslationResult): string | undefined {
  if (status !== "success" || clean === undefined) return undefined;
  if (clean) return "yes";
  const reasons = [
    verified === false && "it is not verified",
    safety?.unsafe_outside_boundary && "it has unsafe code outside the C boundary",
  ];
  return `no: ${reasons.filter(Boolean).join(", and ") || "not all that this needs was measured"}`;
}
