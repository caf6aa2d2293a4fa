/** The tests that every engine must pass. */
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import type { TranslationReport } from "../../../src/domain/report.ts";
import { Caps } from "../../../src/domain/settings.ts";
import { dockerSandbox } from "../../../src/sandbox/docker/docker-sandbox.ts";
import { describeConformance } from "../../../tests/grading/conformance/suite.ts";
import { benchJson, EXAMPLES, read, until } from "../../../tests/support/bench.ts";
import { outcomesOf } from "../../../tests/support/demo.ts";
import { copySandboxImage, type EngineRecipe, type RunningEngine, startEngine } from "./engines.ts";

/** Points all that the file does at the engine. */
export function useEngine(recipe: EngineRecipe): () => RunningEngine {
  let engine: RunningEngine;
  beforeAll(async () => {
    // The engine has no route out, so this machine's package managers fetch for it.
    vi.stubEnv("BENCH_MIRRORS_ONLY", "1");
    engine = await startEngine(recipe);
    await copySandboxImage(engine.docker);
    vi.stubEnv("DOCKER_HOST", engine.address);
  });
  afterAll(() => engine?.stop());
  return () => engine;
}

export function describeBoxes(engine: () => RunningEngine): void {
  // The everyday suite's own files, which find the engine by DOCKER_HOST.
  describe("containers", async () => void (await import("../../../tests/sandbox/container.system.test.ts")));
  describe("agents' boxes", async () => void (await import("../../../tests/sandbox/agent-box.system.test.ts")));
  describe("layers", async () => void (await import("../../../tests/sandbox/layer.system.test.ts")));

  // With no route out of the engine, a box that shared its network would pass the other tests of having none.
  test("a box does not share the engine's network", async () => {
    const box = await (await dockerSandbox(console.error)).open(Caps.parse({}));
    onTestFinished(() => box.close());
    const command = { program: "readlink", args: ["/proc/self/ns/net"] };
    const { stdout } = await box.run({ files: [], command, cwd: box.paths.work, timeoutSecs: 60, outputLimit: 1024 });
    const namespace = String(stdout).trim();
    expect(namespace).toMatch(/^net:/);
    expect(namespace).not.toBe(engine().networkNamespace);
  });
}

export function describeGrading(engine: () => RunningEngine): void {
  describe("the conformance table", () => {
    describeConformance({}, ["memory", "disk", "processes", "network", "isolation"]);
  });

  test("the demo ends as scripted, and leaves no container", async () => {
    const { report, stderr, cwd } = await benchJson(["demo", "--all", "--sandbox", "docker"]);
    expect(outcomesOf(report)).toEqual(JSON.parse(read(EXAMPLES, "expected.json")));
    // These need the sanitizers and valgrind, which an engine's filter of system calls can break.
    const { results } = report as TranslationReport;
    const passes = results.filter(({ status }) => status === "success");
    const exposed = passes.filter(({ differential }) => differential?.diverged).map(({ program }) => program);
    expect(exposed).toEqual(expect.arrayContaining(["roman", "checksum"]));
    const counted = passes.filter(({ metrics }) => metrics?.instruction_ratio?.value);
    expect(counted.length).toBeGreaterThan(0.9 * passes.length);

    const [projectRun] = [...stderr.matchAll(/Its files are in (.+)/g)].map(([, folder]) => join(cwd, folder));
    const project = await benchJson(["report", projectRun]);
    expect(outcomesOf(project.report)).toEqual(JSON.parse(read(EXAMPLES, "projects/expected.json")));
    const containers = () => engine().docker.listContainers({ all: true });
    await until("no container is left", async () => (await containers()).length === 0, 30);
  });
}
