/** How far a pull or a build is, read from the frames that the engine sends meanwhile. */
import { createInterface } from "node:readline";
import { stripVTControlCharacters } from "node:util";
import type Docker from "dockerode";
import { z } from "zod";
import { sum } from "../../domain/lists.ts";
import { bytesDone, type Progress } from "../../host/progress.ts";
import { follow } from "./image-progress.ts";

const Frame = z.object({
  stream: z.string().optional(),
  id: z.string().optional(),
  status: z.string().default(""),
  progressDetail: z.object({ current: z.number().optional(), total: z.number().optional() }).nullish(),
});

/** As `follow`, and keeps `progress` up to date. */
export function followWithProgress(docker: Docker, stream: NodeJS.ReadableStream, { update }: Progress) {
  const status = new ImageStatus();
  createInterface({ input: stream })
    .on("line", (line) => update(status.after(line)))
    // `follow` reports it.
    .on("error", () => undefined);
  return follow(docker, stream);
}

export class ImageStatus {
  private readonly layers = new Map<string, { fetched: number; size: number; done: boolean }>();
  private step = "";
  private lastLine = "";

  /** Takes one frame, as JSON. */
  after(json: string): string {
    const frame = parseFrame(json);
    if (frame?.stream) this.readBuild(frame.stream);
    else if (frame) this.readPull(frame);
    return this.step ? [this.step, this.lastLine].filter(Boolean).join(", ") : this.pullStatus();
  }

  private readBuild(output: string): void {
    // The engine colours what a step writes to its standard error.
    const lines = stripVTControlCharacters(output).split(/[\r\n]+/);
    for (const line of lines.map((text) => text.trim())) {
      const [, number, total] = /^Step (\d+)\/(\d+)/i.exec(line) ?? [];
      if (number) [this.step, this.lastLine] = [`step ${number} of ${total}`, ""];
      else if (line && !line.startsWith("--")) this.lastLine = line;
    }
  }

  private readPull({ id, status, progressDetail }: z.infer<typeof Frame>): void {
    if (!id || status.startsWith("Pulling from")) return;
    const layer = this.layers.get(id) ?? { fetched: 0, size: 0, done: false };
    this.layers.set(id, layer);
    if (status === "Downloading") {
      layer.fetched = progressDetail?.current ?? 0;
      layer.size = progressDetail?.total ?? 0;
    }
    if (status === "Download complete") layer.fetched = layer.size;
    if (status === "Pull complete" || status === "Already exists") layer.done = true;
  }

  private pullStatus(): string {
    const layers = [...this.layers.values()];
    if (layers.length === 0) return "";
    const bytes = bytesDone(sum(layers.map(({ fetched }) => fetched)), sum(layers.map(({ size }) => size)));
    return `${layers.filter(({ done }) => done).length} of ${layers.length} layers, ${bytes}`;
  }
}

function parseFrame(json: string): z.infer<typeof Frame> | undefined {
  try {
    return Frame.parse(JSON.parse(json));
  } catch {
    return undefined;
  }
}
