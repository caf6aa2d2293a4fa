/** How each generation of cando2 is asked to run one vector, and how it answers. */
import { stdinBytes, type Vector } from "../../domain/vector.ts";
import type { Box, Command, JobResult } from "../../sandbox/sandbox.ts";
import { inThreadIfLarge } from "../threads/threads.ts";
import { onlyReportEntry } from "./comparisons.ts";

export const VECTOR_FILE = "vector.json";

/** The library's own share of what the runner did. */
type RunnerReading = Partial<Pick<JobResult, "stdout" | "stderr" | "code" | "signal">> & {
  agreed?: boolean;
  abnormalEnd?: string;
};

interface CandoProtocol {
  prepare(
    runner: string,
    root: string,
    vector: Vector,
    ask: string,
  ): { command: Command; stdin?: Buffer; vectorJson: string; collect: string[] };
  read(result: JobResult, root: string, box: Box): RunnerReading | Promise<RunnerReading>;
}

const states = (vector: Vector, ask: string) => `"lib_state_in":${vector.stateIn ?? "{}"},"lib_state_out":${ask}`;

export const OLDER: CandoProtocol = {
  prepare: (runner, _, vector, ask) => ({
    command: { program: runner, args: ["lib", "-c", VECTOR_FILE], env: { ...vector.env, RUST_ARTIFACTS: "1" } },
    stdin: stdinBytes(vector),
    vectorJson: `{${states(vector, ask)}}`,
    collect: [],
  }),

  read({ stdout }) {
    // Not anchored: output without a final line end runs into the verdict. Latin-1 keeps every byte as it is.
    const parts = stdout.toString("latin1").split(/vector\.json: (true|false)\n/);
    const [before, verdict, after] = parts;
    if (parts.length > 3) return { abnormalEnd: "printed a verdict line of its own" };
    if (verdict === undefined) return { abnormalEnd: "kept the runner from printing its verdict" };
    return { stdout: Buffer.from(`${before}${after}`, "latin1"), agreed: verdict === "true" };
  },
};

const reportPath = (root: string) => `${root}/runner/report.json`;
const SIGNAL_OF_RESULT: Record<string, number> = { Panic: 6, SegmentationFault: 11 };

export const NEWER: CandoProtocol = {
  prepare(runner, root, vector, ask) {
    // The streams are compared outside, so the runner is told to accept any.
    const anything = { pattern: "(?s).*", is_regex: true };
    const rest = JSON.stringify({ stdin: vector.stdin, env: vector.env, stdout: anything, stderr: anything });
    const args = ["--test-root-dir", root, "--rust", "-v", VECTOR_FILE, "-o", reportPath(root), "lib"];
    return {
      // It would otherwise print the report too, whose escapes can take a lawful output past the limit.
      command: { program: runner, args: ["--log-level", "none", ...args] },
      vectorJson: `{${states(vector, ask)},${rest.slice(1)}`,
      collect: [reportPath(root)],
    };
  },

  async read({ collected, code }, root, box) {
    const report = collected.get(reportPath(root)) ?? Buffer.alloc(0);
    const entry = await inThreadIfLarge(box, report.length, onlyReportEntry, report);
    if (!entry) return { abnormalEnd: `left the runner with no report (status ${code})` };
    const streams = {
      stdout: Buffer.from(entry.output?.stdout ?? ""),
      stderr: Buffer.from(entry.output?.stderr ?? ""),
    };
    if (entry.result === "Pass" && code === 0) return { ...streams, agreed: true };
    if (entry.result === "VectorComparisonFailed") return { ...streams, agreed: false };
    const status = entry.wait_status ?? SIGNAL_OF_RESULT[entry.result] ?? 0;
    return { ...streams, code: status >> 8, signal: status & 0x7f || null, abnormalEnd: `ended in ${entry.result}` };
  },
};
