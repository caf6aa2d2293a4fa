/** Where each trial's crate goes in a run's folder. Names are compared without case, which some file systems ignore. */
import type { Manifest } from "../domain/manifest.ts";
import { toFolderName } from "../domain/calls/model.ts";
import type { TrialKey } from "../domain/refs.ts";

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
