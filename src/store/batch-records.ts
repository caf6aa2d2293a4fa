/** A run's batches. Each fact has a file of its own that is written once, so no late writer can undo one. */
import { z } from "zod";
import {
  type Batch,
  batchedModels,
  BatchIntent,
  BatchOutcome,
  SentRequest,
  WantedReply,
} from "../domain/calls/batch.ts";
import type { Manifest } from "../domain/manifest.ts";
import { trialId, type TrialKey } from "../domain/refs.ts";
import { getJson, type Store } from "./store.ts";
import type { RunRecords } from "./run-records.ts";

const modelFolder = (model: number) => `records/batches/m${model}`;
const batchKey = ({ model, number }: Pick<Batch, "model" | "number">, fact: string) =>
  `${modelFolder(model)}/${number}.${fact}`;
const requestsKey = ({ model, token }: Batch) => `${modelFolder(model)}/requests-${token}.json`;
const wantedKey = (key: TrialKey) => `${modelFolder(key.model)}/wanted/${trialId(key)}.json`;

export class BatchRecords {
  private readonly store: Store;

  constructor(private readonly records: RunRecords) {
    this.store = records.store;
  }

  async ofRun(manifest: Manifest): Promise<Batch[]> {
    return (await Promise.all(batchedModels(manifest).map((model) => this.ofModel(model)))).flat();
  }

  /** The oldest first. */
  async ofModel(model: number): Promise<Batch[]> {
    const names = await this.store.list(modelFolder(model));
    const numbers = names.flatMap((name) => /^(\d+)\.intent\.json$/.exec(name)?.[1] ?? []).map(Number);
    const read = async (number: number): Promise<Batch[]> => {
      const place = { model, number };
      const intent = await getJson(this.store, batchKey(place, "intent.json"), BatchIntent);
      const id = (await this.store.get(batchKey(place, "id")))?.toString();
      const outcome = await getJson(this.store, batchKey(place, "outcome.json"), BatchOutcome);
      const [isCancelled, isCleared] = ["cancelled", "cleared"].map((mark) => names.includes(`${number}.${mark}`));
      return intent ? [{ ...intent, ...place, id, outcome, isCancelled, isCleared }] : [];
    };
    const batches = await this.records.throttled.map(numbers, read);
    return batches.flat().sort((a, b) => a.number - b.number);
  }

  /** Says whether the batch's number was free. Of workers that race for it, only one may send a batch. */
  async claim(batch: Batch, requests: SentRequest[]): Promise<boolean> {
    await this.store.put(requestsKey(batch), JSON.stringify(requests));
    const isOurs = await this.store.putNew(batchKey(batch, "intent.json"), JSON.stringify(BatchIntent.parse(batch)));
    if (!isOurs) await this.store.remove(requestsKey(batch));
    return isOurs;
  }

  async requests(batch: Batch): Promise<SentRequest[]> {
    const requests = await getJson(this.store, requestsKey(batch), z.array(SentRequest));
    if (!requests) throw new Error(`${this.store.location}/${requestsKey(batch)} is missing.`);
    return requests;
  }

  async putId(batch: Batch, id: string): Promise<void> {
    await this.store.putNew(batchKey(batch, "id"), id);
  }

  async markCancelled(batch: Batch): Promise<void> {
    await this.store.putNew(batchKey(batch, "cancelled"), "");
  }

  async markCleared(batch: Batch): Promise<void> {
    await this.store.putNew(batchKey(batch, "cleared"), "");
  }

  async isClosed(batch: Batch): Promise<boolean> {
    return (await this.store.get(batchKey(batch, "outcome.json"))) !== undefined;
  }

  /** Its replies' records hold the prompts from now on. */
  async close(batch: Batch, outcome: BatchOutcome): Promise<void> {
    await this.store.putNew(batchKey(batch, "outcome.json"), JSON.stringify(outcome));
    await this.store.remove(requestsKey(batch));
  }

  /** For messages. */
  pathOf(batch: Batch): string {
    return `${this.store.location}/${batchKey(batch, "*")}`;
  }

  /** A new one, unless the launch has asked for this very reply before. */
  async wanted(at: WantedReply["at"], launch: string): Promise<WantedReply> {
    const stored = await getJson(this.store, wantedKey(at), WantedReply);
    const fresh = { at, launch, failedIn: [] };
    if (stored?.at.round !== at.round || stored.at.attempt !== at.attempt) return fresh;
    if (stored.launch === launch) return stored;
    // It is paid for, so the search for a higher limit goes on.
    return stored.cutReply ? { ...fresh, cutReply: stored.cutReply, lowerLimit: stored.lowerLimit } : fresh;
  }

  putWanted(wanted: WantedReply): Promise<void> {
    return this.store.put(wantedKey(wanted.at), JSON.stringify(WantedReply.parse(wanted)));
  }

  removeWanted(key: TrialKey): Promise<void> {
    return this.store.remove(wantedKey(key));
  }

  /** In the order in which trials run: every program once, then the next sample. */
  async allWanted(model: number, launch: string): Promise<WantedReply[]> {
    const folder = `${modelFolder(model)}/wanted`;
    const read = (name: string) => getJson(this.store, `${folder}/${name}`, WantedReply);
    const all = await this.records.throttled.map(await this.store.list(folder), read);
    return all
      .flatMap((wanted) => (wanted?.launch === launch ? [wanted] : []))
      .sort((a, b) => a.at.sample - b.at.sample || a.at.program - b.at.program);
  }
}
