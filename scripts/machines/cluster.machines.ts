/** The everyday tests of a cluster, on Temporal's production server with PostgreSQL, and on Versity Gateway. */
import { describe, vi } from "vitest";

vi.mock(import("../../tests/support/temporal-server.ts"), async (devServer) => {
  const { onPostgres } = await import("./support/temporal-on-postgres.ts");
  return onPostgres(await devServer());
});
vi.mock(import("../../tests/support/s3-emulator.ts"), async () => {
  const { BUCKET, startVersitygw } = await import("./support/versitygw.ts");
  return { BUCKET, startS3Emulator: startVersitygw };
});
vi.mock(import("../../tests/support/shared-store.ts"), async () => {
  const { BUCKET, startVersitygw } = await import("./support/versitygw.ts");
  return { sharedStore: async () => ({ location: `${BUCKET}/runs`, env: await startVersitygw() }) };
});

// Imported here, so that their clean-up comes at the end of this file, and not of the first suite that uses them.
import "./support/postgres.ts";
import "./support/versitygw.ts";

describe("a cluster", async () => void (await import("../../tests/worker/cluster.system.test.ts")));
describe("an agent", async () => void (await import("../../tests/worker/agent-cluster.system.test.ts")));
