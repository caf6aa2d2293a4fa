import { parse, stringify } from "lossless-json";
import type { ExpectedStream, Vector } from "../vector.ts";

/** The text of a file for `test_vectors/`, with no key that has its default value. */
export function vectorText({ argv, stdin, stdinBase64, env, stateIn, stateOut, stdout, stderr, rc }: Vector): string {
  const members = {
    argv: argv.length > 0 ? argv : undefined,
    ...(stdinBase64 === undefined ? { stdin: stdin || undefined } : { stdin_base64: stdinBase64 }),
    env: Object.keys(env).length > 0 ? env : undefined,
    lib_state_in: stateIn && parse(stateIn),
    lib_state_out: stateOut && parse(stateOut),
    stdout: streamMember(stdout),
    stderr: streamMember(stderr),
    rc: rc || undefined,
  };
  return `${stringify(members, undefined, 2)}\n`;
}

function streamMember({ pattern, isRegex, base64 }: ExpectedStream) {
  if (base64 !== undefined) return { base64 };
  if (isRegex) return { pattern, is_regex: true };
  return pattern === "" ? undefined : { pattern };
}
