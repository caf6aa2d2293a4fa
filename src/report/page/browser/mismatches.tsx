/** Where two outputs differ. */
import { diffWordsWithSpace } from "diff";
import type { Mismatch } from "../../../domain/vector.ts";

const PATIENCE_MS = 1000;

export function Mismatches({ of }: { of: Mismatch[] }) {
  const output = (title: string, text: string, other: string) => (
    <div>
      <h4>{title}</h4>
      <pre tabIndex={0}>{text === "" ? <em>nothing</em> : <Marked text={text} other={other} />}</pre>
    </div>
  );
  return of.map(({ what, expected, actual }) => (
    <div class="pair">{[output(`Expected ${what}`, expected, actual), output(`Actual ${what}`, actual, expected)]}</div>
  ));
}

/** Marks what `other` lacks. Line ends are drawn, since a missing one is a common fault. */
export function Marked({ text, other }: { text: string; other: string }) {
  const parts = diffWordsWithSpace(other, text, { timeout: PATIENCE_MS });
  const drawn = (value: string) =>
    value.split(/(\n)/).map((piece) => (piece === "\n" ? [<span class="line-end" />, piece] : piece));
  if (!parts) return drawn(text);
  return parts.map(({ value, added, removed }) => !removed && (added ? <mark>{drawn(value)}</mark> : drawn(value)));
}
