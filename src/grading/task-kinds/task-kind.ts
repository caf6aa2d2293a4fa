import type { Rules, VectorProgram } from "../../domain/program.ts";
import type { Caps } from "../../domain/settings.ts";
import type { Vector } from "../../domain/vector.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import type { Grader } from "../grader.ts";
import type { BinaryUnderTest, Harness, Observation } from "../vectors/harness.ts";

/** All that building, checking and testing need to know of one kind of task. */
export interface TaskKind<P extends VectorProgram = VectorProgram> {
  /** How rustc is told to build a translation of one file. */
  rust: { crateName: string; crateType: string; env: Record<string, string> };

  c: {
    /** For C that has no build file. */
    flags: string[];
    /** Whether a file that the C's build left could be the one to test. */
    mayBeBinary(fileName: string): boolean;
    /** The definitions of a stand-in that does nothing. They may return the type `zero`, by `RETURN_ZERO`. */
    idle(program: P): string[];
  };

  /** For one vector. */
  defaultTimeoutSecs: number;
  /** Present if the binary is not run itself, but loaded by another program. */
  buildRunner?(grader: Grader, program: P, caps: Caps): Promise<Buffer>;
  observe(box: Box, harness: Harness<P>, underTest: BinaryUnderTest, vector: Vector, ask: string): Promise<Observation>;

  /** Whether a vector's arguments reach the code under test. */
  takesArguments: boolean;
  /** Whether a vector's state after the call is compared. */
  hasState: boolean;
  expectedEnd(vector: Vector, rules: Rules): { code: number; signal?: number };
}
