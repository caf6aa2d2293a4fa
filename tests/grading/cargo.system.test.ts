/** The cargo builder below the command line, in each sandbox. */
import { afterAll, describe, expect, test } from "vitest";
import { UsageError } from "../../src/domain/fault.ts";
import type { Program } from "../../src/domain/program.ts";
import { Caps, type Settings } from "../../src/domain/settings.ts";
import { oneFile, project } from "../../src/domain/submission.ts";
import type { Submission } from "../../src/domain/submission.ts";
import type { AttemptToGrade } from "../../src/grading/attempt.ts";
import { prepareBuilder } from "../../src/grading/builders/index.ts";
import { allowedCrates, requireAllowedCrates } from "../../src/grading/cargo/allowed-crates.ts";
import { prepareCrates, settleLock, versionsIn } from "../../src/grading/cargo/crates.ts";
import { writeManifests } from "../../src/grading/cargo/manifests.ts";
import { sourcesToBuild } from "../../src/grading/cargo/project-files.ts";
import { runCargo } from "../../src/grading/cargo/run-cargo.ts";
import { screenProject } from "../../src/grading/cargo/screen.ts";
import type { Grader } from "../../src/grading/grader.ts";
import { whyUnsafe } from "../../src/grading/safety/functions.ts";
import { FolderStore } from "../../src/store/folder-store.ts";
import { RunRecords } from "../../src/store/run-records.ts";
import { openGrader } from "../../src/worker/resources.ts";
import { scratch } from "../support/folders.ts";

const caps = Caps.parse({});
const settings = { project: true, crates: ["cc", "itoa"], caps } as Settings;
const PROGRAM = { name: "p", type: "executable", sourceType: "c", source: [], vectors: [] } as Program;
const FILES = [
  { path: "src/main.rs", content: 'mod a;\nfn main() {\n    println!("{}", a::one());\n}\n' },
  { path: "src/a.rs", content: "pub fn one() -> String {\n    return itoa::Buffer::new().format(1).into();\n}\n" },
];

const open = (sandbox: "docker" | "host") =>
  openGrader({ jobs: 1, sandbox }, () => undefined, new AbortController().signal);
const graders = { docker: await open("docker"), host: await open("host") };
afterAll(() => Promise.all(Object.values(graders).map(({ pool }) => pool.close())));
const newRecords = () => new RunRecords(new FolderStore(scratch()));

function attemptWith(grader: Grader, submission: Submission): AttemptToGrade {
  const withBox: AttemptToGrade["withBox"] = (work) => grader.withOwnBox(work);
  const given = { grader, settings, records: newRecords(), program: PROGRAM, submission, withBox };
  const attempt = { ...given, builder: () => prepareBuilder(attempt) } as AttemptToGrade;
  return attempt;
}

describe.each(["docker", "host"] as const)("in the sandbox %s", (sandbox) => {
  const grader = graders[sandbox];

  test("neither building nor clippy compiles a crate again", async () => {
    const crates = await prepareCrates(grader, allowedCrates(settings));
    const { workspace } = screenProject(FILES, PROGRAM, crates.versions);
    await grader.pool.withBox({ caps }, async (box) => {
      for (const command of ["build", "clippy"]) {
        const job = { files: [...sourcesToBuild(FILES), ...writeManifests(workspace)], args: [command, "--release"] };
        const { code, stderr, compiledFiles } = await runCargo(box, crates, job);
        expect([code, stderr.toString().match(/(?<=(Compiling|Checking) )\S+/g)]).toEqual([0, ["translation"]]);
        expect(compiledFiles).toEqual(expect.arrayContaining(["src/main.rs", "src/a.rs"]));
      }
    });
  });

  test("a finding names its file, and a file that is never compiled is not scored", async () => {
    const files = [...FILES, { path: "tests/t.rs", content: "fn T() { unsafe { libc::abort() } }" }];
    const builder = await attemptWith(grader, project(files)).builder();
    const { score, lints } = await grader.pool.withBox({ caps }, (box) => builder.lint(box));
    expect(score.findings).toMatchObject([{ lint: "clippy::needless_return", file: "src/a.rs", line: 2 }]);
    expect(lints?.sources.map(({ path }) => path)).toEqual(["src/main.rs", "src/a.rs"]);
    expect(Object.keys(builder.crates)).toEqual(["itoa", "libc"]);
    expect(await grader.pool.toolchain()).toContain(`libc ${builder.crates.libc},`);
  });
});

test("a worker takes the versions that the run has settled, not those that it would choose", async () => {
  const [grader, records] = [graders.docker, newRecords()];
  await settleLock(grader, allowedCrates(settings), records);
  const [{ key }] = await records.crateLocks();
  const elsewhere = newRecords();
  await elsewhere.putCrateLock(key, await settleLock(grader, allowedCrates({ crates: ["itoa@=1.0.9"] })));
  expect(versionsIn(await settleLock(grader, allowedCrates(settings), elsewhere)).itoa).toBe("1.0.9");
});

test.each([
  [{ crates: ["itoa@999"] }, /^--crates itoa@999 cannot be used\. .*itoa/],
  [{ caps: { ...caps, diskMb: 1 } }, /give disk_mb at least \d+/],
])("crates that cannot be had, or do not fit, are a usage error", async (change, message) => {
  const changed = { ...settings, ...change };
  const grader = await graders.docker.withSettings(changed);
  const error = await requireAllowedCrates(grader, changed).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(UsageError);
  expect(error.message).toMatch(message);
});

test("--safe-only names the place in a single file", async () => {
  const submission = oneFile("executable", "// unsafe\nfn main() {\n    unsafe { libc::getpid() };\n}\n");
  const why = await whyUnsafe(attemptWith(graders.docker, submission));
  expect(why).toMatch(/outside the C boundary: `unsafe` at main\.rs:3\./);
});
