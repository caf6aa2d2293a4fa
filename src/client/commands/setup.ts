import { findEngine } from "../../activities/sandbox/docker/engine.ts";
import { ensureImage } from "../../activities/sandbox/docker/image.ts";
import { canStartPrivateEngine, startPrivateEngine } from "../../activities/sandbox/docker/private-engine.ts";
import { ensureTemporal } from "../../worker/temporal-binary.ts";
import type { Action } from "../cli.ts";
import { say } from "../terminal/printable.ts";

export const action: Action = async () => {
  const docker = await findEngine().catch(async (error: unknown) => {
    if (!canStartPrivateEngine()) throw error;
    await startPrivateEngine(say);
    return findEngine();
  });
  await Promise.all([ensureImage(docker, say), ensureTemporal(say)]);
  return 0;
};
