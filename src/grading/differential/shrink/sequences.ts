/** The lists that an input is made of, for `shrink` to cut. Text stays UTF-8. */
import { isUtf8 } from "node:buffer";
import { posix } from "node:path";
import type { VectorProgram } from "../../../domain/program.ts";
import { fileBytes, regularFiles, withFile } from "../../../domain/vector-files.ts";
import { stdinBytes, type Vector, withStdin } from "../../../domain/vector.ts";
import { stateToSearch } from "../../search/states.ts";
import { createSequence, type Sequence, within } from "./shrink.ts";
import { stateSequences } from "./state-sequences.ts";

const LINE = /[^\n]*\n|[^\n]+/g;

const intoLines = (text: string) => text.match(LINE) ?? [];
const intoCharacters = (text: string) => [...text];

/** Each whole comes before its own parts. */
export function listSequences(program: VectorProgram, vectors: Vector[]): (input: Vector) => Sequence<Vector>[] {
  const shape = stateToSearch(program, vectors);
  return (input) => {
    const { argv, files, stateIn = "{}" } = input;
    const withArguments = (changed: string[]) => ({ ...input, argv: changed });
    const ofWord = (word: string, at: number) =>
      createSequence([...word], (cut) => withArguments(argv.with(at, cut.join(""))));
    const ofStdin = (split: Split) => cutBytes(stdinBytes(input), split, (bytes) => withStdin(input, bytes));
    const ofFiles = (split: Split) =>
      regularFiles(files).map((file) => cutBytes(fileBytes(file), split, (bytes) => withFile(input, file.path, bytes)));
    const inState = shape ? stateSequences(stateIn, shape) : [];
    return [
      createSequence(argv, withArguments),
      ...argv.flatMap((word, at) => (namesFile(input, word) ? [] : ofWord(word, at))),
      ofStdin(intoLines),
      ofStdin(intoCharacters),
      ...(files ? [createSequence(files, (cut) => ({ ...input, files: cut }))] : []),
      ...ofFiles(intoLines),
      ...ofFiles(intoCharacters),
      ...inState.map((each) => within(each, (cut) => ({ ...input, stateIn: cut }))),
    ];
  };
}

type Split = (text: string) => string[];

function cutBytes(bytes: Buffer, split: Split, rebuild: (bytes: Buffer) => Vector): Sequence<Vector> {
  const encoding = isUtf8(bytes) ? "utf8" : "latin1";
  return createSequence(split(bytes.toString(encoding)), (parts) => rebuild(Buffer.from(parts.join(""), encoding)));
}

/** Whether the argument, or its part after `=`, names one of the input's files or folders. */
function namesFile({ files = [], cwd = "" }: Vector, word: string): boolean {
  const named = posix.join(cwd, word.replace(/^[^=]*=/, ""), "/");
  return word !== "" && files.some(({ path }) => `${path}/`.startsWith(named));
}
