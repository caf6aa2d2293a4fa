import { LosslessNumber, parse } from "lossless-json";
import { z } from "zod";
import { BrokenProgram } from "../../domain/fault.ts";
import type { ProgramType } from "../../domain/program.ts";
import { exactStream, withStdin, type ExpectedStream, type Vector } from "../../domain/vector.ts";
import { complaintOf } from "../schema-complaint.ts";
import { compactJson, jsonMembers } from "./json-members.ts";
import { pythonNumber } from "./python-number.ts";

const Text = z.string().refine((text) => !/\p{Surrogate}/u.test(text), "holds half of a surrogate pair");
const CString = Text.refine((text) => !text.includes("\0"), "holds a NUL, which no process can be given");
const NumberText = z.instanceof(LosslessNumber).transform(({ value }) => pythonNumber(value));
const Argument = z.union([z.string(), NumberText], "expected a string or a number").pipe(CString);
const Base64 = z.base64("is not base64").transform((text) => Buffer.from(text, "base64"));
const Stream = z
  .strictObject({ pattern: Text.optional(), is_regex: z.boolean().nullish(), base64: Base64.optional() })
  .refine(({ pattern, base64 }) => (pattern ?? base64) !== undefined, { path: ["pattern"], error: "is missing" })
  .refine(({ pattern, is_regex, base64 }) => !base64 || (pattern === undefined && !is_regex), {
    error: "has base64, so it can have no pattern and be no regex",
  });
const Environment = z
  .record(z.string(), CString)
  .refine((env) => Object.keys(env).every((name) => /^[^=\0]+$/.test(name)), 'a name is empty, or holds "=" or a NUL');
const State = z.string().startsWith("{", "expected an object");

const VectorFile = z
  .object({
    argv: z.array(Argument),
    stdin: Text,
    env: Environment,
    stdout: Stream,
    stderr: Stream,
    rc: z.int(),
    lib_state_in: State,
    lib_state_out: State,
    has_ub: z.unknown(),
    note: z.unknown(),
    stdin_base64: Base64,
  })
  .partial();

const KEYS = Object.keys(VectorFile.shape);

/** Throws `BrokenProgram` with the cause alone: the caller knows the file. */
export function parseVector(name: string, text: string, type: ProgramType): Vector {
  const members = [...jsonMembers(text)];
  const unknown = members.find(([key]) => !KEYS.includes(key));
  if (unknown) throw new BrokenProgram(`has the unknown key ${JSON.stringify(unknown[0])} (known: ${KEYS.join(", ")})`);

  const present = members.filter(([, json]) => json !== "null");
  const hasUb = present.some(([key]) => key === "has_ub");
  // A vector with undefined behaviour never runs, so its values cannot be wrong.
  const values = hasUb ? [] : present.map(([key, json]) => [key, valueOf(key, json)]);
  const parsed = VectorFile.safeParse(Object.fromEntries(values));
  if (!parsed.success) throw new BrokenProgram(complaintOf(parsed.error));

  const { argv = [], stdin = "", env = {}, stdout, stderr, rc = 0 } = parsed.data;
  const { lib_state_in: stateIn = "{}", lib_state_out: stateOut = "{}" } = parsed.data;
  const { stdin_base64: bytes } = parsed.data;
  if (bytes && parsed.data.stdin !== undefined) throw new BrokenProgram("has both stdin and stdin_base64");
  const ofText = { name, argv, stdin, env, stdout: expected(stdout), stderr: expected(stderr), rc, hasUb };
  const vector = bytes ? withStdin(ofText, bytes) : ofText;
  if (type === "library") return { ...vector, stateIn, stateOut };
  if (stateIn !== "{}" || stateOut !== "{}") {
    throw new BrokenProgram("has a library's state, but the program has no runner/");
  }
  return vector;
}

function valueOf(key: string, json: string): unknown {
  if (key === "lib_state_in" || key === "lib_state_out") return compactJson(json);
  return key === "argv" ? parse(json) : JSON.parse(json);
}

function expected(stream: z.infer<typeof Stream> | undefined): ExpectedStream {
  if (stream?.base64) return exactStream(stream.base64);
  return { pattern: stream?.pattern ?? "", isRegex: stream?.is_regex ?? false };
}
