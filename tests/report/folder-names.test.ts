import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Settings } from "../../src/domain/settings.ts";
import { exportRun, modelFolders, programFolders } from "../../src/report/export.ts";
import { scratch } from "../support/folders.ts";
import { writeMadeUpRun } from "../support/made-up-run.ts";

const OWN = "records temporal owner report.md usage.csv leaderboard.html events.jsonl store.json".split(" ");

/** Each program is `collection/name`. */
function layout(models: string[], programs: string[], samples = 1) {
  return {
    models: models.map((name) => ({ kind: "model", name, provider: "openai", id: name })),
    programs: programs.map((path) => ({
      name: path.slice(path.lastIndexOf("/") + 1),
      collection: path.slice(0, path.lastIndexOf("/")),
      type: "executable" as const,
      sourceType: "c" as const,
    })),
    settings: Settings.parse({ maxAttempts: 1, maxLines: 1, skipTests: false, samples, caps: {} }),
  };
}

function foldersOfModels(models: string[], samples = 1): string[] {
  const folderOf = modelFolders(layout(models, [], samples));
  return models.map((_, model) => folderOf({ model, program: 0, sample: 1 }));
}

test.each([...OWN, ...OWN.map((name) => name.toUpperCase())])("nothing takes the run's %s", (name) => {
  expect(programFolders(layout(["m"], [`c/${name}`, "c/p"]))).toEqual([`${name}_1`, "p"]);
  expect(programFolders(layout(["m"], [`${name}/a/p`, `${name}/b/p`, "c/p"]))).toEqual([
    `${name}_1/a/p`,
    `${name}_1/b/p`,
    "c/p",
  ]);
  expect(foldersOfModels(["m", name])).toEqual(["m/", `${name}_2/`]);
});

test("in the folder of a model or a sample, only its reports are in the way", () => {
  const programs = ["c/records", "c/Report.md", "usage.csv/p", "c/p"];
  const folders = ["records", "Report.md_1", "usage.csv_1/p", "c/p"];
  expect(programFolders(layout(["a", "b"], programs))).toEqual(folders);
  expect(programFolders(layout(["a"], programs, 2))).toEqual(folders);
});

test("a new name takes no one else's", () => {
  expect(programFolders(layout(["m"], ["c/records", "c/Records_1", "records_2/p", "c/p"]))).toEqual([
    "records_3",
    "Records_1",
    "records_2/p",
    "c/p",
  ]);
  expect(foldersOfModels(["owner", "OWNER_1", "Owner"])).toEqual(["owner_2/", "OWNER_1/", "Owner_3/"]);
});

test("names that are in nothing's way stay", () => {
  expect(programFolders(layout(["m"], ["records/p", "a/owner", "b/owner"]))).toEqual(["p", "a/owner", "b/owner"]);
  expect(foldersOfModels(["records"])).toEqual([""]);
  expect(foldersOfModels(["a", "A", "b"])).toEqual(["a_1/", "A_2/", "b/"]);
  expect(foldersOfModels(["records", "report.md"], 2)).toEqual(["records_1_sample-1/", "report.md_sample-1/"]);
});

test("a run of programs with such names is exported whole, and its records gain nothing", async () => {
  const madeUp = { models: { a: 1, b: 1 }, programs: 2, samples: 1, lines: 1, passesAt: () => 1 };
  const run = await writeMadeUpRun(scratch(), madeUp);
  run.manifest.programs.forEach((info, index) => (info.name = index === 0 ? "report.md" : "usage.csv"));
  run.manifest.models.forEach((model, index) => (model.name = index === 0 ? "records" : "leaderboard.html"));
  const records = readdirSync(join(run.folder, "records"));
  await exportRun(run);
  expect(readdirSync(join(run.folder, "records"))).toEqual(records);
  for (const model of ["records_1", "leaderboard.html_2"]) {
    expect(readdirSync(join(run.folder, model)).sort()).toEqual([
      "report.md",
      "report.md_1",
      "usage.csv",
      "usage.csv_1",
    ]);
  }
});
