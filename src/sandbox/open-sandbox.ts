import type { Notify } from "../domain/events.ts";
import type { SandboxKind } from "../domain/settings.ts";
import type { Sandbox } from "./sandbox.ts";

export async function openSandbox(kind: SandboxKind, notify: Notify): Promise<Sandbox> {
  if (kind === "host") return (await import("./host/host-sandbox.ts")).hostSandbox(notify);
  return (await import("./docker/docker-sandbox.ts")).dockerSandbox(notify);
}
