/** The constants of a program's C. Its branches turn on them, so they make good parts for new inputs. */
import type { File } from "../../domain/files.ts";
import { blankC, literalsInC } from "../../domain/text/c-text.ts";

interface Dictionary {
  integers: bigint[];
  words: string[];
}

const INTEGER = /(?<![\w.])(0x[\da-f]+|0[0-7]*|[1-9]\d*)[ul]*(?![\w.])/gi;
const ESCAPES: Record<string, string> = { n: "\n", t: "\t", r: "\r", v: "\v", f: "\f", a: "\x07", b: "\b" };
const LONGEST_WORD = 24;

export function extractDictionary(files: File[]): Dictionary {
  const sources = files
    .filter(({ path }) => /\.[ch]$/.test(path))
    .map(({ content }) => content.replace(/^[ \t]*#[ \t]*include.*/gm, ""));
  const integers = sources
    .flatMap((code) => [...blankC(code, "comment", "string").matchAll(INTEGER)])
    .map(([, digits = ""]) => BigInt(digits.replace(/^0(?=\d)/, "0o")));
  const words = sources
    .flatMap(readStringLiterals)
    .flatMap((literal) => [literal, ...literal.split(/\s+/)])
    .filter((word) => word.length > 0 && word.length <= LONGEST_WORD && !/\p{Surrogate}/u.test(word));
  return { integers: [...new Set(integers)], words: [...new Set(words)] };
}

function readStringLiterals(code: string): string[] {
  return literalsInC(code).map((text) => text.slice(1, -1).replace(/\\(x[\da-f]{1,2}|[0-7]{1,3}|.)/gi, unescaped));
}

function unescaped(_: string, escape: string): string {
  if (/^[0-7]/.test(escape)) return String.fromCharCode(parseInt(escape, 8));
  return escape.length > 1 ? String.fromCharCode(parseInt(escape.slice(1), 16)) : (ESCAPES[escape] ?? escape);
}
