import { obtainEngine } from "../../activities/sandbox/docker/engine.ts";
import { ensureImage } from "../../activities/sandbox/docker/image.ts";
import { ensureTemporal } from "../../worker/temporal-binary.ts";
import type { Action } from "../cli.ts";
import { say } from "../terminal/printable.ts";

export const action: Action = async () => {
  await Promise.all([ensureImage(await obtainEngine(say), say), ensureTemporal(say)]);
  return 0;
};
