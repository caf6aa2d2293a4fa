/** The user's own command as a contestant. */
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { describe, expect, test } from "vitest";
import { EXAMPLES, read } from "../support/bench.ts";
import { benchHere, benchJsonHere } from "../support/bench-here.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { DOUBLER, doubler, reply, under } from "../support/programs.ts";
import { standInForSandbox } from "../support/stand-in-sandbox.ts";

standInForSandbox();

describe("command/NAME", () => {
  const translator = (script: string, settings = "") =>
    writeTree(scratch(), {
      ...under("c/p", doubler()),
      "bench.toml": `[commands.mine]\ncommand = ["sh", "mine.sh"]\n${settings}`,
      "mine.sh": `here=$(dirname "$0")\n${script}`,
      "right.md": reply(DOUBLER.right),
      "wrong.md": reply(DOUBLER.wrong),
    });
  const START = ["c", "--models", "command/mine"];

  test("gets the source without the vectors and then feedback, and its failure is resumable at no attempt", async () => {
    const cwd = translator(`find . -type f >> "$here/seen"
      if ! grep -q 'stdout expected'; then cat "$here/wrong.md"
      elif [ -e "$here/mended" ]; then cat "$here/right.md"
      else echo 'out of licences' >&2; exit 3; fi`);
    const { report } = await benchJsonHere(START, { cwd }, 1);
    expect(report.results).toMatchObject([
      { status: "error", attempts: 1, error: expect.stringContaining("status 3: out of licences") },
    ]);
    writeTree(cwd, { mended: "" });
    const resumed = await benchJsonHere(["resume", report.run_dir]);
    expect(resumed.report.results).toMatchObject([{ status: "success", attempts: 2, cost_usd: null }]);
    expect(read(cwd, "seen")).toBe("./src/main.c\n".repeat(3));
  });

  test("is ended at its time limit, and fails that attempt whatever it had printed", async () => {
    const cwd = translator('cat "$here/right.md"; sleep 600', "timeout_secs = 1");
    const { report } = await benchJsonHere([...START, "--max-retries", "2"], { cwd });
    expect(report.results).toMatchObject([{ status: "failed", failure_kind: "timeout", attempts: 2 }]);
  });

  test("that bench.toml does not name is refused", async () => {
    const { status, stderr } = await benchHere(["c", "--models", "command/other"], { cwd: translator("") });
    expect({ status, stderr }).toEqual({ status: 2, stderr: expect.stringContaining("[commands.other]") });
  });

  test("the bundled example answers with its second look", async () => {
    const server = createServer(async (request, response) => {
      const { messages } = (await json(request)) as { messages: unknown[] };
      const content = reply(messages.length === 3 ? DOUBLER.right : DOUBLER.wrong);
      response.end(JSON.stringify({ choices: [{ message: { content } }] }));
    }).listen(0, "127.0.0.1");
    await once(server, "listening");
    const env = { TRANSLATOR_URL: `http://127.0.0.1:${(server.address() as AddressInfo).port}` };
    const args = ["c", "--config", join(EXAMPLES, "translator/bench.toml"), "--models", "command/second-look"];
    const { report } = await benchJsonHere(args, { cwd: translator(""), env }).finally(() => server.close());
    expect(report.results).toMatchObject([{ status: "success", attempts: 1 }]);
  });
});
