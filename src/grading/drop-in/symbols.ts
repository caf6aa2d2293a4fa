/** Which public symbols of a drop-in library a translation lacks, and which were never put to the test. */
import { z } from "zod";
import { ignoreBrokenProgram } from "../../domain/fault.ts";
import type { ScoreRecord } from "../../domain/records.ts";
import { fingerprint } from "../../store/hash.ts";
import { type AttemptToGrade, keepBox } from "../attempt.ts";
import { measureCoverage } from "../coverage.ts";
import { loadNewInputs } from "../differential/differential.ts";
import { readBuiltFile } from "../shortcuts/built-file.ts";

/** The part of a failed build's record that says so, if any is missing. A function does not stand in for data. */
export async function findMissingSymbols({ program, withBox }: AttemptToGrade, binary: Buffer) {
  if (program.type !== "drop-in") return undefined;
  const { exportedFunctions, exportedData } = await withBox((box) => readBuiltFile(box, binary), keepBox);
  const exported = { function: new Set(exportedFunctions), data: new Set(exportedData) };
  const missing = program.library.symbols.filter(({ name, kind }) => !exported[kind].has(name));
  if (missing.length === 0) return undefined;
  const listed = missing.map(({ name, kind }) => (kind === "data" ? `${name} (data)` : name)).join(", ");
  const errors =
    `The library does not export ${missing.length} of the C's ${program.library.symbols.length} public symbols. ` +
    `Each must be a \`#[no_mangle]\` \`extern "C" fn\`, or for data a \`#[no_mangle]\` \`static\`: ${listed}`;
  return { errors, codes: [], missingSymbols: missing.map(({ name }) => name) };
}

/** Those of the check's unreached functions that the C calls on no new input either. */
export async function findUnreached(attempt: AttemptToGrade): Promise<Pick<ScoreRecord, "unreached">> {
  const { grader, check, programHash } = attempt;
  if (!check?.unreached?.length) return {};
  const made = await loadNewInputs(attempt);
  if (!made?.inputs.vectors.length) return {};
  const { harness, c } = made.source;
  const { vectors } = made.inputs;
  const measure = async () => {
    const [measured] = await grader.withOwnBox((box) => measureCoverage(box, harness, c, vectors));
    return measured?.unreached ?? [];
  };
  const inputs = ["unreached", programHash, fingerprint(vectors)];
  const left = await grader.cachedJson("checks", inputs, z.array(z.string()), measure).catch(ignoreBrokenProgram);
  return { unreached: left && check.unreached.filter((name) => left.includes(name)) };
}
