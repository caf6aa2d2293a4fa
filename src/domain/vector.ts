import { z } from "zod";
import { File } from "./files.ts";
import { bytesToString, hasStrayBytes, legibleBytes, spellStrayBytes } from "./text/encoding.ts";
import {
  ArchivedChange,
  contentKey,
  fileBytes,
  FileChange,
  type FileContent,
  regularFiles,
  VectorFile,
} from "./vector-files.ts";

export const ExpectedStream = z.object({
  pattern: z.string(),
  isRegex: z.boolean(),
  /** The exact bytes. `pattern` is then only for reading. */
  base64: z.string().optional(),
});
export type ExpectedStream = z.infer<typeof ExpectedStream>;

/** Regexes that any runner understands. Ours takes them to cover bytes that are not UTF-8 as well. */
export const ANYTHING: ExpectedStream = { pattern: "(?s).*", isRegex: true };
export const SOMETHING: ExpectedStream = { pattern: "(?s).+", isRegex: true };

export const isAnything = ({ pattern, isRegex }: ExpectedStream): boolean => isRegex && pattern === ANYTHING.pattern;
export const isSomething = ({ pattern, isRegex }: ExpectedStream): boolean => isRegex && pattern === SOMETHING.pattern;

/** One test, with every default filled in: an absent stream is an empty pattern, an absent `rc` is 0. */
export const Vector = z.object({
  /** The file's or folder's name in `test_vectors/`. */
  name: z.string(),
  /** Of a drop-in library: the client that is run. */
  client: z.string().optional(),
  /** The client does not come to its own end under the C either. This is found by running the C, and is in no corpus. */
  endsEarly: z.literal(true).optional(),
  argv: z.array(z.string()),
  stdin: z.string(),
  /** Present if the input is not UTF-8. `stdin` is then only for reading: use `stdinBytes` and `withStdin`. */
  stdinBase64: z.string().optional(),
  env: z.record(z.string(), z.string()),
  stdout: ExpectedStream,
  stderr: ExpectedStream,
  rc: z.number().int(),
  hasUb: z.boolean(),
  /** A library's state as the text of a JSON object: `JSON.parse` would corrupt its 64-bit integers. */
  stateIn: z.string().optional(),
  stateOut: z.string().optional(),
  /** What the run folder holds at the start. */
  files: z.array(VectorFile).optional(),
  /** The folder within the run folder where the program starts. It need not be among `files`. */
  cwd: z.string().optional(),
  /** The last part of `argv[0]`, for a program that acts by its name, as `bunzip2` does. */
  calledAs: z.string().optional(),
  /** All that is written, changed or deleted by the end. Empty: nothing is. Absent: files are not compared. */
  changes: z.array(FileChange).optional(),
  /** Likewise outside the run folder, from the home folder. Other changes there are allowed. */
  homeChanges: z.array(FileChange).optional(),
  /** What a folder vector adds. `changes` is absent when the vector says nothing about files. */
  folder: z
    .object({
      setup: File.optional(),
      resources: z.array(File),
      /** Those in `resources/`. */
      emptyFolders: z.array(z.string()),
      changes: z.array(ArchivedChange).optional(),
    })
    .optional(),
});
export type Vector = z.infer<typeof Vector>;

export function stdinBytes({ stdin, stdinBase64 }: Pick<Vector, "stdin" | "stdinBase64">): Buffer {
  return stdinBase64 === undefined ? Buffer.from(stdin) : Buffer.from(stdinBase64, "base64");
}

/** The only way to change a vector's standard input: setting `stdin` alone would leave the old bytes in force. */
export function withStdin(vector: Vector, bytes: Buffer): Vector {
  const stdin = bytesToString(bytes);
  if (hasStrayBytes(stdin)) return { ...vector, stdin: spellStrayBytes(stdin), stdinBase64: bytes.toString("base64") };
  const changed = { ...vector, stdin };
  delete changed.stdinBase64;
  return changed;
}

/** Expects these very bytes, line ends included, under any rules. */
export function exactStream(output: Buffer): ExpectedStream {
  return { pattern: legibleBytes(output), isRegex: false, base64: output.toString("base64") };
}

export function stdinContent({ stdin, stdinBase64 }: Vector): FileContent {
  return stdinBase64 === undefined ? { text: stdin } : { base64: stdinBase64 };
}

/** Of a stream that is no regex. */
export function streamContent({ pattern, base64 }: ExpectedStream): FileContent {
  return base64 === undefined ? { text: pattern } : { base64 };
}

const exactStreams = new WeakMap<FileContent, ExpectedStream>();

/** Vectors that share the content share the stream, whose legible form is several times as long. */
export function streamOf(content: FileContent): ExpectedStream {
  if ("text" in content) return { pattern: content.text, isRegex: false };
  const stream = exactStreams.get(content) ?? exactStream(fileBytes({ content }));
  exactStreams.set(content, stream);
  return stream;
}

/** As `withStdin`, for a vector that has no standard input yet. Vectors that share the content share its text. */
export function withStdinContent(vector: Vector, content: FileContent): Vector {
  const { pattern, base64 } = streamOf(content);
  const isText = base64 === undefined || fileBytes({ content }).equals(Buffer.from(pattern));
  return isText ? { ...vector, stdin: pattern } : { ...vector, stdin: pattern, stdinBase64: base64 };
}

/** Roughly how many bytes these files hold. */
export function sizeOfFiles(...lists: (FileChange[] | undefined)[]): number {
  return lists.flatMap((list) => regularFiles(list)).reduce((sum, { content }) => sum + contentKey(content).length, 0);
}

export function usesBase64({ stdinBase64, stdout, stderr }: Vector): boolean {
  return (stdinBase64 ?? stdout.base64 ?? stderr.base64) !== undefined;
}

export const Mismatch = z.object({
  /** `run`, `exit code`, `stdout`, `stderr`, `state.<field>` or `file <path>`. */
  what: z.string(),
  /** Both are cut for reading; the comparison was on the whole. */
  expected: z.string(),
  actual: z.string(),
});
export type Mismatch = z.infer<typeof Mismatch>;

export const VectorVerdict = z.discriminatedUnion("outcome", [
  z.object({ vector: z.string(), outcome: z.literal("passed") }),
  z.object({ vector: z.string(), outcome: z.literal("failed"), mismatches: z.array(Mismatch).min(1) }),
  /** It was stopped early, since another's time-out had already failed the attempt. It may be right or wrong. */
  z.object({ vector: z.string(), outcome: z.literal("not_run") }),
]);
export type VectorVerdict = z.infer<typeof VectorVerdict>;

const SILENCE = { pattern: "", isRegex: false };
/** The rest of a vector that has only a name and arguments, until the C has answered it. */
export const UNANSWERED = { stdin: "", env: {}, stdout: SILENCE, stderr: SILENCE, rc: 0, hasUb: false };

/** `bench add` starts a vector's name so if the project's tests ran it, or if the search found it. No sample's does. */
export const FROM_TEST = "test-";
export const GROWN = "grown-";
