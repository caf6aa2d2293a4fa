import { mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { runInTerminal } from "../../src/client/cli/commands/launch.ts";
import { requireWritable, saveAs } from "../../src/client/cli/commands/report.ts";
import { resolveOptions } from "../../src/config/resolve-options.ts";
import { UsageError } from "../../src/domain/fault.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { writeMadeUpRun } from "../support/made-up-run.ts";

afterEach(() => vi.restoreAllMocks());

function place() {
  const root = writeTree(scratch(), { "old.md": "earlier", "folder/file": "" });
  symlinkSync("folder/target.md", join(root, "link.md"));
  const contents = () => [readdirSync(root, { recursive: true }).sort(), readFileSync(join(root, "old.md"), "utf8")];
  return { root, out: join(root, "results/runs"), contents };
}

test.each([
  ["a folder", "folder"],
  ["a folder to be", "new/"],
  ["the folder of runs", "results/runs"],
  ["the folder above the runs", "results"],
  ["a path below a file", "old.md/report.md"],
  ["too long a name", `new/deeper/${"x".repeat(300)}`],
])("%s is refused before the run begins, and nothing is left", async (_, path) => {
  const { root, out, contents } = place();
  const [before, launch] = [contents(), vi.fn()];
  const options = await resolveOptions({ out, report: join(root, path) });
  await expect(runInTerminal(options, launch)).rejects.toThrow(UsageError);
  expect(launch).not.toHaveBeenCalled();
  expect(contents()).toEqual(before);
});

test.each(["old.md", "new.md", "new/deeper/report.md", "link.md", "results/runs/report.md"])(
  "trying %s changes nothing, and the report is then written there",
  async (name) => {
    const { root, out, contents } = place();
    const [before, path] = [contents(), join(root, name)];
    await requireWritable(path, out);
    expect(contents()).toEqual(before);
    await saveAs(path, "text");
    expect(readFileSync(path, "utf8")).toBe("text");
  },
);

test("a path that goes bad during the run costs neither the results nor the leaderboard, and is no wrong usage", async () => {
  const { root, out } = place();
  const report = join(root, "new.md");
  const printed = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"] as const) {
    vi.spyOn(process[name], "write").mockImplementation((text) => Boolean((printed[name] += String(text))));
  }
  const status = await runInTerminal(await resolveOptions({ out, report }), () => {
    mkdirSync(report);
    const madeUp = { models: { contender: 1 }, programs: 1, samples: 1, lines: 1, passesAt: () => 1 };
    return writeMadeUpRun(join(out, "run"), madeUp);
  });
  expect(status).toBe(1);
  expect(printed.stdout).toContain("contender");
  expect(printed.stderr).toMatch(/The report cannot be written[^]*contender[^]*The run is complete[^]*bench report /);
});
