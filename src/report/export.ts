/** Writes what people open in a run's folder. All of it comes from the store, and can be written again at any time. */
import { cargoManifest, rootFileOf } from "../domain/crate.ts";
import { bytesOf } from "../domain/files.ts";
import { groupBy } from "../domain/grouping.ts";
import { modelAndProgram } from "../domain/manifest.ts";
import type { TrialKey } from "../domain/refs.ts";
import { gatherEvents } from "../runs/event-log.ts";
import { pointToStore, type Run } from "../runs/run.ts";
import { FolderStore } from "../store/folder-store.ts";
import { readTrials, type Trial } from "../store/results.ts";
import { modelFolders, programFolders } from "./folder-names.ts";
import { asJson, FORMATS } from "./formats/index.ts";
import { type FullReport, buildReport } from "./report.ts";

export async function exportRun(run: Run): Promise<FullReport> {
  const { folder, manifest, records } = run;
  const trials = await readTrials(records, manifest);
  const files = new FolderStore(folder);
  const write = (path: string, content: Buffer | string) => files.put(path, content, { expendable: true });
  const writeReports = async (prefix: string, some: Trial[]) => {
    const fullReport = buildReport([{ ...run, trials: some }]);
    await write(`${prefix}usage.csv`, FORMATS.csv(fullReport));
    if (prefix === "") await write("leaderboard.html", await FORMATS.html(fullReport));
    // Last, since it marks the run's files as written.
    await write(`${prefix}report.md`, FORMATS.markdown(fullReport));
    return fullReport;
  };

  const [modelFolder, programFolder] = [modelFolders(manifest), programFolders(manifest)];
  const libraries = new Map<number, Promise<string | undefined>>();
  const libraryOf = (key: TrialKey) => {
    const { type, hash } = modelAndProgram(manifest, key).info;
    const read = async () => (type === "library" ? (await records.program(hash)).runner?.library : undefined);
    if (!libraries.has(key.program)) libraries.set(key.program, read());
    return libraries.get(key.program);
  };
  await pointToStore(run);
  await gatherEvents(run);
  await records.throttled.map(trials, async ({ key, result }) => {
    if (result.status === "pending" && result.attempts === 0) return;
    const crate = `${modelFolder(key)}${programFolder[key.program]}/translated_rust_llm`;
    await write(`${crate}/results.json`, asJson(result));
    const diverging = result.differential?.smallest?.vector;
    if (diverging) await write(`${crate}/diverging_vector.json`, diverging);
    const code = (await records.attempts(key)).findLast(({ reply }) => reply.code !== undefined)?.reply.code;
    if (code === undefined) return;
    const { model, info } = modelAndProgram(manifest, key);
    if (model.provider === "baseline") {
      for (const file of (await records.program(info.hash)).mechanical ?? [])
        await write(`${crate}/${file.path}`, bytesOf(file));
      return;
    }
    await write(`${crate}/${rootFileOf(result.type)}`, code);
    await write(`${crate}/Cargo.toml`, cargoManifest(await libraryOf(key)));
  });

  const byModel = groupBy(trials, ({ key }) => modelFolder(key));
  for (const [prefix, own] of byModel) if (prefix !== "") await writeReports(prefix, own);
  return writeReports("", trials);
}
