import { setTimeout as sleep } from "node:timers/promises";
import { modelAndProgram } from "../domain/manifest.ts";
import type { ReplyRecord } from "../domain/records.ts";
import { trialId, type AttemptRef } from "../domain/refs.ts";
import { translatorOf } from "../domain/translator.ts";
import { SingleFlight } from "../host/single-flight.ts";
import { UnsavedReplies } from "../models/unsaved-replies.ts";
import { machineCache } from "../store/machine-cache.ts";
import type { ClientFor } from "../translators/clients.ts";
import { readReply } from "../translators/replies/read-reply.ts";
import { step } from "./activity.ts";
import { Buyer, promptOf } from "./buyer.ts";
import type { OpenRun } from "./open-runs.ts";
import type { WorkerContext } from "./worker-context.ts";

export interface Translated {
  hasCode: boolean;
  /** No further attempt can follow: the replies have run out, or the prompt does not fit the model. */
  last: boolean;
}

/** Storing a paid reply is not left to Temporal alone, whose database may be on the disk that has just filled up. */
const STORE_TRIES = 20;

export function translatingActivities(workerContext: WorkerContext, clientFor: ClientFor) {
  const buyer = new Buyer(clientFor, workerContext);
  const unsaved = new UnsavedReplies(machineCache());
  // Temporal may give a call up for dead and send it again. On the same worker the second then joins the first.
  const calls = new SingleFlight<ReplyRecord>();

  async function bought(run: OpenRun, at: AttemptRef, call: string, signal: AbortSignal): Promise<ReplyRecord> {
    const program = await run.program(modelAndProgram(run.manifest, at).info.hash);
    const stored = await run.records.step(at, "reply");
    if (stored) return stored;
    const waiting = await unsaved.find(call);
    const reply = waiting ?? (await buyer.buy(run, at, program, signal));
    for (let tries = 1; ; tries++) {
      try {
        const record = await run.records.putStep(at, "reply", readReply(reply, program));
        if (waiting || tries > 1) await unsaved.forget(call);
        return record;
      } catch (error) {
        if (tries === 1) await unsaved.keep(call, reply);
        if (tries === STORE_TRIES) throw error;
        await sleep(500, undefined, { signal: workerContext.stopping });
      }
    }
  }

  return {
    translate: step(workerContext, "translate", async (run, at: AttemptRef, signal): Promise<Translated> => {
      const { model, info } = modelAndProgram(run.manifest, at);
      const recordedOnly = !translatorOf(model).isCalled || run.manifest.regradeOf !== undefined;
      const replies = (recordedOnly || at.round === 1 ? await run.records.recordedReplies(at) : undefined) ?? [];
      const recordedReply = replies[at.attempt - 1];
      if (!recordedReply && recordedOnly) return { hasCode: false, last: true };

      let record: ReplyRecord;
      if (recordedReply) {
        const program = await run.program(info.hash);
        const prompt = recordedReply.prompt ?? (await promptOf(run, at, program));
        record = await run.records.putStep(at, "reply", readReply({ ...recordedReply, prompt }, program));
      } else {
        const call = `${at.run.id}/${trialId(at)}/${at.round}-${at.attempt}`;
        record = await calls.share(call, () => bought(run, at, call, signal));
      }
      const last = recordedOnly ? at.attempt === replies.length : record.response.finish === "context_length";
      return { hasCode: record.code !== undefined, last };
    }),
  };
}
export type TranslatingActivities = ReturnType<typeof translatingActivities>;
