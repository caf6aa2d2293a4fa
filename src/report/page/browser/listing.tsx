/** Code as it is shown: files, and what an attempt changed in them. */
import { structuredPatch } from "diff";
import hljs from "highlight.js/lib/core";
import c from "highlight.js/lib/languages/c";
import rust from "highlight.js/lib/languages/rust";
import { useMemo } from "preact/hooks";
import type { Finding } from "../../../domain/measures/idiomaticity.ts";
import { changedFiles } from "../../changed-files.ts";
import type { PageFile } from "../attempts.ts";

const PATIENCE_MS = 1000;

hljs.registerLanguage("c", c);
hljs.registerLanguage("rust", rust);

type Language = "c" | "rust" | "text";
interface Token {
  text: string;
  scope?: string;
}

/** Some patterns of the grammars take time that grows with the square of a line's length. */
const LONG_LINE = /^.{2000}/m;
const ENTITIES: Record<string, string> = { "&amp;": "&", "&lt;": "<", "&gt;": ">", "&quot;": '"', "&#x27;": "'" };

/** Turns the highlighter's markup back into text, line by line, so that nothing of a stranger's is parsed as HTML. */
function highlightedLines(code: string, language: Language): Token[][] {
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

interface LineProps {
  number?: number;
  sign?: string;
  kind?: string;
  tokens?: Token[];
}

function Line({ number, sign, kind, tokens = [] }: LineProps) {
  return (
    <div class={`line ${kind ?? ""}`}>
      <span class="gutter">{number}</span>
      <span class="gutter narrow">{sign}</span>
      <code>{tokens.map(({ text, scope }) => (scope ? <span class={scope}>{text}</span> : text))}</code>
    </div>
  );
}

function Listing({ code, language, flagged }: { code: string; language: Language; flagged: number[] }) {
  const lines = useMemo(() => highlightedLines(code, language), [code, language]);
  return (
    <div class="listing">
      {lines.map((tokens, index) => (
        <Line number={index + 1} tokens={tokens} {...(flagged.includes(index + 1) && { sign: "!", kind: "flagged" })} />
      ))}
    </div>
  );
}

function Difference({ before, after, language }: { before: string; after: string; language: Language }) {
  const patch = structuredPatch("", "", before, after, "", "", { context: 3, timeout: PATIENCE_MS });
  if (!patch) return <p class="reply">The two differ too much to compare.</p>;
  const [old, fresh] = [highlightedLines(before, language), highlightedLines(after, language)];
  return patch.hunks.map(({ oldStart, newStart, lines }) => {
    let [from, to] = [oldStart - 1, newStart - 1];
    const drawn = lines.map(([sign]) => {
      if (sign === "\\") return null;
      if (sign === "-") return <Line sign="−" kind="removed" tokens={old[from++]} />;
      if (sign === " ") from++;
      return <Line tokens={fresh[to++]} number={to} {...(sign === "+" && { sign, kind: "added" })} />;
    });
    return <div class="listing hunk">{drawn}</div>;
  });
}

const languageOf = (path: string, other: Language = "text"): Language => (path.endsWith(".rs") ? "rust" : other);

type FilesProps = { of: PageFile[]; findings?: Finding[]; otherLanguage?: Language };

export function Files({ of: files, findings = [], otherLanguage }: FilesProps) {
  const flaggedIn = (path: string) =>
    findings.filter(({ file }) => (file === undefined ? files.length === 1 : file === path)).map(({ line }) => line);
  return files.map(({ path, content }) => (
    <>
      <h4 class="name">{path}</h4>
      <Listing code={content} language={languageOf(path, otherLanguage)} flagged={flaggedIn(path)} />
    </>
  ));
}

export function Changes({ before, after }: { before: PageFile[]; after: PageFile[] }) {
  const changed = changedFiles(before, after);
  if (changed.length === 0) return <p class="reply">Nothing changed.</p>;
  return changed.map((file) => (
    <>
      <h4 class="name">
        {file.path}
        {file.before === undefined && " (new)"}
        {file.after === undefined && " (removed)"}
      </h4>
      <Difference before={file.before ?? ""} after={file.after ?? ""} language={languageOf(file.path)} />
    </>
  ));
}
