/** The grader itself, in real containers, for tests that need no run. */
import { afterAll, beforeAll } from "vitest";
import { Grader } from "../../../src/grading/grader.ts";
import { readPrograms } from "../../../src/runs/draft.ts";
import { dockerSandbox } from "../../../src/sandbox/docker/docker-sandbox.ts";
import { BoxPool } from "../../../src/sandbox/pool.ts";
import { machineCache } from "../../../src/store/machine-cache.ts";
import { scratch, writeTree } from "../../support/folders.ts";
import { type Tree, under } from "../../support/programs.ts";

/** Call it at the top of a test file. */
export function graderHere(): () => Grader {
  let grader: Grader;
  const quiet = () => undefined;
  beforeAll(async () => {
    grader = new Grader(
      new BoxPool(await dockerSandbox(quiet), 2),
      machineCache(),
      quiet,
      new AbortController().signal,
    );
  });
  afterAll(() => grader.pool.close());
  return () => grader;
}

export async function programOf(name: string, tree: Tree) {
  const [{ info, snapshot }] = await readPrograms([writeTree(scratch(), under(`c/${name}`, tree))], {});
  if (!snapshot) throw new Error(info.skipReason);
  return { info, program: await snapshot.load() };
}
