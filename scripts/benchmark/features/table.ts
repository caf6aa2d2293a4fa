/** What each feature took on a small input and on a large one, as one Markdown table. */
interface Taken {
  secs: number;
  peakMib?: number;
}

export type Note = (feature: string, taken: Taken) => void;

export class FeatureTable {
  /** By feature and input. The small input comes first. */
  private readonly rows = new Map<string, Taken[]>();

  /** Runs `time` on each of the two sizes. `inputs` says what they are. */
  async compare<Size>(inputs: string, sizes: [Size, Size], time: (size: Size, note: Note) => Promise<void>) {
    const note: Note = (feature, { secs, peakMib }) => {
      const row = `${feature} | ${inputs}`;
      this.rows.set(row, [...(this.rows.get(row) ?? []), { secs, peakMib }]);
    };
    for (const size of sizes) await time(size, note);
  }

  toMarkdown(): string {
    const whole = [...this.rows].filter(([, taken]) => taken.length === 2);
    const lines = whole.map(([row, [small, large]]) => {
      const times = [small, large].map(({ secs }) => `${secs.toFixed(secs < 1 ? 2 : 1)} s`);
      const memory = large.peakMib === undefined ? "" : `${small.peakMib} and ${large.peakMib} MiB`;
      return `| ${[row, ...times, (large.secs / small.secs).toFixed(1), memory].join(" | ")} |`;
    });
    const head = "| feature | inputs | small | large | ratio | peak memory |";
    return [head, "| --- | --- | --- | --- | --- | --- |", ...lines].join("\n");
  }
}
