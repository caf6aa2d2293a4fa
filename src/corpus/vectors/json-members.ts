import { parse } from "lossless-json";
import { BrokenProgram, messageOf } from "../../domain/fault.ts";
import { lineNumberAt } from "../../domain/text/line-number.ts";
import { LIMITS } from "../limits.ts";

/**
 * The text of each member of a JSON object, so that the caller can choose which to parse losslessly: that is too slow
 * for long streams. Refuses what `JSON.parse` lets through: repeated keys, and nesting past the limit.
 */
export function jsonMembers(text: string): Map<string, string> {
  if (text.trim() === "") throw new BrokenProgram("is empty");
  checkDepth(text);
  checkSyntax(text);
  if (!text.trimStart().startsWith("{")) throw new BrokenProgram("is not a JSON object");

  const members = new Map<string, string>();
  const keysByDepth: Set<string>[] = [];
  let lastString = "";
  let member: { key: string; start: number } | undefined;
  for (const [token, at] of tokens(text)) {
    if (member && keysByDepth.length === 1 && (token === "," || token === "}")) {
      members.set(member.key, text.slice(member.start, at).trim());
    }
    if (token === "{" || token === "[") keysByDepth.push(new Set());
    else if (token === "}" || token === "]") keysByDepth.pop();
    else if (token.startsWith('"')) lastString = token;
    else if (token === ":") {
      const key = String(JSON.parse(lastString));
      const keys = keysByDepth.at(-1);
      if (keys?.has(key)) throw new BrokenProgram(`has the key ${lastString} twice (line ${lineNumberAt(text, at)})`);
      keys?.add(key);
      if (keysByDepth.length === 1) member = { key, start: at + 1 };
    }
  }
  return members;
}

/** Valid JSON without its spacing. Numbers keep their digits and keys their order; strings get one spelling. */
export function compactJson(text: string): string {
  const parts: string[] = [];
  let end = 0;
  for (const [token, at] of tokens(text)) {
    parts.push(text.slice(end, at).trim(), token.startsWith('"') ? JSON.stringify(JSON.parse(token)) : token);
    end = at + token.length;
  }
  return parts.join("") + text.slice(end).trim();
}

/** Strings and punctuation, with their positions. */
function* tokens(text: string): Generator<[token: string, at: number]> {
  const punctuation = /["{}[\]:,]/g;
  const insideString = /\\.|"/gs;
  for (let match = punctuation.exec(text); match; match = punctuation.exec(text)) {
    if (match[0] === '"') {
      insideString.lastIndex = punctuation.lastIndex;
      let mark = insideString.exec(text);
      while (mark && mark[0] !== '"') mark = insideString.exec(text);
      punctuation.lastIndex = mark ? insideString.lastIndex : text.length;
    }
    yield [text.slice(match.index, punctuation.lastIndex), match.index];
  }
}

function checkDepth(text: string): void {
  let depth = 0;
  for (const [token] of tokens(text)) {
    if (token === "}" || token === "]") depth--;
    if ((token === "{" || token === "[") && ++depth > LIMITS.jsonDepth) {
      throw new BrokenProgram(`is nested over the limit of ${LIMITS.jsonDepth} deep`);
    }
  }
}

function checkSyntax(text: string): void {
  try {
    JSON.parse(text);
  } catch (error) {
    const cause = syntaxErrorOf(text, error).replace(
      /at position (\d+)/,
      (_, at) => `on line ${lineNumberAt(text, Number(at))}`,
    );
    throw new BrokenProgram(`is not valid JSON: ${cause.replaceAll("\n", "\\n")}`);
  }
}

/** `JSON.parse` does not always say where; the slower parser does. */
function syntaxErrorOf(text: string, nativeError: unknown): string {
  try {
    if (!messageOf(nativeError).includes("at position")) parse(text);
    return messageOf(nativeError);
  } catch (error) {
    return messageOf(error);
  }
}
