/** The inputs on which a port is wrong, each with the file that repeats it. */
import { join } from "node:path";
import type { VectorProgram } from "../domain/program.ts";
import type { TranslationResult } from "../domain/result.ts";
import { vectorText } from "../domain/text/vector-text.ts";
import type { Mismatch, Vector } from "../domain/vector.ts";
import { type Finding, findingsOf, findNewInput } from "../report/findings.ts";
import { FolderStore } from "../store/folder-store.ts";
import { sha256 } from "../store/hash.ts";
import type { GradedPort } from "./grade-port.ts";

/** As `--format json` has it. */
export interface SavedFinding {
  kind: "vector" | "new input" | "memory error";
  /** The vector's name, or what the sanitizer found. */
  title: string;
  input?: string;
  mismatches: Mismatch[];
  /** What to give `--vector`. */
  vector?: string;
}

/** Those findings that an input shows. Their vectors are written into `folder`. */
export async function writeFindings(
  program: VectorProgram,
  graded: GradedPort,
  folder: string,
): Promise<SavedFinding[]> {
  const { result, attempt, newInputs } = graded;
  const write = async (name: string, text: string) => {
    await new FolderStore(folder).put(name, Buffer.from(text), { expendable: true });
    return join(folder, name);
  };
  const save = async (finding: Finding) => {
    const own = program.vectors.find(({ name }) => name === finding.vector);
    // It keeps its name, by which a difference may be accepted.
    if (own) return own.folder ? own.name : write(own.name, vectorText(own));
    const text = newVectorText(finding, result, newInputs);
    return text && write(`new-${sha256(text).slice(0, 8)}.json`, text);
  };

  const saved: SavedFinding[] = [];
  for (const finding of findingsOf(result, [attempt], program)) {
    const [heading, { input, mismatches }] = [headingOf(finding), finding];
    if (heading) saved.push({ ...heading, input, mismatches, vector: await save(finding) });
  }
  return saved;
}

function headingOf({ kind, vector, detail = "", input }: Finding): Pick<SavedFinding, "kind" | "title"> | undefined {
  if (kind === "memory_error") return { kind: "memory error", title: detail };
  if (vector !== undefined) return { kind: "vector", title: vector };
  const isNew = (kind === "diverges" || kind === "hangs") && input !== undefined;
  return isNew ? { kind: "new input", title: "the smallest new input that differs" } : undefined;
}

function newVectorText(finding: Finding, result: TranslationResult, newInputs: Vector[]): string | undefined {
  if (finding.kind !== "memory_error") return result.differential?.smallest?.vector;
  const found = findNewInput(finding, newInputs);
  return found && vectorText(found);
}
