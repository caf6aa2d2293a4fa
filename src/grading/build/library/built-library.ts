/** Builds a project that may be a tool or a library, and says which it is. */
import { basename } from "node:path/posix";
import { BrokenProgram } from "../../../domain/fault.ts";
import type { Box } from "../../../sandbox/sandbox.ts";
import { explainFailure } from "../build-failure.ts";
import { BuildFailed, type BuiltProject } from "../project/built-project.ts";
import { type WantedBinary, withoutVersions } from "../project/choose-binary.ts";
import { type FinishedBuild, noteProgram, type ProjectBuild, withFinishedBuild } from "../project-build.ts";
import {
  findLibraries,
  findNamedLibrary,
  guessLibrary,
  isHelper,
  listLibraries,
  type MadeLibrary,
} from "./choose-library.ts";

/** It has no recipe yet, since its tests may build more of its clients. */
export type BuiltLibrary = FinishedBuild["built"] & { library: MadeLibrary; build: FinishedBuild };

/** `dropIn` is present if only a library will do. */
export function buildToolOrLibrary(
  box: Box,
  request: ProjectBuild,
  dropIn?: { name?: string },
): Promise<BuiltProject | BuiltLibrary> {
  const plan = { ...request.plan, library: dropIn };
  return withFinishedBuild(box, { ...request, plan }, async (build) => {
    const { wanted, c } = request;
    const libraries = findLibraries(build.tree, build.linked);
    if (!dropIn && mayHaveTool(build, wanted)) {
      return noteProgram(box, build).catch((error: unknown) => {
        const shared = libraries.filter(({ product }) => product);
        if (error instanceof BrokenProgram && shared.length > 0 && wanted.binary === undefined) {
          error.message += `\nTo test a library as a drop-in, name it with --library: ${listLibraries(shared)}.`;
        }
        throw error;
      });
    }
    const name = dropIn?.name;
    const library =
      name === undefined
        ? guessLibrary(libraries, build.built.folder, wanted.names)
        : findNamedLibrary(libraries, name);
    if (library) return { ...build.built, testCommand: testCommandAfter(build), library, build };
    if (!dropIn) return noteProgram(box, build);

    const lacked = name === undefined ? "library" : `lib${name.replace(/^lib/, "")}`;
    const others = libraries.length > 0 ? `, only ${listLibraries(libraries)}` : "";
    const why = `The build makes no ${lacked}${others}.`;
    if (build.result.code === 0) throw new BuildFailed(why, build.built.log);
    const failure = await explainFailure(box, build.result, c);
    if (others) failure.message += `\n${why}`;
    throw failure;
  });
}

/** Tests often depend on all of the build, and a part such as the manual may have failed. */
function testCommandAfter({ built, result }: FinishedBuild): string | undefined {
  return result.code === 0 ? built.testCommand : built.testCommand?.replace(/^(make.*) -k /, "$1 -i ");
}

/** After a build that went wrong, the tool may be just what is missing. */
function mayHaveTool({ result, linked }: FinishedBuild, { binary, names }: WantedBinary): boolean {
  if (binary !== undefined || result.code !== 0) return true;
  const executables = linked.filter(({ product }) => product.step.makes === "executable");
  const isNamesake = (shown: string) => withoutVersions(names).includes(basename(shown).toLowerCase());
  return executables.some(({ shown, wasRun }) => isNamesake(shown) || !(wasRun || isHelper(shown)));
}
