/** Ways to make a vector's input longer. Only running the C tells whether one of them makes its work grow. */
import { fileBytes, regularFiles, withFile } from "../vector-files.ts";
import { stdinBytes, type Vector, withStdin } from "../vector.ts";
import type { Scaling } from "./speed.ts";

/** Standard input, or the largest file that an argument names, whichever is longer. */
function mainInput(vector: Vector): { bytes: Buffer; path?: string } {
  const named = regularFiles(vector.files).filter(({ path }) =>
    vector.argv.some((word) => path === pathOf(vector, word)),
  );
  const files = named.map((file) => ({ bytes: fileBytes(file), path: file.path }));
  return files.reduce((a, b) => (b.bytes.length > a.bytes.length ? b : a), { bytes: stdinBytes(vector) } as {
    bytes: Buffer;
    path?: string;
  });
}

const pathOf = ({ cwd }: Vector, word: string) => (cwd ? `${cwd}/` : "") + word.replace(/^\.\//, "");

export const inputSize = (vector: Vector): number => mainInput(vector).bytes.length;

const MOST_ARGUMENTS = 4096;

/** It has the answer of the vector, which is no longer right. Nothing if the input cannot be made longer in this way. */
export function scaleUp(vector: Vector, { way, times }: Scaling): Vector | undefined {
  const { bytes, path } = mainInput(vector);
  if (bytes.length === 0) return undefined;
  if (way === "argument") {
    const at = vector.argv.findLastIndex((word) => pathOf(vector, word) === path);
    if (at < 0 || times > MOST_ARGUMENTS) return undefined;
    return {
      ...vector,
      argv: vector.argv.flatMap((word, index) => (index === at ? Array<string>(times).fill(word) : word)),
    };
  }
  const text = REPEAT[way](bytes.toString("latin1"), times);
  if (text === undefined) return undefined;
  const longer = Buffer.from(text, "latin1");
  return path === undefined ? withStdin(vector, longer) : withFile(vector, path, longer);
}

const REPEAT = {
  whole: (text: string, times: number) => text.repeat(times),
  /** A first number that counts the words or the lines after it. */
  counted(text: string, times: number) {
    const [, count = "", rest = ""] = /^(\d+)(\s[^]*)$/.exec(text) ?? [];
    const items = rest.trim();
    if (!items || ![/\s+/, /\n/].some((between) => items.split(between).length === Number(count))) return undefined;
    return `${Number(count) * times}\n${`${items}\n`.repeat(times)}`;
  },
  /** The first and the last may be a heading and an order to stop, or a pair of brackets. */
  lines(text: string, times: number) {
    const lines = text.split(/(?<=\n)/);
    if (lines.length < 3 || text.includes("\0")) return undefined;
    return [lines[0], lines.slice(1, -1).join("").repeat(times), lines.at(-1)].join("");
  },
};

export function describeScaling(name: string, { way, times }: Scaling): string {
  const what = { whole: "input", counted: "items", lines: "inner lines", argument: "file named" }[way];
  return `${name} with its ${what} ${times.toLocaleString("en-US")} times over`;
}
