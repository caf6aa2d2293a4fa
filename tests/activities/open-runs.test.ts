import { cpSync, mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { beforeAll, expect, test } from "vitest";
import { requirePlanned } from "../../src/activities/activity.ts";
import { OpenRuns } from "../../src/activities/open-runs.ts";
import { createRunRef } from "../../src/client/launch/ready-for-launch.ts";
import type { Run } from "../../src/runs/run.ts";
import { scratch } from "../support/folders.ts";
import { writeMadeUpRun } from "../support/made-up-run.ts";

let top: string;
let run: Run;

beforeAll(async () => {
  top = scratch();
  run = await writeMadeUpRun(scratch(), { models: { a: null }, programs: 2, samples: 1, lines: 1, passesAt: () => 1 });
  for (const place of ["store/own", "store/team/nested", "store-other/outside"]) {
    cpSync(run.folder, join(top, place), { recursive: true });
  }
  mkdirSync(join(top, "empty"));
  symlinkSync(join(top, "store-other/outside"), join(top, "store/link"));
  symlinkSync(join(top, "store"), join(top, "mounted"));
});

const open = async (runs: OpenRuns, location: string) =>
  (await runs.open({ ...createRunRef(run, "queue"), location })).records.store.location;

test("a cluster's worker finds a run in its store, by whatever path the terminal or the worker reaches that", async () => {
  const worker = () => OpenRuns.under(join(top, "empty"), join(top, "mounted/"));
  expect(await open(worker(), "/as/the/terminal/has/it/own")).toMatch(/store\/own$/);
  expect(await open(worker(), join(top, "store/team/nested"))).toMatch(/store\/team\/nested$/);
  expect(await open(OpenRuns.under(pathToFileURL(join(top, "store")).href), "own")).toMatch(/store\/own$/);
});

test.each(["store-other/outside", "store/../store-other/outside", "store/link", "store/link/", "store/own/.."])(
  "a cluster's worker does not open %s",
  async (place) => {
    await expect(open(OpenRuns.under(join(top, "store")), `${top}/${place}`)).rejects.toThrow(/cannot see the store/);
  },
);

test("a run's own worker opens that run, whatever place is named, and no other run", async () => {
  const own = join(top, "store/own");
  expect(await open(OpenRuns.only(own), join(top, "store-other/outside"))).toBe(own);
  await expect(OpenRuns.only(own).open({ ...createRunRef(run, "queue"), id: "other" })).rejects.toThrow(/cannot see/);
});

test("a step that the run's settings do not allow is refused", () => {
  const { maxAttempts } = run.manifest.settings;
  const ref = createRunRef(run, "queue");
  const last = { run: ref, model: 0, program: 1, sample: 1, round: 1, attempt: maxAttempts };
  expect(() => requirePlanned(run.manifest, "translate", last)).not.toThrow();
  expect(() => requirePlanned(run.manifest, "conclude", last)).toThrow(/no part of/);
  for (const change of [
    { attempt: maxAttempts + 1 },
    { attempt: 1.5 },
    { attempt: undefined },
    { round: 2 },
    { sample: 2 },
    { sample: "1/../x" },
    { program: 2 },
    { model: 1 },
    { number: "../x" },
    { run: { ...ref, launch: "../x" } },
  ]) {
    expect(() => requirePlanned(run.manifest, "translate", { ...last, ...change })).toThrow(/no part of/);
  }
});
