import hljs from "highlight.js/lib/core";
import c from "highlight.js/lib/languages/c";
import rust from "highlight.js/lib/languages/rust";

hljs.registerLanguage("c", c);
hljs.registerLanguage("rust", rust);

export type Language = "c" | "rust" | "text";
export interface Token {
  text: string;
  scope?: string;
}

/** Some patterns of the grammars take time that grows with the square of a line's length. */
const LONG_LINE = /^.{2000}/m;
const ENTITIES: Record<string, string> = { "&amp;": "&", "&lt;": "<", "&gt;": ">", "&quot;": '"', "&#x27;": "'" };

/** Turns the highlighter's markup back into text, line by line, so that nothing of a stranger's is parsed as HTML. */
export function highlightedLines(code: string, language: Language): Token[][] {
  const body = code.replace(/\n$/, "");
  if (language === "text" || LONG_LINE.test(body)) return body.split("\n").map((text) => [{ text }]);
  const lines: Token[][] = [[]];
  const scopes: string[] = [];
  const { value } = hljs.highlight(body, { language, ignoreIllegals: true });
  for (const [piece, scope] of value.matchAll(/<span class="([^"]*)">|<\/span>|\n|[^<\n]+/g)) {
    if (scope !== undefined) scopes.push(scope);
    else if (piece === "</span>") scopes.pop();
    else if (piece === "\n") lines.push([]);
    else lines.at(-1)?.push({ text: piece.replace(/&[#\w]+;/g, (e) => ENTITIES[e] ?? e), scope: scopes.at(-1) });
  }
  return lines;
}
