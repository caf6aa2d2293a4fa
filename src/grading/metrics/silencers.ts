import { blank } from "../../domain/text/rust-text.ts";

const SILENCER =
  /\b(?:allow|expect|warn|deny|forbid)\s*\((?!unsafe_code\))[^()]*\)|\bclippy\b(?!\s*::)|\bclippy\s*::\s*cognitive_complexity\s*=[^\])]*/g;

/**
 * Points each lint level and limit of complexity at a lint that is off anyway, and makes `cfg(clippy)` false. So all
 * code is held to the same lints, whether it asks for fewer or for more. Lines stay put.
 */
export function withoutSilencers(code: string): string {
  const bare = blank(code, "comment", "string");
  let [result, copied] = ["", 0];
  for (const attribute of bare.matchAll(/#\s*!?\s*\[[^[\]]*\]/g)) {
    for (const found of attribute[0].matchAll(SILENCER)) {
      const start = attribute.index + found.index;
      const lineEnds = found[0].replace(/[^\n]/g, "");
      result += code.slice(copied, start) + (found[0] === "clippy" ? "any()" : `allow(${lineEnds}unused_results)`);
      copied = start + found[0].length;
    }
  }
  return result + code.slice(copied);
}
