import { obtainEngine } from "../../../sandbox/docker/engine.ts";
import { ensureImage } from "../../../sandbox/docker/image.ts";
import { ensureTemporal } from "../../../worker/temporal-binary.ts";
import type { Action } from "../flags.ts";
import { say } from "../terminal/terminal.ts";

export const setup: Action = async () => {
  await Promise.all([ensureImage(await obtainEngine(say), say), ensureTemporal(say)]);
  return 0;
};
