import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { fromRelease } from "../../src/worker/temporal-binary.ts";
import { scratch, writeTree } from "../support/folders.ts";

test("the server is taken from this machine's archive of the release, and a missing one is named", async () => {
  const cwd = writeTree(scratch(), { LICENSE: "MIT", temporal: "a stand-in" });
  const archive = execFileSync("tar", ["-czf", "-", "LICENSE", "temporal"], { cwd });
  // GitHub redirects to its storage.
  const server = createServer(({ url = "" }, response) => {
    const isRelease = /^\/v1\.9\.1\/temporal_cli_1\.9\.1_(linux|darwin)_(amd64|arm64)\.tar\.gz$/.test(url);
    if (isRelease) response.writeHead(302, { location: "/stored" }).end();
    else if (url === "/stored") response.end(archive);
    else response.writeHead(404).end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  const releases = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;

  expect(String(await fromRelease(scratch(), releases))).toBe("a stand-in");
  await expect(fromRelease(scratch(), `${releases}/gone`)).rejects.toThrow(/gone\/v1\.9\.1.*status 404/);
});
