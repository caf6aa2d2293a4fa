/** Cuts text for reading. Comparisons never use these. */

export function excerpt(text: string, limit: number): string {
  return text.length <= limit ? text : `${whole(text.slice(0, limit))}… [${text.length - limit} more characters]`;
}

/** The same window on both texts, around their first difference. */
export function excerptDifference(expected: string, actual: string, limit = 800): { expected: string; actual: string } {
  let same = 0;
  while (same < expected.length && expected[same] === actual[same]) same++;
  const from = Math.max(expected.length, actual.length) <= limit ? 0 : Math.max(0, same - limit / 4);
  const cut = (text: string) =>
    (from > 0 ? `[${from} equal characters] …` : "") + excerpt(whole(text.slice(from)), limit);
  return { expected: cut(expected), actual: cut(actual) };
}

/** Providers refuse a request that holds half of a surrogate pair. */
function whole(text: string): string {
  return text.replace(/^[\udc00-\udfff]|[\ud800-\udbff]$/g, "");
}
