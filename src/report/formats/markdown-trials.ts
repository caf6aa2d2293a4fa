/** The Markdown report's table of every trial. */
import { programKey, type TranslationResult } from "../../domain/result.ts";
import { excerpt } from "../../domain/text/display.ts";
import { fraction } from "../words/port.ts";
import { percent, verdict } from "../words/wording.ts";
import type { Pieces } from "./pieces.ts";
import { type Column, tableInPieces } from "./table.ts";

export function trialsTable(results: TranslationResult[]): Pieces | undefined {
  if (results.length === 0) return undefined;
  const isSampled = results.some(({ sample }) => sample > 1);
  const columns: Column<TranslationResult>[] = [
    { title: "Model", cell: (r) => r.model },
    {
      title: "Program",
      cell: (r) => programKey(r) + (isSampled ? ` #${r.sample}` : "") + (r.trivial ? " (trivial)" : ""),
    },
    { title: "Status", cell: statusText },
    { title: "Attempts", cell: (r) => r.attempts },
    { title: "Vectors", cell: (r) => r.test_vectors && `${r.test_vectors.passed}/${r.test_vectors.total}` },
    { title: "Builds", cell: (r) => r.ladder?.builds },
    { title: "Behaves", cell: (r) => r.ladder?.behaves },
    { title: "Idiomatic", cell: (r) => r.ladder?.idiomatic },
    { title: "Fast", cell: (r) => r.ladder?.fast },
    { title: "Unsafe blocks", cell: (r) => r.idiomaticity?.unsafe_blocks },
    { title: "Raw pointers", cell: (r) => r.idiomaticity?.raw_pointers },
    { title: "Clippy warnings", cell: warningsText },
  ];
  if (results.some(({ safety }) => safety?.safe_share !== undefined)) {
    columns.push({ title: "Safe share", cell: (r) => fraction(r.safety?.safe_share) });
  }
  if (results.some(({ verified }) => verified !== undefined)) {
    columns.push(
      { title: "Verified", cell: verifiedMark },
      { title: "Port score", cell: (r) => fraction(r.port_score) },
    );
  }
  if (results.some(({ coverage }) => coverage)) {
    columns.push({ title: "Lines of C run", cell: (r) => percent(r.coverage?.lines) });
    columns.push({ title: "Branches taken", cell: (r) => percent(r.coverage?.branches) });
  }
  return tableInPieces(columns, results);
}

function statusText(result: TranslationResult): string {
  const why = result.skip_reason ?? result.error ?? result.server_message ?? result.limit_warning;
  return why ? `${verdict(result)}: ${excerpt(why, 300)}` : verdict(result);
}

function warningsText({ idiomaticity }: TranslationResult): string | number | undefined {
  if (!idiomaticity?.suppressed_warnings) return idiomaticity?.clippy_warnings;
  return `${idiomaticity.clippy_warnings} (+${idiomaticity.suppressed_warnings} silenced)`;
}

/** "Beyond the vectors" says why not. */
function verifiedMark({ verified, unverifiable }: TranslationResult): string | undefined {
  if (typeof verified !== "boolean") return undefined;
  if (unverifiable !== undefined) return "unverifiable";
  return verified ? "yes" : "no";
}
