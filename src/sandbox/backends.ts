/** Every back end, by the name that `--sandbox` takes. CONTRIBUTING.md says how to add one. */
import type { SandboxKind } from "../domain/settings.ts";
import type { SandboxBackend } from "./sandbox.ts";

export const DEFAULT_SANDBOX: SandboxKind = "docker";

/** Each is loaded only when it is asked for. */
export const SANDBOX_BACKENDS: Record<SandboxKind, () => Promise<SandboxBackend>> = {
  docker: async () => (await import("./docker/docker-sandbox.ts")).dockerBackend,
  host: async () => (await import("./host/host-sandbox.ts")).hostBackend,
};

export function loadBackend(kind = DEFAULT_SANDBOX): Promise<SandboxBackend> {
  return SANDBOX_BACKENDS[kind]();
}
