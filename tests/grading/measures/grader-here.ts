/** The grader itself, in real containers, for tests that need no launch of `bench`. */
import { afterAll, beforeAll } from "vitest";
import type { SandboxKind } from "../../../src/domain/settings.ts";
import { Grader } from "../../../src/grading/grader.ts";
import { readPrograms } from "../../../src/runs/draft.ts";
import { openSandbox } from "../../../src/sandbox/backends.ts";
import { BoxPool } from "../../../src/sandbox/pool.ts";
import { machineCache } from "../../../src/store/folder-store.ts";
import { scratch, writeTree } from "../../support/folders.ts";
import { type Tree, under } from "../../support/programs.ts";
import { withReusedBoxes } from "../reused-boxes.ts";

/** More than a small machine has processors, so that a translation that sleeps holds up no other. */
const JOBS = 3;

/** Call it at the top of a test file. Every job gets the variables of `env`. */
export function graderHere(kind: SandboxKind = "docker", env?: Record<string, string>): () => Grader {
  let grader: Grader, sandbox: ReturnType<typeof withReusedBoxes>;
  const quiet = () => undefined;
  beforeAll(async () => {
    sandbox = withReusedBoxes(await openSandbox(kind, quiet), env);
    grader = new Grader(new BoxPool(sandbox, JOBS), machineCache(), quiet, new AbortController().signal);
  });
  afterAll(async () => {
    await grader.pool.close();
    await sandbox.close();
  });
  return () => grader;
}

export async function programOf(name: string, tree: Tree) {
  const [{ info, snapshot }] = await readPrograms([writeTree(scratch(), under(`c/${name}`, tree))], {});
  if (!snapshot) throw new Error(info.skipReason);
  return { info, program: await snapshot.load() };
}
