/** The built-in agent is interrupted in a real box, and goes on in another. Its model's words are scripted. */
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { agentContest, writing } from "../support/agent-contest.ts";
import { benchJsonHere } from "../support/bench-here.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { DOUBLER } from "../support/programs.ts";
import { inTurn, startAgentProvider } from "../support/providers/agent-provider.ts";

const LOOK = "stat -c '%N %a %s %y' src/main.rs $OXBENCH_SOURCE/src/main.c /tmp/tmp.*/* target/release/driver";

test("a resumed agent finds its temporary folder and its last build, and cargo takes nothing stale for fresh", async () => {
  const script = inTurn(
    { shell: `${writing(DOUBLER.wrong)}\ncargo build --release\nrm ../task.md` },
    { shell: `cd $(mktemp -d); mkdir empty; mkfifo pipe; ln -s src link; ${writing(DOUBLER.right)}` },
    { shell: `cp /tmp/tmp.*/link/main.rs src; ${LOOK}` },
    { shell: LOOK },
    { shell: "ls ../task.md; target/release/driver 5; cargo build --release && target/release/driver 5" },
  );
  const provider = await startAgentProvider((call) => (provider.calls.length === 4 ? { status: 401 } : script(call)));
  onTestFinished(() => provider.close());
  const launch = { cwd: writeTree(scratch(), agentContest(["easy"])), env: provider.env };
  const { run_dir: run } = (await benchJsonHere(["corpus", "--models", "agent/scripted"], launch, 1)).report;
  const kept = () => readdirSync(join(run, "records/checkpoints/m0-p0-s1.1-1"));
  expect(kept()).not.toEqual([]);

  const { report } = await benchJsonHere(["resume", run], launch);
  expect(report.results).toMatchObject([{ status: "success", attempts: 1, agent: { calls: 6 } }]);
  expect(provider.calls.map(({ step }) => step)).toEqual([0, 1, 2, 3, 3, 4, 5]);
  expect(provider.calls[4].body).toEqual(provider.calls[3].body);
  const [, , before, after, built] = provider.calls[6].results;
  expect(before).toMatch(/'src'.*\[exit status: 0]/s);
  expect(after).toBe(before);
  expect(built).toMatch(/No such file.*\n25\n *Compiling [^\n]*\n *Finished [^\n]*\n10\n/);
  expect(kept()).toEqual([]);
});
