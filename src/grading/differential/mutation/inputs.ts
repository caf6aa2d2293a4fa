/** Derives new inputs from a program's vectors. The same program and vectors always give the same sequence. */
import type { VectorProgram } from "../../../domain/program.ts";
import { Random } from "../../../domain/random.ts";
import { fileBytes, regularFiles, withFile } from "../../../domain/vector-files.ts";
import { sizeOfFiles, stdinBytes, type Vector, withStdin } from "../../../domain/vector.ts";
import { shortened } from "../../search/seeds.ts";
import { stateToSearch } from "../../search/states.ts";
import { getTaskKind } from "../../task-kinds.ts";
import { inputsReadBy } from "../c-source.ts";
import { createSequence, type Sequence, within } from "../shrink.ts";
import { stateSequences } from "../state-sequences.ts";
import { describeInput } from "./describe.ts";
import { dataResources, fileSequences, mutateFiles, mutateResource, namesFile, pickFile, usesFiles } from "./files.ts";
import { StateMutator } from "./state.ts";
import type { Swap } from "./swaps.ts";
import {
  extractDictionary,
  LINE,
  mutateNumbers,
  mutateText,
  type MutationContext,
  PRINTABLE,
  reshape,
  withoutNul,
} from "./values.ts";

type Mutation = (vector: Vector) => Vector;

/** After this many repeats in a row, the program has no more inputs to give. */
const MOST_REPEATS = 200;
/** How much longer than the longest vector's an input may be. */
const GROWTH = 16_384;
const LARGEST_FOLDER = 1 << 18;
const SMALL_FOLDER = 1 << 16;

/** Large files are cut short. A folder vector's are copied into each new input, so one with many is no parent. */
export function parentsAmong(vectors: Vector[]): Vector[] {
  const least = Math.min(...vectors.map(({ files }) => sizeOfFiles(files)));
  const mostInFiles = Math.min(LARGEST_FOLDER, Math.max(SMALL_FOLDER, 2 * least));
  const withFewFiles = vectors
    .filter(({ folder = {} }) => JSON.stringify(folder).length <= LARGEST_FOLDER)
    .map((vector) => (sizeOfFiles(vector.files) > mostInFiles ? (shortened(vector) ?? vector) : vector));
  // A large input is slow to change and to run, and a divergence on it is hard to read.
  const sizes = withFewFiles.map((vector) => describeInput(vector).length);
  const most = Math.max(GROWTH, 2 * Math.min(...sizes));
  return withFewFiles.filter((_, index) => (sizes[index] ?? 0) <= most);
}

/**
 * Each result still expects what its parent did. A third descend from the `promising` inputs, to which the caller may
 * add on the way. Another `purpose` gives another sequence.
 */
export function* derivedInputs(
  program: VectorProgram,
  vectors: Vector[],
  promising: Vector[] = [],
  purpose = "",
): Generator<Vector> {
  const parents = parentsAmong(vectors);
  const context = createMutationContext(program, purpose);
  const { random } = context;
  const mutations = chooseMutations(program, parents, context);
  const seen = new Set([...program.vectors, ...promising].map(describeInput));
  const longest = GROWTH + Math.max(...parents.map((parent) => describeInput(parent).length));
  for (let repeats = 0; mutations.length > 0 && repeats < MOST_REPEATS; repeats++) {
    const parent = random.pick(promising.length > 0 && random.oneIn(3) ? promising : parents);
    let vector: Vector = { ...parent, name: `new-${seen.size}.json` };
    for (let steps = random.pick([1, 1, 2, 3]); steps > 0; steps--) vector = random.pick(mutations)(vector);
    const input = describeInput(vector);
    if (seen.has(input) || input.length > longest) continue;
    seen.add(input);
    repeats = 0;
    yield vector;
  }
}

/** At most `count` inputs of shapes that small changes seldom reach: every character, or all items alike. */
export function sweptInputs(program: VectorProgram, vectors: Vector[], count: number): Vector[] {
  const parents = parentsAmong(vectors);
  const context = createMutationContext(program, "sweep");
  const mutator = createStateMutator(program, parents, context);
  return Array.from({ length: count }, () => {
    const parent = context.random.pick(parents);
    if (mutator) return { ...parent, stateIn: mutator.sweep(parent.stateIn ?? "{}") };
    if (regularFiles(parent.files).length > 0 && (parent.stdin === "" || context.random.oneIn(2))) {
      const file = pickFile(parent, context);
      return withFile(parent, file.path, Buffer.concat([fileBytes(file), Buffer.from(PRINTABLE)]));
    }
    return parent.stdin === ""
      ? parent
      : withStdin(parent, Buffer.concat([stdinBytes(parent), Buffer.from(PRINTABLE)]));
  });
}

export function take<T>(items: Iterator<T>, count: number): T[] {
  return Array.from({ length: count }, () => items.next()).flatMap((next) => (next.done ? [] : [next.value]));
}

/** What some vector uses is changed. If none has any input, then what the C reads is. */
function chooseMutations(program: VectorProgram, parents: Vector[], context: MutationContext): Mutation[] {
  const { takesArguments } = getTaskKind(program.type);
  const { read, write } = stdinAsText(parents);
  const ofArguments = (words: string[]): Mutation => {
    return (vector) => {
      const argv = mutateArguments(vector.argv, words, context).map(withoutNul);
      // Without its files, a program has little to do.
      const losesFile = vector.argv.some((word) => namesFile(vector, word) && !argv.includes(word));
      return losesFile && !context.random.oneIn(8) ? vector : { ...vector, argv };
    };
  };
  const ofStdin = (texts: string[]): Mutation => {
    return (vector) => write(vector, mutateText(read(vector), texts, context));
  };

  const mutations: Mutation[] = [];
  const words = parents.flatMap(({ argv }) => argv);
  // The name of one vector's file means nothing in another.
  const settings = parents.flatMap((parent) => parent.argv.filter((word) => !namesFile(parent, word)));
  if (takesArguments && words.length > 0) mutations.push(ofArguments(settings.length > 0 ? settings : words));
  const texts = parents.map(read).filter(Boolean);
  if (texts.length > 0) mutations.push(ofStdin(texts));
  const mutator = createStateMutator(program, parents, context);
  if (mutator) mutations.push((vector) => ({ ...vector, stateIn: mutator.mutate(vector.stateIn ?? "{}") }));
  if (parents.some((parent) => dataResources(parent).length > 0)) {
    mutations.push((vector) => mutateResource(vector, context));
  }
  const ofFiles: Mutation = (vector) => mutateFiles(vector, parents, context);
  if (parents.some(({ files }) => regularFiles(files).length > 0)) mutations.push(ofFiles);
  // Only those that the C names: the rest, such as TZ, are for the C library.
  const names = new Set(parents.flatMap(({ env }) => Object.keys(env)));
  for (const name of context.dictionary.words.filter((word) => names.has(word))) {
    const values = parents.flatMap(({ env }) => env[name] ?? []);
    const changed = (value = "") => withoutNul(mutateText(value, values, context));
    mutations.push((vector) => ({ ...vector, env: { ...vector.env, [name]: changed(vector.env[name]) } }));
  }
  // A file that is in the way of the output is worth a try, but is no input to speak of.
  const isVaried = mutations.length > 0;
  if (parents.some(usesFiles)) mutations.push(ofFiles);
  if (isVaried || parents.length === 0 || program.type === "drop-in") return mutations;

  const reads = inputsReadBy(program.c?.files ?? []);
  if (takesArguments && reads.arguments) mutations.push(ofArguments(["1", "20", "word"]));
  if (reads.stdin) mutations.push(ofStdin(["1 20\n", "some words\n"]));
  return mutations;
}

/** Only a program that some vector feeds other bytes than text is given such bytes. */
export const takesBytes = (vectors: Vector[]): boolean =>
  vectors.some(
    ({ stdinBase64, files }) =>
      stdinBase64 !== undefined || regularFiles(files).some(({ content }) => "base64" in content),
  );

function stdinAsText(vectors: Vector[]) {
  const encoding = vectors.some(({ stdinBase64 }) => stdinBase64 !== undefined) ? "latin1" : "utf8";
  return {
    read: (vector: Vector) => stdinBytes(vector).toString(encoding),
    write: (vector: Vector, text: string) => withStdin(vector, Buffer.from(text, encoding)),
  };
}

/** Gives the lists that an input is made of, each before its own parts, for `shrink` to cut. */
export function listSequences(program: VectorProgram, vectors: Vector[]): (input: Vector) => Sequence<Vector>[] {
  const shape = stateToSearch(program, vectors);
  return (input) => {
    const { read, write } = stdinAsText([...vectors, input]);
    const { argv, stateIn = "{}" } = input;
    const withArguments = (changed: string[]) => ({ ...input, argv: changed });
    const withText = (parts: string[]) => write(input, parts.join(""));
    const lines = read(input).match(LINE) ?? [];
    const inState = shape ? stateSequences(stateIn, shape) : [];
    return [
      createSequence(argv, withArguments),
      ...argv.flatMap((word, at) =>
        namesFile(input, word) ? [] : createSequence([...word], (cut) => withArguments(argv.with(at, cut.join("")))),
      ),
      createSequence(lines, withText),
      createSequence([...read(input)], withText),
      ...fileSequences(input),
      ...inState.map((each) => within(each, (cut) => ({ ...input, stateIn: cut }))),
    ];
  };
}

/** Gives a library's input with a swap made at each place of its state where it fits. */
export function swappedStates(program: VectorProgram, vectors: Vector[]): (input: Vector, swap: Swap) => Vector[] {
  const mutator = createStateMutator(program, vectors);
  return (input, swap) => mutator?.swap(input.stateIn ?? "{}", swap).map((stateIn) => ({ ...input, stateIn })) ?? [];
}

const createMutationContext = (program: VectorProgram, purpose = ""): MutationContext => ({
  random: new Random(program.name + purpose),
  dictionary: extractDictionary(program.c?.files ?? []),
});

function createStateMutator(program: VectorProgram, vectors: Vector[], context = createMutationContext(program)) {
  const states = vectors.flatMap(({ stateIn = "{}" }) => (stateIn === "{}" ? [] : stateIn));
  if (program.type !== "library" || states.length === 0) return undefined;
  return new StateMutator(states, program.runner.files, context);
}

function mutateArguments(argv: string[], words: string[], context: MutationContext): string[] {
  const { random, dictionary } = context;
  const fresh = () =>
    random.pick([
      () => random.pick(words),
      () => random.pick(words),
      () => mutateText(random.pick(words), words, context),
      () => random.pick(["", ...dictionary.words]),
    ])();
  if (argv.length === 0 || random.oneIn(4)) return reshape(argv, fresh, context);
  if (random.oneIn(4)) return argv.map((word) => mutateNumbers(word, context));
  const at = random.below(argv.length);
  return argv.with(at, random.oneIn(4) ? fresh() : mutateText(argv[at] ?? "", words, context));
}
