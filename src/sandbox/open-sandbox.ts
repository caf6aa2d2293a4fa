import type { Notify } from "../domain/events.ts";
import type { SandboxKind } from "../domain/settings.ts";
import { markCacheInUse } from "../store/machine-cache.ts";
import { loadBackend } from "./backends.ts";
import { thisMachine } from "./capacity.ts";
import { fetchWithMachineCargo } from "./crate-fetch.ts";
import { noLayersError, type Sandbox } from "./sandbox.ts";

/** Opens a back end's sandbox, and fills in what it does not offer. Throws a `UsageError` if it cannot run here. */
export async function openSandbox(kind: SandboxKind, notify: Notify): Promise<Sandbox> {
  await markCacheInUse();
  const backend = await loadBackend(kind);
  return {
    kind,
    machine: thisMachine(),
    fetchCrates: fetchWithMachineCargo,
    withLayer: ({ name }) => Promise.reject(noLayersError(name, kind)),
    ...(await backend.open(notify)),
  };
}
