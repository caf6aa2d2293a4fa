import type Docker from "dockerode";
import { z } from "zod";
import { statusOf } from "./engine.ts";

const Progress = z.object({
  stream: z.string().optional(),
  /** Newer engines send only `errorDetail`. */
  error: z.string().optional(),
  errorDetail: z.object({ message: z.string().optional() }).nullish(),
});

export async function hasImage(docker: Docker, name: string): Promise<boolean> {
  try {
    return Boolean(await docker.getImage(name).inspect());
  } catch (error) {
    if (statusOf(error) === 404) return false;
    throw error;
  }
}

/** Waits for a pull, import or build. dockerode reports a failed one as a success, so the frames are checked. */
export async function follow(docker: Docker, stream: NodeJS.ReadableStream, onLine?: (line: string) => void) {
  const frames = await new Promise<unknown[]>((resolve, reject) =>
    docker.modem.followProgress(
      stream,
      (error, all) => (error ? reject(error) : resolve(all)),
      (frame) => onLine?.(Progress.parse(frame).stream?.trim() ?? ""),
    ),
  );
  const progress = z.array(Progress).parse(frames);
  const failed = progress.find((frame) => frame.error || frame.errorDetail);
  const error = failed && (failed.error || failed.errorDetail?.message || "The engine gave no cause.");
  const output = progress.map((frame) => frame.stream ?? "").join("");
  if (error) throw new Error(`${output.slice(-2000)}${error}`);
}
