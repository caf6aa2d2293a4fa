/**
 * Every feature, on a small input and on one ten times larger. Memory is that of Node's process alone.
 * FEATURES=DIR gives `add` and `check` real projects: DIR/small and DIR/large, each with the project.json that
 * features/projects.ts describes. REPORT_TRIALS sets the larger report's size. Choose a part with `-t NAME`.
 */
import { randomUUID } from "node:crypto";
import { appendFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { cleanEnv, startBench, until } from "../../tests/support/bench.ts";
import { openPage } from "../../tests/support/browser.ts";
import { scratch, writeTree } from "../../tests/support/folders.ts";
import { DOUBLER, doubler, reply, under } from "../../tests/support/programs.ts";
import { startProviderServer } from "../../tests/support/providers/provider-server.ts";
import { largeRunWriter } from "./features/large-run.ts";
import { copyOf, madeUpProject, readProject } from "./features/projects.ts";
import { FeatureTable } from "./features/table.ts";
import { run, secondsOf, timedBench, timedNode } from "./measure.ts";
import { EXECUTABLES, newCorpus, startScriptedProvider } from "./workload.ts";

const { FEATURES, REPORT_TRIALS = "10000" } = process.env;
const LIBRARY_START = fileURLToPath(new URL("features/library-start.js", import.meta.url));
const AS_JSON = ["--format", "json"];

const table = new FeatureTable();
afterAll(() => console.log(`\n${table.toMarkdown()}\n`));

/** Gives the run's folder. */
function expectPasses({ stdout }: { stdout: string }, trials: number): string {
  const report = JSON.parse(stdout);
  expect(report.success_count).toBe(trials);
  return report.run_dir;
}

test("add and check", () => {
  const open = (name: string, files: number) => (FEATURES ? readProject(join(FEATURES, name)) : madeUpProject(files));
  const inputs = FEATURES ? "two real projects" : "200 and 2,000 lines of C";
  return table.compare(inputs, [open("small", 1), open("large", 10)], async (project, note) => {
    const { folder, c, port, flags, cargoFlags } = project;
    const withEmptyCache = () => ({ cwd: folder, env: { BENCH_CACHE_DIR: scratch() } });
    const bare = async (program: string, args: string[], options: object) => ({
      secs: await secondsOf(() => run(program, args, options)),
    });

    note("`add`", await timedBench(["add", c, "--to", scratch(), ...flags], withEmptyCache()));
    note("the C's own build and tests", await bare("sh", ["-c", project.own], { cwd: copyOf(join(folder, c)) }));

    const launch = withEmptyCache();
    const check = () => timedBench(["check", c, port, ...flags, ...cargoFlags], launch);
    note("`check`, the first", await check());
    note("`check`, unchanged", await check());
    appendFileSync(join(folder, port, project.edited), `// ${randomUUID()}\n`);
    note("`check`, one line edited", await check());
    const inPort = { cwd: join(folder, port), env: { ...process.env, CARGO_TARGET_DIR: scratch() } };
    note("`cargo build --release`, from clean", await bare("cargo", ["build", "--release", ...cargoFlags], inPort));
  });
});

test("validate, start, resume and regrade", () =>
  table.compare("2 and 20 programs", [2, 20], async (programs, note) => {
    const { corpus, tasks } = await newCorpus(
      Array.from({ length: programs }, (_, n) => EXECUTABLES[n % EXECUTABLES.length]),
    );
    const provider = await startScriptedProvider(tasks);
    onTestFinished(() => provider.close());
    const launch = { cwd: scratch(), env: provider.env };
    const start = ["start", corpus, "--from-c", "--models", "scripted", ...AS_JSON];
    const timeRun = async (feature: string, running: ReturnType<typeof timedBench>) => {
      note(feature, await running);
      return expectPasses(await running, programs);
    };

    note("`validate`", await timedBench(["validate", corpus], launch));
    const folder = await timeRun("`start --differential 0`", timedBench(start, launch));
    const config = JSON.stringify({ models: ["scripted"], fromC: true, differential: 0 });
    const fromLibrary = timedNode(async (env) => {
      const options = { cwd: launch.cwd, env: cleanEnv({ ...launch.env, ...env }) };
      return { status: 0, ...(await run(process.execPath, [LIBRARY_START, corpus, config], options)) };
    });
    await timeRun("the same by the library's `translateAll`", fromLibrary);
    await timeRun("`resume`, a finished run", timedBench(["resume", folder, ...AS_JSON], launch));
    await timeRun("`regrade --differential 0`", timedBench(["regrade", folder, ...AS_JSON], launch));

    provider.calls.length = 0;
    const interrupted = startBench(start, { env: provider.env });
    await until("a call is made", () => provider.calls.length > 0);
    interrupted.child.kill("SIGINT");
    await interrupted.finished;
    const runs = join(interrupted.cwd, "runs");
    const [name] = readdirSync(runs).filter((entry) => entry.startsWith("scripted"));
    await timeRun(
      "`resume`, after Ctrl-C at the first call",
      timedBench(["resume", join(runs, name), ...AS_JSON], launch),
    );
  }));

/** Each line differs, and has a character that makes JavaScript keep two bytes for every one. */
function proseOf(bytes: number): string {
  const line = (_: unknown, n: number) => `Wait — step ${`${n}`.padStart(7, "0")} doubles what "atoi" gives it.\n`;
  return Array.from({ length: bytes / Buffer.byteLength(line(undefined, 0)) }, line).join("");
}

test("long replies", () =>
  table.compare("4 replies of 1 and of 10 MB", [1e6, 1e7], async (bytes, note) => {
    const prose = proseOf(bytes);
    const short = reply(DOUBLER.right);
    const inComments = reply(`${prose.replace(/^Wait/gm, "// A")}${DOUBLER.right}`);
    const texts = [prose + short, `<think>\n${prose}</think>\n${short}`, inComments, inComments];
    const programs = texts.map((text, n) => ({ ...under(`c/p${n}`, doubler(`program ${n}`)), [`r/p${n}/1.md`]: text }));
    const provider = await startProviderServer(({ user }) => ({ text: texts[Number(/program (\d)/.exec(user)?.[1])] }));
    onTestFinished(() => provider.close());
    const launch = { cwd: writeTree(scratch(), Object.assign({}, ...programs)), env: provider.env };
    for (const [how, model] of Object.entries({ streamed: "scripted", replayed: "replay/r" })) {
      const started = await timedBench(["start", "c", "--models", model, ...AS_JSON], launch);
      expectPasses(started, texts.length);
      note(`\`start --differential 0\`, ${how}`, started);
    }
  }));

test("report, show and the page", async () => {
  const write = await largeRunWriter(scratch());
  const sizes: [number, number] = [Number(REPORT_TRIALS) / 10, Number(REPORT_TRIALS)];
  const inputs = `${sizes.map((trials) => trials.toLocaleString("en-US")).join(" and ")} trials`;
  // So that no page's time includes Chromium's start.
  await openPage(join(writeTree(scratch(), { "empty.html": "" }), "empty.html"));

  await table.compare(inputs, sizes, async (trials, note) => {
    const [folder, outputs] = [scratch(), scratch()];
    write(folder, trials);
    for (const format of ["markdown", "json", "csv", "junit", "html"]) {
      const output = join(outputs, `report.${format}`);
      note(
        `\`report --format ${format}\``,
        await timedBench(["report", folder, "--format", format, "--output", output]),
      );
    }
    note("`show`", await timedBench(["show", folder, "program_1"]));
    const load = async () => {
      const { page, incidents } = await openPage(join(outputs, "report.html"));
      await page.locator("main table").first().waitFor();
      await page.evaluate("new Promise((drawn) => requestAnimationFrame(() => setTimeout(drawn)))");
      expect(incidents).toEqual([]);
    };
    note("the page, until Chromium has drawn it", { secs: await secondsOf(load) });
  });
});
