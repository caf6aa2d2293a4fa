import { obtainEngine } from "../../../sandbox/docker/engine.ts";
import { ensureImage } from "../../../sandbox/docker/image.ts";
import { ensureTemporal } from "../../../worker/temporal-binary.ts";
import type { Action } from "../action.ts";
import { say } from "../terminal/say.ts";

export const action: Action = async () => {
  await Promise.all([ensureImage(await obtainEngine(say), say), ensureTemporal(say)]);
  return 0;
};
