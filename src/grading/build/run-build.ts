/** Runs one build of a program's C in a box. */
import { z } from "zod";
import type { OriginalC, VectorProgram } from "../../domain/program.ts";
import { BUILD_EPOCH, type Recipe } from "../../domain/recipe.ts";
import type { Box, Placement } from "../../sandbox/sandbox.ts";
import type { OwnBox } from "../grader.ts";
import { type Instrument, instrumented, placed, runTool } from "../tool.ts";
import { explainFailure } from "./build-failure.ts";
import { BUILD_VARIABLES } from "./project/built-project.ts";
import { inFolder, OUTPUTS } from "./recipe-script.ts";
import { programFolder } from "./runner.ts";
import { withAbsolutePaths } from "./project/compiler-wrappers.ts";

/** A built file, as JSON for the cache. */
export const Bytes = z.codec(z.string(), z.instanceof(Buffer), {
  decode: (text) => Buffer.from(text, "base64"),
  encode: (bytes) => bytes.toString("base64"),
});

export interface Build<P extends VectorProgram = VectorProgram> {
  box: Box | OwnBox;
  program: P;
  c: OriginalC;
  flags: string[];
  instrument?: Instrument;
}

export function allFlags({ box, program, c, flags }: Build): string[] {
  return [...withAbsolutePaths(c.cflags ?? [], `${programFolder(box.paths, program)}/test_case`), ...flags];
}

export function placeGenerated({ generated }: Recipe, folder: string): Placement[] {
  const files = generated.map((file) => (file.encoding ? file : { ...file, content: inFolder(file.content, folder) }));
  return placed(files, folder);
}

/** `more` take the place of the program's files of the same path. */
export async function runBuild(build: Build, more: Placement[], script: string, args: string[]) {
  const { box, program, c, instrument } = build;
  const cwd = programFolder(box.paths, program);
  const files = new Map([...placed(c.files, `${cwd}/test_case`), ...more].map((file) => [file.path, file]));
  // `__TIMESTAMP__` gives a file's time, and `#pragma once` knows a copy by it.
  const aged = `find . -exec touch -d @${BUILD_EPOCH} {} + && ${script}`;
  const command = { program: "sh", args: ["-c", aged, "sh", ...args], env: BUILD_VARIABLES };
  const job = { files: [...files.values()], command, cwd, collect: [`${cwd}/${OUTPUTS}`] };
  const result = await runTool(box, instrumented(job, instrument));
  if (result.code !== 0) throw await explainFailure(box, result, c);
  return result;
}
