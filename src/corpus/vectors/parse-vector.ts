import { LosslessNumber, parse, stringify } from "lossless-json";
import { z } from "zod";
import { BrokenProgram, messageOf } from "../../domain/fault.ts";
import { describeParseError } from "../../domain/parse-error.ts";
import type { ProgramType } from "../../domain/program.ts";
import { lineNumberAt } from "../../domain/text/encoding.ts";
import { fileBytes } from "../../domain/vector-files.ts";
import { findPathProblem } from "../../domain/vector-paths.ts";
import {
  exactStream,
  streamOf,
  withStdin,
  withStdinContent,
  type ExpectedStream,
  type Vector,
} from "../../domain/vector.ts";
import { LIMITS } from "../program-reader.ts";
import { Base64, parseFiles, plainPath, Text } from "./parse-files.ts";
import type { ReadShared } from "./shared-files.ts";

const CString = Text.refine((text) => !text.includes("\0"), "holds a NUL, which no process can be given");
const NumberText = z.instanceof(LosslessNumber).transform(({ value }) => pythonNumber(value));
const Argument = z.union([z.string(), NumberText], "expected a string or a number").pipe(CString);
const Stream = z
  .strictObject({
    pattern: Text.optional(),
    is_regex: z.boolean().nullish(),
    base64: Base64.optional(),
    file: z.string().optional(),
  })
  .refine(({ pattern, base64, file }) => (pattern ?? base64 ?? file) !== undefined, {
    path: ["pattern"],
    error: "is missing",
  })
  .refine(({ pattern, is_regex, base64 }) => !base64 || (pattern === undefined && !is_regex), {
    error: "has base64, so it can have no pattern and be no regex",
  })
  .refine(
    ({ pattern, is_regex, base64, file }) => file === undefined || ((pattern ?? base64) === undefined && !is_regex),
    {
      error: "has a file, so it can have nothing else",
    },
  );
const Environment = z
  .record(z.string(), CString)
  .refine((env) => Object.keys(env).every((name) => /^[^=\0]+$/.test(name)), 'a name is empty, or holds "=" or a NUL');
const ExitCode = z.preprocess((value) => (value instanceof LosslessNumber ? Number(value.value) : value), z.int());
/** Stored as text, in which numbers keep their digits. */
const State = z.custom(isObject, "expected an object").transform((state) => stringify(state));

const Files = z.custom<Record<string, unknown>>(isObject, "expected an object, with a key for each path");

const VectorFile = z
  .object({
    client: z.string(),
    argv: z.array(Argument),
    stdin: Text,
    env: Environment,
    stdout: Stream,
    stderr: Stream,
    rc: ExitCode,
    lib_state_in: State,
    lib_state_out: State,
    has_ub: z.unknown(),
    note: z.unknown(),
    stdin_base64: Base64,
    stdin_file: z.string(),
    files: Files,
    cwd: z.string(),
    called_as: z.string(),
    changes: Files,
    home_changes: Files,
  })
  .partial();

const KEYS = Object.keys(VectorFile.shape);

const NO_SHARED_FILES: ReadShared = (name) => {
  throw new BrokenProgram(`names the file ${name}, but belongs to no program`);
};

/** Throws the cause alone: the caller knows the file. */
export function parseVector(name: string, text: string, type: ProgramType, readShared = NO_SHARED_FILES): Vector {
  const members = Object.entries(parseJsonObject(text));
  const unknown = members.find(([key]) => !KEYS.includes(key));
  if (unknown) throw new BrokenProgram(`has the unknown key ${JSON.stringify(unknown[0])} (known: ${KEYS.join(", ")})`);

  const present = members.filter(([, value]) => value !== null);
  const hasUb = present.some(([key]) => key === "has_ub");
  // A vector with undefined behaviour never runs, so its values cannot be wrong.
  const parsed = VectorFile.safeParse(hasUb ? {} : Object.fromEntries(present));
  if (!parsed.success) throw new BrokenProgram(describeParseError(parsed.error).replace("LosslessNumber", "number"));

  const { argv = [], stdin = "", env = {}, stdout, stderr, rc = 0 } = parsed.data;
  const { lib_state_in: stateIn = "{}", lib_state_out: stateOut = "{}" } = parsed.data;
  const { stdin_base64: bytes, stdin_file: stdinFile } = parsed.data;
  const inputs = present.map(([key]) => key).filter((key) => !hasUb && key.startsWith("stdin"));
  if (inputs.length > 1) throw new BrokenProgram(`has both ${inputs.sort().slice(0, 2).join(" and ")}`);
  const streams = { stdout: expected(stdout, readShared), stderr: expected(stderr, readShared) };
  let vector: Vector = { name, argv, stdin, env, ...streams, rc, hasUb, ...filesOf(parsed.data, readShared) };
  const { client } = parsed.data;
  if (client !== undefined && type !== "drop-in") throw new BrokenProgram("has a client, but there is no library.json");
  if (client !== undefined) vector = { ...vector, client };
  if (bytes) vector = withStdin(vector, bytes);
  if (stdinFile !== undefined) vector = withStdinContent(vector, readShared(stdinFile));
  const problem = findPathProblem(vector);
  if (problem) throw new BrokenProgram(problem);
  if (type === "library" && vector.calledAs) throw new BrokenProgram("has called_as, but a library has no argv");
  if (type === "library") return { ...vector, stateIn, stateOut };
  if (stateIn !== "{}" || stateOut !== "{}") {
    throw new BrokenProgram("has a library's state, but the program has no runner/");
  }
  return vector;
}

/** With no key for what is absent, so that a vector without files keeps its hash. */
function filesOf(members: z.infer<typeof VectorFile>, readShared: ReadShared): Partial<Vector> {
  const { changes, home_changes: inHome, called_as: calledAs, stdin_file, stdout, stderr } = members;
  const listed = parseFiles("files", members.files ?? {}, readShared);
  const files = listed.map((file) => {
    if (file.kind === "deleted")
      throw new BrokenProgram(`files: ${JSON.stringify(file.path)} can be deleted only in changes`);
    return file;
  });
  if (inHome && !changes) throw new BrokenProgram('has home_changes but no changes. Add "changes": {}');
  // Only vectors that speak of files are stored with each content once.
  const sharesStream = !changes && (stdin_file ?? stdout?.file ?? stderr?.file) !== undefined;
  const cwd = plainPath(members.cwd ?? "");
  return {
    ...((files.length > 0 || sharesStream) && { files }),
    ...(cwd !== "" && cwd !== "." && { cwd }),
    ...(calledAs !== undefined && { calledAs }),
    ...(changes && { changes: parseFiles("changes", changes, readShared) }),
    ...(inHome && { homeChanges: parseFiles("home_changes", inHome, readShared) }),
  };
}

/** Unlike `JSON.parse`, this keeps the digits of a 64-bit integer, and refuses a key that has two values. */
function parseJsonObject(text: string): object {
  if (text.trim() === "") throw new BrokenProgram("is empty");
  const tooDeep = `is nested over the limit of ${LIMITS.jsonDepth} deep`;
  let value: unknown;
  try {
    value = parse(text);
  } catch (error) {
    if (error instanceof RangeError) throw new BrokenProgram(tooDeep);
    const cause = messageOf(error).replace(
      /at position (\d+)$/,
      (_, at) => `on line ${lineNumberAt(text, Number(at))}`,
    );
    throw new BrokenProgram(`is not valid JSON: ${cause.replaceAll("\n", "\\n")}`);
  }
  if (isDeeperThan(LIMITS.jsonDepth, value)) throw new BrokenProgram(tooDeep);
  if (!isObject(value)) throw new BrokenProgram("is not a JSON object");
  return value;
}

function isObject(value: unknown): value is object {
  return typeof value === "object" && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}

function isDeeperThan(depth: number, value: unknown): boolean {
  if (!isObject(value) && !Array.isArray(value)) return false;
  return depth === 0 || Object.values(value).some((inner) => isDeeperThan(depth - 1, inner));
}

/** What Python's `str` prints for a JSON number, which is how the official runner turns one into an argument. */
function pythonNumber(json: string): string {
  if (/^-?\d+$/.test(json)) return json === "-0" ? "0" : json;
  const sign = json.startsWith("-") ? "-" : "";
  const size = Math.abs(Number(json));
  if (size === Infinity) return `${sign}inf`;
  if (size !== 0 && (size < 1e-4 || size >= 1e16)) return sign + size.toExponential().replace(/(?<=e[+-])\d$/, "0$&");
  return `${sign}${size}${Number.isInteger(size) ? ".0" : ""}`;
}

function expected(stream: z.infer<typeof Stream> | undefined, readShared: ReadShared): ExpectedStream {
  if (stream?.file !== undefined) {
    const content = readShared(stream.file);
    // As a pattern, a carriage return would be taken for a line feed under the older rules.
    return "text" in content && content.text.includes("\r") ? exactStream(fileBytes({ content })) : streamOf(content);
  }
  if (stream?.base64) return exactStream(stream.base64);
  return { pattern: stream?.pattern ?? "", isRegex: stream?.is_regex ?? false };
}
