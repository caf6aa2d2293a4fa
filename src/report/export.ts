/** Writes what people open in a run's folder. All of it comes from the store, and can be written again at any time. */
import { toFolderName } from "../domain/calls/model.ts";
import { cargoManifest } from "../domain/crate.ts";
import { bytesOf, type File } from "../domain/files.ts";
import { groupBy } from "../domain/lists.ts";
import { type Manifest, modelAndProgram } from "../domain/manifest.ts";
import type { BuildRecord } from "../domain/records.ts";
import { trialId, type TrialKey } from "../domain/refs.ts";
import type { Submission, SubmittedAttempt } from "../domain/submission.ts";
import { corpusFiles } from "../domain/tested-crate.ts";
import { isInProject, projectAsBuilt } from "../grading/cargo/project-files.ts";
import { gatherEvents } from "../runs/event-log.ts";
import { pointToStore, type Run } from "../runs/run.ts";
import { FolderStore } from "../store/folder-store.ts";
import { readAttempts, readTrials, type Trial } from "../store/results.ts";
import { readAgentWork } from "./agents/read-work.ts";
import { toTrajectory } from "./agents/trajectory.ts";
import { asJson, FORMATS } from "./formats/index.ts";
import { buildReport, type FullReport } from "./report.ts";

const OUR_FILES = /^(results|diverging_vector)\.json(\/|$)/i;
const TRAJECTORY = /^trajectory\.json(\/|$)/i;

export async function exportRun(run: Run): Promise<FullReport> {
  const { folder, manifest, records } = run;
  const trials = await readTrials(records, manifest);
  const files = new FolderStore(folder);
  const write = (path: string, content: Buffer | Iterable<string>) => files.put(path, content, { expendable: true });
  const writeReports = async (prefix: string, some: Trial[]) => {
    const fullReport = buildReport([{ ...run, trials: some }]);
    await write(`${prefix}usage.csv`, FORMATS.csv(fullReport));
    if (prefix === "") await write("leaderboard.html", await FORMATS.html(fullReport));
    // Last, since it marks the run's files as written.
    await write(`${prefix}report.md`, await FORMATS.markdown(fullReport));
    return fullReport;
  };

  const [modelFolder, programFolder] = [modelFolders(manifest), programFolders(manifest)];
  const manifests = new Map<string | undefined, Promise<string>>();
  // A program's record holds all its vectors, so it is read once and not for each trial.
  const readCargoManifest = (hash: string | undefined) => {
    const known = manifests.get(hash) ?? records.program(hash).then(cargoManifest);
    manifests.set(hash, known);
    return known;
  };
  await pointToStore(run);
  await gatherEvents(run);
  await records.throttled.map(trials, async ({ key, result }) => {
    const { model, info } = modelAndProgram(manifest, key);
    const isUntouched = result.status === "pending" && result.attempts === 0;
    if (isUntouched && model.kind !== "agent") return;
    const crate = `${modelFolder(key)}${programFolder[key.program]}/translated_rust_llm`;
    const attempts = await readAttempts(records, manifest, key);
    const work = await readAgentWork(run, { key, result }, attempts);
    if (model.kind === "agent" && work.some(({ steps }) => steps.length > 0)) {
      const id = `${manifest.id}/${trialId(key)}`;
      await write(`${crate}/trajectory.json`, asJson(toTrajectory({ id, model, result, work })));
    } else if (isUntouched) return;
    const { type, hash } = info;
    const program = type === "crate" && attempts.length > 0 ? await records.program(hash) : undefined;
    const testedCrate = program?.type === "crate" ? program.crate : undefined;
    const crateFiles = async ({ kind, files: own }: Submission, build?: BuildRecord): Promise<File[]> => {
      switch (kind) {
        case "file":
          return [...own, { path: "Cargo.toml", content: await readCargoManifest(hash) }];
        case "project":
          return projectAsBuilt(own, testedCrate ? corpusFiles(testedCrate, own) : build?.generated);
        case "mechanical":
        case "port":
          return own.filter(({ path }) => isInProject(path));
      }
    };
    const exportedFiles = async ({ submission, build }: SubmittedAttempt) => {
      const all = submission ? await crateFiles(submission, build) : [];
      return all.filter(({ path }) => !OUR_FILES.test(path) && !(model.kind === "agent" && TRAJECTORY.test(path)));
    };
    const submitted = attempts.filter(({ submission }) => submission);
    const last = submitted.pop();
    // An earlier export may have left files that the project has since dropped, and that cargo would build.
    for (const earlier of submitted.filter(({ submission }) => submission?.kind === "project")) {
      for (const { path } of await exportedFiles(earlier))
        await files.remove(`${crate}/${path}`).catch(() => undefined);
    }
    for (const file of last ? await exportedFiles(last) : []) await write(`${crate}/${file.path}`, bytesOf(file));
    await write(`${crate}/results.json`, asJson(result));
    const diverging = result.differential?.smallest?.vector;
    if (diverging) await write(`${crate}/diverging_vector.json`, diverging);
  });

  const byModel = groupBy(trials, ({ key }) => modelFolder(key));
  for (const [prefix, own] of byModel) if (prefix !== "") await writeReports(prefix, own);
  return writeReports("", trials);
}

/** What decides where each trial's crate goes. Names are compared without case, which some file systems ignore. */
type Layout = Pick<Manifest, "models" | "programs" | "settings">;

/** In the folder of each model and sample, and in the run's. */
const REPORTS = ["report.md", "usage.csv"];
const RUN_FOLDERS = ["records", "temporal", "owner"];
const RUN_ENTRIES = [...RUN_FOLDERS, ...REPORTS, "leaderboard.html", "events.jsonl", "store.json"];

/** One model and one sample keep llm_translation's layout. Otherwise each pair has such a folder of its own. */
export function modelFolders({ models, settings: { samples } }: Layout): (key: TrialKey) => string {
  const names = models.map(toFolderName);
  // With a sample's number added no name is a file's. The run's folders count even so: a resume must not move a crate.
  const clashes = repeatedIn([...names, ...(samples > 1 ? RUN_FOLDERS : RUN_ENTRIES)]);
  const numbered = numberer(names.filter((name) => !clashes(name)));
  const distinct = names.map((name, index) => (clashes(name) ? numbered(name, index + 1) : name));
  if (samples > 1) return ({ model, sample }) => `${distinct[model]}_sample-${sample}/`;
  return ({ model }) => (models.length > 1 ? `${distinct[model]}/` : "");
}

/** By program, below its model's folder. Namesakes go under their collections. */
export function programFolders({ models, programs, settings }: Layout): string[] {
  const repeated = repeatedIn(programs.map(({ name }) => name));
  const paths = programs.map(({ name, collection }) =>
    (repeated(name) ? [...collection.split("/").filter(Boolean), name] : [name]).map(asOneFolder),
  );
  const reserved = models.length === 1 && settings.samples === 1 ? RUN_ENTRIES : REPORTS;
  const tops = [...new Set(paths.map(([top = ""]) => top))];
  const numbered = numberer(tops);
  const clashing = tops.filter((top) => reserved.includes(top.toLowerCase()));
  const renamed = new Map(clashing.map((top) => [top, numbered(top, 1)]));
  return paths.map(([top = "", ...below]) => [renamed.get(top) ?? top, ...below].join("/"));
}

/** A run may be anyone's, and so may have names that no corpus gives. */
function asOneFolder(name: string): string {
  return ["", ".", ".."].includes(name) ? "_" : name.replaceAll("/", "_");
}

function repeatedIn(names: string[]): (name: string) => boolean {
  const counts = new Map<string, number>();
  for (const name of names) counts.set(name.toLowerCase(), (counts.get(name.toLowerCase()) ?? 0) + 1);
  return (name) => (counts.get(name.toLowerCase()) ?? 0) > 1;
}

/** Gives `name_N`, with the first N from `first` on that is neither in `inUse` nor given before. */
function numberer(inUse: string[]): (name: string, first: number) => string {
  const taken = new Set(inUse.map((name) => name.toLowerCase()));
  return (name, first) => {
    let number = first;
    while (taken.has(`${name}_${number}`.toLowerCase())) number++;
    taken.add(`${name}_${number}`.toLowerCase());
    return `${name}_${number}`;
  };
}
