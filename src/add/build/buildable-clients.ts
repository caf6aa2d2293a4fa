/** Builds a library's clients as they will be judged, and sets aside each that does not build so. */
import type { Client } from "../../domain/drop-in.ts";
import type { DropInProgram } from "../../domain/program.ts";
import { BuildFailed } from "../../grading/build/project/built-project.ts";
import { DOES_NOT_BUILD } from "../../grading/build/library/judge-candidates.ts";
import { buildClients } from "../../grading/drop-in/build-clients.ts";
import type { Grader } from "../../grading/grader.ts";
import type { TestedLibrary } from "../recording/client-tests.ts";

/** Throws if a driver does not build, or if no client does. */
export async function withBuildableClients(
  grader: Grader,
  program: DropInProgram,
  tested: TestedLibrary,
): Promise<TestedLibrary> {
  const failures = new Map(await findFailures(grader, program, program.clients));
  if (failures.size === 0) return tested;
  const clients = tested.clients.filter(({ name }) => !failures.has(name));
  for (const { name, origin } of tested.clients) {
    const failure = failures.get(name);
    if (failure && (origin === "driver" || clients.length === 0)) throw failure;
  }
  const { library, tests } = tested;
  const failed = [...failures.keys()].map((name) => ({ kind: "client" as const, name, reason: DOES_NOT_BUILD }));
  return {
    ...tested,
    clients,
    library: { ...library, setAside: [...library.setAside, ...failed] },
    tests: tests && { ...tests, inputs: tests.inputs.filter(({ client = "" }) => !failures.has(client)) },
  };
}

/**
 * Bisects to find the clients that do not build. Nearly always all do, and that one build is then cached for the
 * vectors.
 */
async function findFailures(grader: Grader, program: DropInProgram, clients: Client[]): Promise<[string, Error][]> {
  try {
    await buildClients(grader, { ...program, clients });
    return [];
  } catch (error) {
    if (!(error instanceof BuildFailed)) throw error;
    if (clients.length === 1) return clients.map(({ name }) => [name, error]);
    const halves = [clients.slice(0, clients.length >> 1), clients.slice(clients.length >> 1)];
    return (await Promise.all(halves.map((half) => findFailures(grader, program, half)))).flat();
  }
}
