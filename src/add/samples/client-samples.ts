/** Which client of a library gets the user's samples, and what the others start from. */
import { basename, dirname, join, relative } from "node:path";
import { BrokenProgram } from "../../domain/fault.ts";
import { naturalOrder } from "../../domain/files.ts";
import { withFile } from "../../domain/vector-files.ts";
import { UNANSWERED, type Vector, withStdin } from "../../domain/vector.ts";
import type { FoundClient } from "../../grading/build/library/note-library.ts";
import { inputsReadBy } from "../../grading/differential/c-source.ts";
import type { AddOptions } from "../options.ts";
import { asSampleName, nameGiver } from "../vectors/vector-names.ts";
import { givesSamples } from "./samples.ts";
import type { ProgramToAdd } from "../sources/find-programs.ts";

const SEEDS = { files: 50, bytes: 1 << 16 };
const CORPUS_FOLDER = /corp(us|ora)|seed|input|test_?cases?/i;
const MOST_DATA_FILES = 3;
const NO_DATA = /^[^.]*$|^(make|readme|cmake|meson)|\.([chsS]|cc|[ch]pp|sh|p[lmy]|am|in|ac|mk|m4|md|[1-9])$/i;
const TEST = /(^|\/)(tests?|testsuite|t)\/|(test|check)[^/]*$/i;
/** Such a client runs for long and prints times, so it is given no sample. */
const BENCHMARK = /bench|perf|speed|timing/i;

/** `fromTests` are the runs that the tests made. Each client that has none is run once with no input. */
export function samplesForClients(
  samples: Vector[],
  clients: FoundClient[],
  fromTests: Vector[],
  { source, options }: { source: ProgramToAdd; options: AddOptions },
): Vector[] {
  const chosen = givesSamples(options) || options.binary !== undefined ? chooseClient(clients, options) : undefined;
  const giveName = nameGiver();
  const named = (wanted: string) => giveName(asSampleName(wanted));
  const given = chosen ? samples.map((each) => ({ ...each, name: named(stem(each.name)), client: chosen.name })) : [];
  const others = clients.flatMap((client) => {
    const start = (label: string) => ({
      ...UNANSWERED,
      name: named(`${client.name}-${label}`),
      client: client.name,
      argv: [],
    });
    const seeds = client.isFuzzTarget ? findSeeds(client, source) : [];
    if (seeds.length > 0) return seeds.map(({ location, bytes }) => withStdin(start(basename(location)), bytes));
    const hasRuns = client === chosen || fromTests.some((run) => run.client === client.name);
    if (hasRuns || (["build", "unbuilt"].includes(client.origin) && BENCHMARK.test(client.name))) return [];
    return [start("no-input"), ...(client.origin === "unbuilt" ? withDataBeside(client, source, start) : [])];
  });
  return [...given, ...others];
}

/** `shown` is from the program's folder. */
export const isTest = (shown: string): boolean => TEST.test(shown.replace(/^.*?\//, ""));

const stem = (name: string) => name.replace(/\.json$/, "");

function chooseClient(clients: FoundClient[], { binary }: AddOptions): FoundClient {
  const drivers = clients.filter(({ origin }) => origin === "driver");
  const tools = clients.filter(({ shown, isFuzzTarget }) => !isFuzzTarget && !isTest(shown));
  const built = (some: FoundClient[]) => some.filter(({ origin }) => origin !== "unbuilt");
  const named = clients.filter(({ name, shown }) => name === binary || shown.endsWith(`/${binary}`));
  const choices =
    binary === undefined
      ? [drivers, built(tools), tools, built(clients), clients].filter(({ length }) => length === 1)
      : [named];
  const chosen = choices[0]?.[0];
  if (chosen) return chosen;
  const problem = binary === undefined ? "The samples could be for several clients" : `${binary} is not a client`;
  throw new BrokenProgram(`${problem}. Name one with --binary: ${clients.map(({ name }) => name).join(", ")}.`);
}

/** No test says how to run it, but the data files in its folder are likely to be what it reads. */
function withDataBeside({ shown }: FoundClient, { root, files }: ProgramToAdd, start: (label: string) => Vector) {
  const own = join(root, relative("test_case", shown));
  const beside = files.filter(({ location }) => dirname(location) === dirname(own));
  const code = beside.filter(({ location }) => location === own);
  const reads = inputsReadBy(code.map(({ location, bytes }) => ({ path: location, content: bytes.toString() })));
  const data = beside
    .filter(({ location, bytes }) => !NO_DATA.test(basename(location)) && bytes.length <= SEEDS.bytes)
    .sort((a, b) => naturalOrder(a.location, b.location));
  return data.slice(0, MOST_DATA_FILES).flatMap(({ location, bytes }) => {
    const name = basename(location);
    if (reads.arguments) return withFile({ ...start(name), argv: ["input"] }, "input", bytes);
    return reads.stdin ? withStdin(start(name), bytes) : [];
  });
}

/** The files of a corpus folder that lies beside the target. One that bears the target's name is its own. */
function findSeeds({ name, shown }: FoundClient, { root, files }: ProgramToAdd) {
  const home = dirname(relative("test_case", shown));
  const beside = files
    .map((file) => ({ ...file, folder: relative(home, dirname(relative(root, file.location))) }))
    .filter(
      ({ folder, bytes }) => !folder.startsWith("..") && CORPUS_FOLDER.test(folder) && bytes.length <= SEEDS.bytes,
    );
  const own = beside.filter(({ folder }) => folder.includes(name));
  const all = (own.length > 0 ? own : beside).sort((a, b) => naturalOrder(a.location, b.location));
  return all.slice(0, SEEDS.files);
}
