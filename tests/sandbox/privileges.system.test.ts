import { expect, test } from "vitest";
import { Caps } from "../../src/domain/settings.ts";
import { runTool } from "../../src/grading/tool.ts";
import { graderHere } from "../grading/measures/grader-here.ts";

const grader = graderHere();
const caps = Caps.parse({});

test("an ordinary job can lower its own limits, but not those of its container's supervisor", async () => {
  const script = "prlimit --pid 1 --nofile=0:0 2>&1 | grep -o 'not permitted'; ulimit -n 100 && ulimit -n";
  const { stdout } = await grader().pool.withBox({ caps }, (box) =>
    runTool(box, { files: [], command: { program: "sh", args: ["-c", script] }, cwd: box.paths.work }),
  );
  expect(stdout.toString()).toBe("not permitted\n100\n");
});
