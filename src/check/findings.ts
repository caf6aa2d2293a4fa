/** The inputs on which a port is wrong, each with the file that repeats it. */
import { join } from "node:path";
import type { VectorProgram } from "../domain/program.ts";
import { excerpt } from "../domain/text/display.ts";
import { vectorText } from "../domain/text/vector-text.ts";
import type { Mismatch, Vector } from "../domain/vector.ts";
import { describeInput } from "../grading/differential/describe-input.ts";
import { FolderStore } from "../store/folder-store.ts";
import { sha256 } from "../store/hash.ts";
import type { GradedPort } from "./grade-port.ts";

export interface Finding {
  kind: "vector" | "new input" | "memory error";
  /** The vector's name, or what the sanitizer found. */
  title: string;
  input?: string;
  mismatches: Mismatch[];
  /** What to give `--vector`. */
  vector?: string;
}

/** Of failed vectors. The report names them all. */
const MOST_WRITTEN = 20;

/** Writes their vectors into `folder`. */
export async function writeFindings(program: VectorProgram, graded: GradedPort, folder: string): Promise<Finding[]> {
  const { result, attempt, newInputs } = graded;
  const write = async (name: string, text: string) => {
    await new FolderStore(folder).put(name, Buffer.from(text), { expendable: true });
    return join(folder, name);
  };
  const writeNew = (text: string) => write(`new-${sha256(text).slice(0, 8)}.json`, text);
  const describe = async (vector: Vector) => {
    const input = excerpt(describeInput(vector), 1000);
    if (!program.vectors.includes(vector)) return { input, vector: await writeNew(vectorText(vector)) };
    // It keeps its name, by which a difference may be accepted.
    return { input, vector: vector.folder ? vector.name : await write(vector.name, vectorText(vector)) };
  };

  const findings: Finding[] = [];
  const failed = (attempt.test?.verdicts ?? []).filter((verdict) => verdict.outcome === "failed");
  for (const { vector: name, mismatches } of failed.slice(0, MOST_WRITTEN)) {
    const vector = program.vectors.find((each) => each.name === name);
    findings.push({ kind: "vector", title: name, mismatches, ...(vector && (await describe(vector))) });
  }
  const smallest = result.differential?.smallest;
  if (smallest) {
    const vector = await writeNew(smallest.vector);
    findings.push({ ...smallest, kind: "new input", title: "the smallest new input that differs", vector });
  }
  for (const line of result.memory_errors ?? []) {
    const isOn = (input: string) => line.replace(/ and [\d,]+ other inputs?$/, "").endsWith(`, on ${input}`);
    const vector =
      program.vectors.find(({ name }) => isOn(`test_vectors/${name}`)) ??
      newInputs.find((each) => isOn(excerpt(describeInput(each), 200)));
    const title = vector ? line.slice(0, line.indexOf(", on ")) : line;
    findings.push({ kind: "memory error", title, mismatches: [], ...(vector && (await describe(vector))) });
  }
  return findings;
}
