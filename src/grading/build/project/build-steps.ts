/** Reads the stand-ins' notes, and tells which step of the build made a file. */
import { basename, resolve } from "node:path/posix";
import { split } from "shlex";
import { type CommandLine, parseCommandLine } from "./compiler-arguments.ts";

export interface BuildStep extends CommandLine {
  /** Steps are numbered as they ended. */
  number: number;
  cwd: string;
  /** Of the files that it named, by absolute path, just after it ran. */
  hashes: Map<string, string>;
  /** What its sources held then, by the paths that it gave. */
  sources: Map<string, Buffer>;
}

/** A file that a step wrote. `source` is the one that an object is compiled from. */
export interface StepOutput {
  step: BuildStep;
  path: string;
  hash?: string;
  source?: { path: string; language?: string };
}

/** `first` is the number of the first step. */
export function readStepOutputs(collected: Map<string, Buffer>, notes: string, first = 0): StepOutput[] {
  const folders = collected.get(`${notes}/order`)?.toString().split("\n").filter(Boolean) ?? [];
  return folders.flatMap((folder, number) =>
    productsOf(readStep((name) => collected.get(`${folder}/${name}`), first + number)),
  );
}

function readStep(read: (name: string | number) => Buffer | undefined, number: number): BuildStep {
  const fields = (name: string) => read(name)?.toString().split("\0").slice(0, -1) ?? [];
  const [cwd = "/", ...words] = fields("command");
  const hashes = new Map(fields("hashes").map((line) => [resolve(cwd, line.slice(42)), line.slice(0, 40)]));
  const sources = new Map<string, Buffer>();
  const expanded = words.flatMap((word, index) => {
    const copy = read(index);
    if (copy && word.startsWith("@")) return splitResponseFile(copy.toString());
    if (copy) sources.set(word, copy);
    return word;
  });
  return { ...parseCommandLine(expanded), number, cwd, hashes, sources };
}

function splitResponseFile(text: string): string[] {
  try {
    return split(text);
  } catch {
    // gcc lets the file's end close a quote.
    return text.split(/\s+/).filter(Boolean);
  }
}

function productsOf(step: BuildStep): StepOutput[] {
  const product = (name: string, source?: StepOutput["source"]) => {
    const path = resolve(step.cwd, name);
    return { step, path, hash: step.hashes.get(path), source };
  };
  const sources = step.args.filter((arg) => arg.kind === "source");
  if (step.makes === "object") {
    return sources.map((source) => product(step.output ?? basename(source.path).replace(/(\.\w*)?$/, ".o"), source));
  }
  if (step.makes !== "text") return [product(step.output ?? "a.out")];
  const [source] = sources;
  return source && step.output !== undefined ? [product(step.output, source)] : [];
}

/**
 * The last product with these bytes. Failing that, the last of this path or name, since `strip` and its like change a
 * file in place. A member of an archive has only a name.
 */
export function findStepOutput(products: StepOutput[], path: string, hash: string | undefined): StepOutput | undefined {
  const alike = products.filter((each) => hash !== undefined && each.hash === hash);
  const among = alike.length > 0 ? alike : products;
  const named =
    among.findLast((each) => each.path === path) ?? among.findLast((each) => basename(each.path) === basename(path));
  return named ?? alike.at(-1);
}
