/** The everyday tests of a store on Versity Gateway, and what only a server that checks requests can show. */
import { beforeAll, describe, expect, test, vi } from "vitest";
import { bench, type Launch } from "../../tests/support/bench.ts";
import { scratch, writeTree } from "../../tests/support/folders.ts";
import { BUCKET, startVersitygw } from "./support/versitygw.ts";

vi.mock(import("../../tests/support/s3-emulator.ts"), async () => {
  const { BUCKET, startVersitygw } = await import("./support/versitygw.ts");
  return { BUCKET, startS3Emulator: startVersitygw };
});

describe("a store", async () => void (await import("../../tests/store/stores.system.test.ts")));

describe("a server in eu-west-3", () => {
  let s3: Awaited<ReturnType<typeof startVersitygw>>;
  beforeAll(async () => void (s3 = await startVersitygw("eu-west-3")));
  const report = (env: Launch["env"]) => bench(["report", `${BUCKET}/runs/absent`], { env });

  test.each([
    ["secret", { AWS_SECRET_ACCESS_KEY: "wrong" }, /signature.*Check AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY/],
    ["key", { AWS_ACCESS_KEY_ID: "wrong" }, /access key ID.*Check AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY/],
    ["region", { AWS_REGION: "us-west-1" }, /eu-west-3.*Check AWS_REGION/],
  ])("refuses a wrong %s, and the error names the store and what to check", async (_, wrong, why) => {
    const { status, stderr } = await report({ ...s3, ...wrong });
    expect(stderr).toMatch(why);
    expect(stderr).toContain(`${BUCKET}/runs/absent`);
    expect(stderr).not.toMatch(/^\s+at /m);
    expect(status).toBe(2);
  });

  test("is reached with nothing but ~/.aws", async () => {
    const HOME = writeTree(scratch(), {
      ".aws/config": `[default]\nregion = eu-west-3\nendpoint_url = ${s3.AWS_ENDPOINT_URL.replace("127.0.0.1", "localhost")}`,
      ".aws/credentials": `[default]\naws_access_key_id = ${s3.AWS_ACCESS_KEY_ID}\naws_secret_access_key = ${s3.AWS_SECRET_ACCESS_KEY}`,
    });
    const [byFiles, byVariables] = await Promise.all([report({ HOME }), report(s3)]);
    expect(byFiles.stderr).toMatch(/no run|not a run/i);
    expect(byFiles.stderr).toBe(byVariables.stderr);
  });
});
