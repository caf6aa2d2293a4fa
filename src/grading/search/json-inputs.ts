/** Inputs as images/search/src/json.rs reads and writes them. Each byte is the character of the same number. */
import { z } from "zod";
import { DRIVER } from "../../domain/crate.ts";
import { fileBytes, regularFile, type VectorFile } from "../../domain/vector-files.ts";
import { stdinBytes, type Vector, withStdin } from "../../domain/vector.ts";
import { sha256 } from "../../store/hash.ts";
import { withArgumentAsState, withStateAsArgument } from "./states.ts";

export const toLatin1 = (text: string): string => Buffer.from(text).toString("latin1");
export const Latin1 = z.string().transform((text) => Buffer.from(text, "latin1"));

const JsonFile = z.object({
  kind: z.enum(["file", "folder", "link"]),
  path: z.string(),
  mode: z.number(),
  content: z.number(),
});

/** What the search may have changed in the seed at `origin`. */
export const JsonInput = z.object({
  origin: z.number(),
  variables: z.array(Latin1),
  arguments: z.array(Latin1),
  stdin: z.number(),
  files: z.array(JsonFile),
});
export type JsonInput = z.infer<typeof JsonInput>;

function splitVariable(variable: string): [string, string] {
  const [name = "", ...value] = variable.split("=");
  return [name, value.join("=")];
}

/** Holds each standard input and file once. An input names them by their indices. */
export class ContentTable {
  readonly contents: Buffer[] = [];
  private readonly indices = new Map<string, number>();

  write(vector: Vector, origin: number) {
    return {
      origin,
      calledAs: `./${vector.calledAs ?? DRIVER}`,
      variables: Object.entries(vector.env).map(([name, value]) => toLatin1(`${name}=${value}`)),
      cwd: vector.cwd ?? "",
      arguments: withStateAsArgument(vector).argv.map(toLatin1),
      stdin: this.indexOf(stdinBytes(vector)),
      files: (vector.files ?? []).map((file) => this.writeFile(file)),
    };
  }

  read(input: JsonInput, seed: Vector): Vector {
    const env = Object.fromEntries(input.variables.map((variable) => splitVariable(String(variable))));
    const changed = withArgumentAsState({ ...seed, env, argv: input.arguments.map(String) }, seed);
    const vector = withStdin(changed, this.at(input.stdin));
    const files = input.files.map((file) => this.readFile(file));
    return { ...vector, ...((seed.files !== undefined || files.length > 0) && { files }) };
  }

  private writeFile(file: VectorFile): z.infer<typeof JsonFile> {
    const { kind, path } = file;
    if (file.kind === "link") return { kind, path, mode: 0, content: this.indexOf(Buffer.from(file.target)) };
    const bytes = file.kind === "file" ? fileBytes(file) : Buffer.alloc(0);
    return { kind, path, mode: file.mode, content: this.indexOf(bytes) };
  }

  private readFile({ kind, path, mode, content }: z.infer<typeof JsonFile>): VectorFile {
    if (kind === "folder") return { kind, path, mode };
    if (kind === "link") return { kind, path, target: this.at(content).toString() };
    return regularFile(path, this.at(content), mode);
  }

  private indexOf(bytes: Buffer): number {
    const index = this.indices.get(sha256(bytes)) ?? this.contents.push(bytes) - 1;
    this.indices.set(sha256(bytes), index);
    return index;
  }

  private at(index: number): Buffer {
    const bytes = this.contents[index];
    if (!bytes) throw new Error("The search names bytes that it did not give.");
    return bytes;
  }
}
