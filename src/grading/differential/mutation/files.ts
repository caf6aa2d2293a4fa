/** Changes and cuts the files of an input. A file of text stays UTF-8. */
import { isUtf8 } from "node:buffer";
import { posix } from "node:path";
import { bytesOf, type File } from "../../../domain/files.ts";
import { fileBytes, type RegularFile, regularFiles, withFile } from "../../../domain/vector-files.ts";
import type { Vector } from "../../../domain/vector.ts";
import { createSequence, type Sequence } from "../shrink.ts";
import { LINE, mutateText, type MutationContext } from "./values.ts";

/** Of a long file, one stretch is changed and the rest is kept. */
const STRETCH = 4096;
/** Longer than most outputs, so that it shows if a program writes over it and leaves the rest. */
const EARLIER_CONTENT = Buffer.from("This file was here before.\n".repeat(8));

/** Whether the argument, or its part after `=`, names one of the input's files or folders. */
export function namesFile({ files = [], cwd = "" }: Vector, word: string): boolean {
  const named = posix.join(cwd, word.replace(/^[^=]*=/, ""), "/");
  return word !== "" && files.some(({ path }) => `${path}/`.startsWith(named));
}

/** Mostly one that an argument names, since the C is sure to read that. The input must have a regular file. */
export function pickFile(vector: Vector, { random }: MutationContext): RegularFile {
  const files = regularFiles(vector.files);
  const named = files.filter(({ path }) => vector.argv.some((word) => posix.join(vector.cwd ?? "", word) === path));
  return random.pick(named.length > 0 && !random.oneIn(4) ? named : files);
}

/** Whether `mutateFiles` has anything to work on. */
export const usesFiles = (vector: Vector): boolean =>
  regularFiles(vector.files).length > 0 || newFiles(vector).length > 0;

/** Those that the C is expected to make, in a place that is free at the start. */
function newFiles({ files = [], changes }: Vector): RegularFile[] {
  const isTaken = (path: string) =>
    files.some(
      (file) => `${file.path}/`.startsWith(`${path}/`) || (file.kind !== "folder" && path.startsWith(`${file.path}/`)),
    );
  return regularFiles(changes).filter(({ path }) => !isTaken(path));
}

/** Now and then a file is there already where the C writes, goes missing, or is empty. */
export function mutateFiles(vector: Vector, parents: Vector[], context: MutationContext): Vector {
  const { random } = context;
  const [hasFiles, written] = [regularFiles(vector.files).length > 0, newFiles(vector)];
  if (written.length > 0 && random.oneIn(hasFiles ? 16 : 4)) {
    return withFile(vector, random.pick(written).path, EARLIER_CONTENT);
  }
  if (!hasFiles) return vector;
  const chosen = pickFile(vector, context);
  if (random.oneIn(32)) return { ...vector, files: vector.files?.filter((file) => file !== chosen) };
  if (random.oneIn(32)) return withFile(vector, chosen.path, Buffer.alloc(0));
  const donor = random.pick(parents);
  const other = regularFiles(donor.files).length > 0 ? pickFile(donor, context) : chosen;
  return withFile(vector, chosen.path, mutateBytes(fileBytes(chosen), fileBytes(other), context));
}

export const dataResources = ({ folder }: Vector): File[] =>
  folder?.resources.filter(({ executable }) => !executable) ?? [];

/** For a folder vector, whose script sets out its files. */
export function mutateResource(vector: Vector, context: MutationContext): Vector {
  const files = dataResources(vector);
  if (!vector.folder || files.length === 0) return vector;
  const chosen = context.random.pick(files);
  const bytes = mutateBytes(bytesOf(chosen), bytesOf(chosen), context);
  const changed: File = { ...chosen, content: bytes.toString("base64"), encoding: "base64" };
  const resources = vector.folder.resources.map((file) => (file === chosen ? changed : file));
  return { ...vector, folder: { ...vector.folder, resources } };
}

const encodingOf = (bytes: Buffer) => (isUtf8(bytes) ? "utf8" : "latin1");

function mutateBytes(bytes: Buffer, other: Buffer, context: MutationContext): Buffer {
  const { random } = context;
  const encoding = encodingOf(bytes);
  const text = bytes.toString(encoding);
  const from = text.length > STRETCH && random.oneIn(2) ? random.below(text.length - STRETCH) : 0;
  const changed = mutateText(text.slice(from, from + STRETCH), [other.toString(encoding, 0, STRETCH)], context);
  return Buffer.from(text.slice(0, from) + changed + text.slice(from + STRETCH), encoding);
}

/** The list of files, then the lines of each, and then its characters. */
export function fileSequences(input: Vector): Sequence<Vector>[] {
  if (!input.files) return [];
  const cutInto = (split: (text: string) => string[]) =>
    regularFiles(input.files).map((file) => {
      const encoding = encodingOf(fileBytes(file));
      const withParts = (parts: string[]) => withFile(input, file.path, Buffer.from(parts.join(""), encoding));
      return createSequence(split(fileBytes(file).toString(encoding)), withParts);
    });
  return [
    createSequence(input.files, (files) => ({ ...input, files })),
    ...cutInto((text) => text.match(LINE) ?? []),
    ...cutInto((text) => [...text]),
  ];
}
