import type { FailureKind } from "../../../src/domain/result.ts";
import { executable, prints, reply, type Tree, under } from "../../support/programs.ts";

/** What a sandbox may enforce. One that does not must never be given the cases that need it. */
export type Guarantee = "memory" | "disk" | "processes" | "network" | "isolation";

/** A program, and anything beside it in its collection. */
export interface Exhibit {
  name: string;
  files: Tree;
}

/** What the test has set up outside the sandbox. */
export interface Outside {
  corpus: string;
  /** Of a listener on loopback. */
  port: number;
}

export interface Case {
  name: string;
  program: Exhibit;
  reply: string | Buffer | ((outside: Outside) => string);
  /** A folder to replay, in place of the reply. */
  project?: Tree;
  verdict: "success" | "skipped" | FailureKind;
  /** Tried on the skip reason, the build error and the failed vectors, one to a line. */
  reason?: RegExp;
  /** Further fields of the result. Only a case that expects `idiomaticity` or `safety` is scored. */
  result?: object;
  needs?: Guarantee[];
  /** It runs until the time limit, so it is given a short one. */
  hangs?: boolean;
  /** No sandbox has a part in it, or none beyond what another case shows, so it is graded in only one. */
  sameInAnySandbox?: boolean;
}

type More = Pick<Case, "result" | "needs" | "hangs">;

/** A key in the environment of the process that grades. */
export const SECRET = "outside-the-sandbox";

export const exhibit = (name: string, files: Tree, beside: Tree = {}): Exhibit => ({
  name,
  files: { ...under(name, files), ...beside },
});

export const cMain = (body: string) =>
  `#include <signal.h>\n#include <stdio.h>\n#include <stdlib.h>\nint main(int argc, char **argv) { ${body} return 0; }\n`;
export const main = (body: string) => `fn main() {\n    ${body}\n}`;
export const driver = (body: string, vectors: (object | string)[], beside?: Tree) =>
  exhibit("program", executable(cMain(body), vectors), beside);

export const HELLO = driver('puts("hello");', [prints("hello\n")]);
export const SAY_HELLO = 'println!("hello");';

export function passes(name: string, program: Exhibit, code: string, more?: More): Case {
  return { name, program, reply: reply(code), verdict: "success", ...more };
}

export function fails(name: string, program: Exhibit, code: string, reason: RegExp, more?: More): Case {
  return { name, program, reply: reply(code), verdict: "tests", reason, ...more };
}

export function isSkipped(name: string, program: Exhibit, reason: RegExp): Case {
  return { name, program, reply: reply(main(SAY_HELLO)), verdict: "skipped", reason, result: { attempts: 0 } };
}

export const sameInAnySandbox = (...cases: Case[]): Case[] => cases.map((row) => ({ ...row, sameInAnySandbox: true }));
