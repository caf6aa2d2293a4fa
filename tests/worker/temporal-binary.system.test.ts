import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { findTemporal, fromSdkDownload } from "../../src/worker/temporal-binary.ts";
import { scratch } from "../support/folders.ts";

// The SDK's address cannot be changed, so the download itself is not tested. A fresh file of this name spares it.
test("the SDK starts the server of our version from its download folder, stops it, and we keep the file", async () => {
  const [folder, pidFile] = [scratch(), join(scratch(), "pid")];
  expect(findTemporal()).toBeDefined();
  const wrapper = `#!/bin/sh\necho $$ > '${pidFile}'\nexec '${findTemporal()}' "$@" > /dev/null\n`;
  writeFileSync(join(folder, "temporal-v1.9.1"), wrapper, { mode: 0o755 });

  expect(String(await fromSdkDownload(folder))).toBe(wrapper);
  const pid = Number(readFileSync(pidFile, "utf8"));
  expect(() => process.kill(pid, 0)).toThrow("ESRCH");
});

test("a server that needs more than the SDK's 5 s to start is kept too", async () => {
  const folder = scratch();
  const slow = `#!/bin/sh\nsleep 6\nexec '${findTemporal()}' "$@" > /dev/null\n`;
  writeFileSync(join(folder, "temporal-v1.9.1"), slow, { mode: 0o755 });
  expect(String(await fromSdkDownload(folder))).toBe(slow);
});
