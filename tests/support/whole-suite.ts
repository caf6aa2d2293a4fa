/** Runs once before all the test files, and gives them what they share. */
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { TestProject } from "vitest/node";
import { EmbeddedServer, freePort } from "../../src/worker/embedded-server.ts";
import { ensureTemporal } from "../../src/worker/temporal-binary.ts";

declare module "vitest" {
  interface ProvidedContext {
    /** Of a real Temporal server, with the settings that `bench` gives its own. */
    temporalPort: number;
    /** Removed after the last file. */
    suiteFolder: string;
  }
}

export default async function setUp(project: TestProject) {
  const silent = () => undefined;
  const folder = mkdtempSync(join(tmpdir(), "oxbench-suite-"));
  const port = await freePort();
  const server = new EmbeddedServer(await ensureTemporal(silent), port, join(folder, "temporal"), console.error);
  await server.start();
  project.provide("temporalPort", port);
  project.provide("suiteFolder", folder);
  return async () => {
    await server.stop();
    rmSync(folder, { recursive: true, force: true });
  };
}
