/** Makes starting points for a search out of vectors that may be many and large. */
import { fileBytes, regularFiles, withFile } from "../../domain/vector-files.ts";
import { sizeOfFiles, stdinBytes, type Vector, withStdin } from "../../domain/vector.ts";
import { describeInput } from "../differential/describe-input.ts";

/** A longer standard input or file is also tried with only its first `HEAD` bytes. */
const LONG = 8 << 10;
const HEAD = 1 << 10;
/** Of all that the seeds hold. A file that several share counts once. */
const MOST_BYTES = 16 << 20;
const MOST_SEEDS = 2000;

export const inputSize = (vector: Vector): number =>
  stdinBytes(vector).length + vector.argv.join(" ").length + sizeOfFiles(vector.files);

/** With its longest parts cut short. A shorter one, such as a font beside a long text, may be needed whole. */
function shortened(vector: Vector): Vector | undefined {
  const [stdin, files] = [stdinBytes(vector), regularFiles(vector.files)];
  const longest = files.reduce((most, file) => Math.max(most, fileBytes(file).length), stdin.length);
  if (longest <= LONG) return undefined;
  const isLong = ({ length }: Buffer) => length > Math.max(LONG, longest / 2);
  let result = isLong(stdin) ? withStdin(vector, head(stdin)) : vector;
  for (const file of files) if (isLong(fileBytes(file))) result = withFile(result, file.path, head(fileBytes(file)));
  return result;
}

/** Text is cut after a line, or at least between two characters. */
function head(bytes: Buffer): Buffer {
  let end = bytes.lastIndexOf("\n", HEAD) + 1;
  if (end > HEAD / 2) return bytes.subarray(0, end);
  for (end = HEAD; end > HEAD - 3 && (bytes.readUInt8(end) & 0xc0) === 0x80;) end--;
  return bytes.subarray(0, end);
}

/** The vectors and short copies of the long ones, the smallest first, as far as a search has room for them. */
export function chooseSeeds(vectors: Vector[]): Vector[] {
  // `setOutFolder` makes plain vectors of these.
  const usable = vectors.filter(({ folder }) => !folder?.setup);
  const sized = [...usable, ...usable.flatMap((vector) => shortened(vector) ?? [])]
    .map((vector) => ({ vector, size: inputSize(vector) }))
    .sort((a, b) => a.size - b.size);

  const seeds: Vector[] = [];
  const held = new Set<Buffer>();
  let bytes = 0;
  for (const { vector } of sized.slice(0, MOST_SEEDS)) {
    for (const content of [stdinBytes(vector), ...regularFiles(vector.files).map(fileBytes)]) {
      if (!held.has(content)) bytes += content.length;
      held.add(content);
    }
    if (bytes > MOST_BYTES) break;
    seeds.push(vector);
  }
  return seeds;
}

const LONG_INPUT = 16 << 10;
const LARGEST_FOLDER = 1 << 18;
const SMALL_FOLDER = 1 << 16;

/** For inputs that are stored and shown: large files are cut short, and the largest vectors are left out. */
export function smallSeeds(vectors: Vector[]): Vector[] {
  const least = Math.min(...vectors.map(({ files }) => sizeOfFiles(files)));
  const mostInFiles = Math.min(LARGEST_FOLDER, Math.max(SMALL_FOLDER, 2 * least));
  const withFewFiles = vectors
    .filter(({ folder = {} }) => JSON.stringify(folder).length <= LARGEST_FOLDER)
    .map((vector) => (sizeOfFiles(vector.files) > mostInFiles ? (shortened(vector) ?? vector) : vector));
  const sizes = withFewFiles.map((vector) => describeInput(vector).length);
  const most = Math.max(LONG_INPUT, 2 * Math.min(...sizes));
  return withFewFiles.filter((_, index) => (sizes[index] ?? 0) <= most);
}

/** Only a program that some vector feeds other bytes than text is given such bytes. */
export const takesBytes = (vectors: Vector[]): boolean =>
  vectors.some(
    ({ stdinBase64, files }) =>
      stdinBase64 !== undefined || regularFiles(files).some(({ content }) => "base64" in content),
  );
