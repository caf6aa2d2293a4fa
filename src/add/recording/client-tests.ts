/** Runs a library's tests once, and makes an input of each run of a client. The tests may build more clients. */
import { posix } from "node:path";
import { quote } from "shlex";
import { type File, isAtOrBelow } from "../../domain/files.ts";
import { sha1 } from "../../grading/build/project/built-tree.ts";
import { STAND_INS } from "../../grading/build/project/built-project.ts";
import { shownPath } from "../../grading/build/project/choose-binary.ts";
import type { BuiltLibrary } from "../../grading/build/library/built-library.ts";
import { findUncompiled } from "../../grading/build/library/draft-library.ts";
import { type NotedLibrary, noteLibrary } from "../../grading/build/library/note-library.ts";
import { isPackaging } from "../../grading/build/library/unbuilt-clients.ts";
import { readStepOutputs } from "../../grading/build/project/build-steps.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import type { ProgramToAdd } from "../sources/find-programs.ts";
import { readTests, type RecordedTests, RUN_TESTS, runTests, type TestCommand } from "./project-tests.ts";

export interface TestedLibrary extends NotedLibrary {
  built: BuiltLibrary;
  tests?: RecordedTests;
  /** Where the tests ran each client first, from the program's folder. */
  folders: Map<string, string>;
}

/** To keep what the tests have built, after they have run out of time. */
const SPARE_SECS = 60;
const TIMED_OUT = 124;

/** The stand-ins note each step while their folder of notes exists. The tests get today's date. */
const RUN_AND_KEEP_TREE = `mkdir "$OXBENCH_WORK/.notes" && rm "$OXBENCH_FOLDER/${STAND_INS}/date" || exit
timeout "$OXBENCH_SECS" sh -c ${quote(RUN_TESTS)}
status=$?
tar --format=posix --ignore-failed-read -cf "$OXBENCH_WORK/.tested.tar" -C "$OXBENCH_FOLDER" . 2> /dev/null
exit $status`;

const NAMED_FOR_A_TEST = /test|check/i;
const IS_NO_TEST = /(test-driver|\.(m4|cmake|html))$/;

/** Not if all of the project's C has been compiled, none of it into a program, and no file is named for a test. */
export function mayTestsRunClients(built: BuiltLibrary): boolean {
  const { tree, products, request } = built.build;
  const named = request.c.files.filter(({ path }) => NAMED_FOR_A_TEST.test(path) && !IS_NO_TEST.test(path));
  const sources = [...findUncompiled(built, tree, products), ...named].filter(({ path }) => !isPackaging(path));
  return sources.length > 0 || products.some(({ step }) => step.makes === "executable");
}

export async function testLibrary(
  box: Box,
  first: BuiltLibrary,
  source: ProgramToAdd,
  drivers: File[],
  test?: TestCommand,
): Promise<TestedLibrary> {
  if (!test) return { ...(await noteLibrary(box, first, [], drivers)), built: first, folders: new Map() };
  const { folder, build } = first;
  const { work } = box.paths;
  const [notes, tar] = [`${work}/.notes`, `${work}/.tested.tar`];
  const env = { OXBENCH_WORK: work, OXBENCH_FOLDER: folder, OXBENCH_SECS: String(test.timeoutSecs) };
  const how = { script: RUN_AND_KEEP_TREE, env, collect: [notes, tar] };
  const ran = await runTests(box, first, `${folder}/`, { ...test, timeoutSecs: test.timeoutSecs + SPARE_SECS }, how);
  const result = ran.result.code === TIMED_OUT ? { ...ran.result, stopped: "timeout" as const } : ran.result;
  const tested = ran.result.collected.get(tar);
  const built = { ...first, tree: tested ?? first.tree };
  const steps = (build.products.at(-1)?.step.number ?? 0) + 1;
  const later = tested ? readStepOutputs(ran.result.collected, notes, steps) : [];
  const noted = await noteLibrary(
    box,
    built,
    later,
    drivers,
    ran.runs.map(({ executable = "/" }) => shownPath(folder, executable)),
  );

  const byPath = new Map(noted.clients.map(({ name, shown }) => [shown, name]));
  // A test may run a copy.
  for (const { shown, content } of build.linked) {
    const original = build.products.find(({ hash }) => hash === sha1(content));
    const name = original && byPath.get(shownPath(folder, original.path));
    if (name !== undefined && !byPath.has(shown)) byPath.set(shown, name);
  }
  const runs = ran.runs.flatMap((run) => {
    const client = byPath.get(shownPath(folder, run.executable ?? "/"));
    return client === undefined ? [] : { ...run, client };
  });
  const inProject = runs.filter(({ cwd }) => isAtOrBelow(folder, cwd));
  const folders = inProject.map(({ client, cwd }) => [client, posix.relative(folder, cwd)] as const);
  return {
    ...noted,
    built,
    tests: await readTests(box, built, source, { ...ran, ...test, result, runs }, `lib${noted.library.name}'s clients`),
    folders: new Map(folders.sort(([, a], [, b]) => b.length - a.length || (a < b ? 1 : -1))),
  };
}
