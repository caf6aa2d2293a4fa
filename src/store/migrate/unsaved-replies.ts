import { copyFileSync, existsSync, mkdirSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { codeOf, messageOf, UsageError } from "../../domain/fault.ts";
import { cacheFolder, stateFolder } from "../../host/paths.ts";

const FOLDER = "unsaved-replies";

/** Before format 4, paid replies that a run's store would not take waited in the cache, which users may delete. */
export function moveUnsavedRepliesOutOfCache(): void {
  const [from, to] = [cacheFolder(FOLDER), stateFolder(FOLDER)];
  if (from === to || !existsSync(from)) return;
  for (const name of readdirSync(from)) {
    try {
      mkdirSync(to, { recursive: true });
      // The two may be on different disks.
      copyFileSync(join(from, name), join(to, name));
      rmSync(join(from, name));
    } catch (error) {
      const wasMovedByAnother = codeOf(error) === "ENOENT" && !existsSync(join(from, name));
      if (wasMovedByAnother) continue;
      throw new UsageError(
        `Paid replies in ${from} cannot be moved to ${to}: ${messageOf(error)}. Set XDG_STATE_HOME.`,
      );
    }
  }
}
