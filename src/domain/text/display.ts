/** Text as people and models are shown it: cut, counted and quoted. Comparisons never use these. */
import { commonPrefixLength } from "../lists.ts";

export function excerpt(text: string, limit: number): string {
  if (text.length <= limit) return text;
  return `${withoutSplitPairs(text.slice(0, limit))}… [${text.length - limit} more characters]`;
}

/** The same window on both texts, around their first difference. */
export function excerptDifference(expected: string, actual: string, limit = 800): { expected: string; actual: string } {
  const same = commonPrefixLength(expected, actual);
  const from = Math.max(expected.length, actual.length) <= limit ? 0 : Math.max(0, same - limit / 4);
  const cut = (text: string) =>
    (from > 0 ? `[${from} equal characters] …` : "") + excerpt(withoutSplitPairs(text.slice(from)), limit);
  return { expected: cut(expected), actual: cut(actual) };
}

/** Providers refuse a request that holds half of a surrogate pair. */
function withoutSplitPairs(text: string): string {
  return text.replace(/^[\udc00-\udfff]|[\ud800-\udbff]$/g, "");
}

export const counted = (count: number, noun: string, plural = `${noun}s`): string =>
  `${count.toLocaleString("en-US")} ${count === 1 ? noun : plural}`;

/** As in `a, b and 3 more`. */
export function listFirst(names: string[], most = 10): string {
  const shown = names.slice(0, most).join(", ");
  return names.length > most ? `${shown} and ${names.length - most} more` : shown;
}

/** Names, replies and output come from strangers. This keeps them from steering the terminal. */
export function printable(text: string): string {
  return text.replace(
    /[^\P{Cc}\n\t]|[\u202a-\u202e\u2066-\u2069]/gu,
    (control) => `\\u${control.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** A code block that nothing in the text can close. */
export function fenced(text: string, language = ""): string {
  const longest = (text.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length), 2);
  const fence = "`".repeat(longest + 1);
  return `${fence}${language}\n${text.replace(/\n$/, "")}\n${fence}`;
}

/** The label for a code block that holds a project's file. */
export function languageOf(path: string): string {
  if (path.endsWith(".rs")) return "rust";
  return path.endsWith(".toml") ? "toml" : "text";
}
