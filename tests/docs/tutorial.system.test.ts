/** Runs each `console` block of the tutorial in a shell, as its reader does. The provider's replies are scripted. */
import { execFile } from "node:child_process";
import { chmodSync, symlinkSync } from "node:fs";
import { delimiter, join } from "node:path";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { BENCH, cleanEnv, EXAMPLES, read, ROOT } from "../support/bench.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { type Call, type Reply, startProviderServer } from "../support/providers/provider-server.ts";

const PAGE = read(ROOT, "docs/rank-models/tutorial.md");
const MODELS = "openai/scripted-learner,openai/scripted-novice";
const MADE_UP_PRICES = `
[models."openai/scripted-learner"]
price = { input = 2, output = 8 }
[models."openai/scripted-novice"]
price = { input = 0.5, output = 2 }
`;

function scriptedReply({ model, user }: Call): Reply {
  if (!user.includes("project(")) return { text: "ok", usage: { input: 25, output: 2 } };
  const program = user.includes("project(caesar)") ? "caesar" : "checksum";
  const attempt = user.includes("Your previous translation") ? 2 : 1;
  const text = read(EXAMPLES, "scripted", model.replace("scripted-", ""), program, `${attempt}.md`);
  return { text, usage: { input: 1000, output: 500 } };
}

/** What the page shows, where `...` stands for any text. */
function patternOf(shown: string): RegExp {
  const literals = shown.split(/\.\.\.\n?/).map((text) => text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"));
  return new RegExp(`^${literals.join("[^]*")}$`);
}

test("the tutorial's commands succeed, and print what the page shows", async () => {
  const steps = [...PAGE.matchAll(/^```console\n\$ (.+)\n([^]*?)^```$/gm)];
  expect(steps.length).toBeGreaterThan(0);
  expect(steps).toHaveLength(PAGE.match(/^\$ /gm)?.length ?? 0);
  expect(PAGE).toContain(`\`MODELS\` was \`${MODELS}\``);

  const provider = await startProviderServer(scriptedReply);
  onTestFinished(() => provider.close());
  const cwd = writeTree(scratch(), {
    "bench.toml": MADE_UP_PRICES,
    "bin/bench": `#!/bin/sh\nexec "${process.execPath}" "${BENCH}" "$@"\n`,
  });
  chmodSync(join(cwd, "bin/bench"), 0o755);
  symlinkSync(EXAMPLES, join(cwd, "examples"));
  const env = cleanEnv({ ...provider.env, MODELS, PATH: [join(cwd, "bin"), process.env.PATH].join(delimiter) });

  for (const [, command, shown] of steps) {
    const { stdout } = await promisify(execFile)("sh", ["-c", `exec 2>&1; ${command}`], { cwd, env }).catch(
      (error: { stdout: string }) => expect.fail(`${command} failed:\n${error.stdout}`),
    );
    expect.soft(stdout, command).toMatch(patternOf(shown));
  }
  // For each model: the doctor's call, and in the paid run one for checksum and two for caesar.
  expect(provider.calls).toHaveLength(8);
});
