/** The engine's calls that making an image takes: looking for one, pulling, building and running a step. */
import { readdir } from "node:fs/promises";
import { buffer } from "node:stream/consumers";
import { stripVTControlCharacters } from "node:util";
import type Docker from "dockerode";
import { pack } from "tar-stream";
import { z } from "zod";
import type { Progress } from "../../host/progress.ts";
import { httpStatus } from "./engine.ts";
import { engineFacts } from "./engine-facts.ts";

const ProgressFrame = z.object({
  /** What a build prints. */
  stream: z.string().optional(),
  /** What a pull does. */
  status: z.string().optional(),
  /** Newer engines send only `errorDetail`. */
  error: z.string().optional(),
  errorDetail: z.object({ message: z.string().optional() }).nullish(),
});

export async function hasImage(docker: Docker, name: string): Promise<boolean> {
  try {
    return Boolean(await docker.getImage(name).inspect());
  } catch (error) {
    if (httpStatus(error) === 404) return false;
    throw error;
  }
}

/** `context` is a folder with a Dockerfile. `options.platform` is given only if it is not the engine's own. */
export async function buildImage(
  docker: Docker,
  context: string,
  options: Docker.ImageBuildOptions,
  progress?: Progress,
): Promise<void> {
  // On the containerd store, the classic builder loses a foreign platform after the first step (moby/moby#47823).
  // It stays in use otherwise, since BuildKit keeps a cache that removing the image does not free.
  const needsBuildKit = options.platform !== undefined && !(await engineFacts(docker)).isPodman;
  const files = { context, src: await readdir(context) };
  const stream = await docker.buildImage(files, { ...options, forcerm: true, ...(needsBuildKit && { version: "2" }) });
  await waitForImage(docker, stream, progress, needsBuildKit ? decodeBuildKitLog : String);
}

/** dockerode 5.0 leaves what a step of BuildKit prints in base64. Its other lines all have spaces. */
function decodeBuildKitLog(line: string): string {
  return /^[A-Za-z0-9+/]+=*\n$/.test(line) ? Buffer.from(line, "base64").toString() : line;
}

/** Waits for a pull, import or build. dockerode reports a failed one as a success, so the frames are checked. */
export async function waitForImage(
  docker: Docker,
  stream: NodeJS.ReadableStream,
  progress?: Progress,
  decode: (line: string) => string = String,
): Promise<void> {
  let output = "";
  let failure: string | undefined;
  const onFrame = (json: unknown) => {
    const frame = ProgressFrame.safeParse(json).data ?? {};
    // The engine colours what a step writes to its standard error.
    const printed = stripVTControlCharacters(decode(frame.stream ?? ""));
    output = (output + printed).slice(-2000);
    const lines = printed.trim().split(/[\r\n]/);
    progress?.(frame.status ?? lines.at(-1) ?? "");
    if (frame.error || frame.errorDetail)
      failure ??= frame.error || frame.errorDetail?.message || "The engine gave no cause.";
  };
  // dockerode's types lack this method. Unlike the modem's, it also decodes what BuildKit sends.
  const follower = docker as Docker & Pick<Docker["modem"], "followProgress">;
  await new Promise<void>((resolve, reject) => {
    follower.followProgress(stream, (error) => (error ? reject(error) : resolve()), onFrame);
  });
  if (failure) throw new Error(output + failure);
}

export async function waitForExitCode(container: Docker.Container): Promise<number> {
  return z.object({ StatusCode: z.number() }).parse(await container.wait()).StatusCode;
}

export function makeTar(files: Record<string, Buffer | string>): Promise<Buffer> {
  const tar = pack();
  for (const [name, content] of Object.entries(files)) tar.entry({ name, mode: 0o755, mtime: new Date(0) }, content);
  tar.finalize();
  return buffer(tar);
}
