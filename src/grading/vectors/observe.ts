/** Runs one vector against a binary and says what happened. It judges nothing, and sends in no expected output. */
import type { VectorProgram } from "../../domain/program.ts";
import type { Vector } from "../../domain/vector.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import type { Grader } from "../grader.ts";
import { getTaskKind } from "../task-kinds.ts";
import type { BinaryUnderTest, Harness, Observation } from "./harness.ts";
import { filesOf } from "./run-folder.ts";

/** Builds the runner or the clients if need be, so call it before taking a box. */
export async function buildHarness(grader: Grader, program: VectorProgram) {
  const kind = getTaskKind(program.type);
  const runner = await kind.buildRunner?.(grader, program);
  const clients = await kind.buildClients?.(grader, program);
  return { program, runner, clients, timeoutSecs: grader.testTimeoutSecs ?? kind.defaultTimeoutSecs } satisfies Harness;
}

/** `ask` holds fields of the expected state for the runner to compare itself. Normally it gets none. */
export async function observe(
  box: Box,
  harness: Harness,
  underTest: BinaryUnderTest,
  vector: Vector,
  ask = "{}",
): Promise<Observation> {
  const { instrument } = underTest;
  // The newer runner gives its child only the vector's variables.
  const env = withFakeClock(box, { ...vector.env, ...instrument?.env });
  // An instrument's own list of libraries would take the clock's place.
  const preloads = instrument?.env?.LD_PRELOAD !== undefined && { ...instrument.env, LD_PRELOAD: env.LD_PRELOAD ?? "" };
  const running = preloads ? { ...underTest, instrument: { ...instrument, env: preloads } } : underTest;
  const kind = getTaskKind(harness.program.type);
  const seen = await kind.observe(box, harness, running, { ...vector, env }, ask);
  if (!seen.setupFailed) underTest.audit?.note(vector, seen.acts);
  return { ...seen, ...filesOf(harness.program, vector, seen) };
}

/** The loader fills in `$LIB` for the processor. */
const LIBFAKETIME = "/usr/$LIB/faketime/libfaketime.so.1";

/** The `FAKETIME` that we give a vector whose answer hangs on the date. images/search/oracle/fixed-clock.c keeps it. */
export const FIXED_DATE = "2021-11-23 14:37:52";

/** `FAKETIME` does nothing unless a library is loaded. */
function withFakeClock({ paths }: Box, env: Vector["env"]): Vector["env"] {
  if (env.FAKETIME === undefined) return env;
  if (env.FAKETIME !== FIXED_DATE) return { LD_PRELOAD: LIBFAKETIME, ...env };
  return { ...env, LD_PRELOAD: `${env.LD_PRELOAD ?? ""} ${paths.tools}/libfixedclock.so`.trim() };
}
