/** Every back end, by the name that `--sandbox` takes. CONTRIBUTING.md says how to add one. */
import type { Notify } from "../domain/events.ts";
import type { SandboxKind } from "../domain/settings.ts";
import { markCacheInUse } from "../store/machine-cache.ts";
import { thisMachine } from "./capacity.ts";
import { fetchWithMachineCargo } from "./crate-fetch.ts";
import { noLayersError, type Sandbox, type SandboxBackend } from "./sandbox.ts";

export const DEFAULT_SANDBOX: SandboxKind = "docker";

/** Each is loaded only when it is asked for. */
export const SANDBOX_BACKENDS: Record<SandboxKind, () => Promise<SandboxBackend>> = {
  docker: async () => (await import("./docker/docker-sandbox.ts")).dockerBackend,
  host: async () => (await import("./host/host-sandbox.ts")).hostBackend,
};

export function loadBackend(kind = DEFAULT_SANDBOX): Promise<SandboxBackend> {
  return SANDBOX_BACKENDS[kind]();
}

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
