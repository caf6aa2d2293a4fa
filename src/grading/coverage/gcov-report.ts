/** Reads what `gcov --json-format --stdout` prints: a line of JSON for each object file. */
import { resolve } from "node:path/posix";
import { z } from "zod";
import type { Coverage } from "../../domain/measures/metrics.ts";

export interface MeasuredCoverage extends Coverage {
  /** The functions that no vector calls, in alphabetical order. */
  unreached: string[];
}

const Counted = z.object({ count: z.number() });
const ObjectReport = z.object({
  current_working_directory: z.string().default("/"),
  files: z.array(
    z.object({
      file: z.string(),
      functions: z.array(z.object({ name: z.string(), execution_count: z.number() })),
      lines: z.array(Counted.extend({ line_number: z.number(), branches: z.array(Counted) })),
    }),
  ),
});

/** A header's code is in several objects. It counts once, and is reached if any copy is. */
class Places {
  readonly reached = new Map<string, boolean>();

  note(place: string, count: number): void {
    if (!this.reached.get(place)) this.reached.set(place, count > 0);
  }

  missed(): string[] {
    return [...this.reached].filter(([, isReached]) => !isReached).map(([place]) => place);
  }

  share(): number {
    const all = this.reached.size;
    return all === 0 ? 1 : (all - this.missed().length) / all;
  }
}

/** Only source under `folder` counts, which leaves out the system's headers. Nothing if there is none. */
export function readGcovReport(output: string, folder: string): MeasuredCoverage | undefined {
  const [lines, branches, functions] = [new Places(), new Places(), new Places()];
  for (const json of output.split("\n").filter(Boolean)) {
    const report = ObjectReport.parse(JSON.parse(json));
    for (const source of report.files) {
      const path = resolve(report.current_working_directory, source.file);
      if (!path.startsWith(`${folder}/`)) continue;
      for (const { name, execution_count } of source.functions) functions.note(`${name} ${path}`, execution_count);
      for (const line of source.lines) {
        const place = `${path}:${line.line_number}`;
        lines.note(place, line.count);
        line.branches.forEach(({ count }, index) => branches.note(`${place}:${index}`, count));
      }
    }
  }
  if (lines.reached.size === 0) return undefined;
  const names = functions.missed().map((place) => place.slice(0, place.indexOf(" ")));
  return { lines: lines.share(), branches: branches.share(), unreached: [...new Set(names)].sort() };
}
