/** The engine's runs are not audited, so a translation that is able to start or load other code runs each input again. */
import pLimit from "p-limit";
import { pickInputs } from "../../search/batches.ts";
import { SENT_AHEAD } from "../../vectors/judge.ts";
import { observe } from "../../vectors/observe.ts";
import { mayReachUsersFiles } from "../inputs/core.ts";
import type { PortAndOriginal } from "./confirm.ts";
import type { AnsweredBatch } from "./suspects.ts";

const PICKED_AT_ONCE = 256;

/** What it does goes into its audit log, which `whyForbiddenOnNewInputs` judges. `seconds` cuts it short. */
export async function auditBatch(
  { source, underTest, limitSecs, inC, inClean }: PortAndOriginal,
  { batch, seeds }: AnsweredBatch,
  all: number[],
  seconds = Infinity,
): Promise<void> {
  const ends = Date.now() + 1000 * seconds;
  const harness = { ...source.harness, timeoutSecs: limitSecs };
  for (let start = 0; start < all.length && Date.now() < ends; start += PICKED_AT_ONCE) {
    const indices = all.slice(start, start + PICKED_AT_ONCE);
    const inputs = await inC((box) => pickInputs(box, { batch, indices }, seeds));
    await inClean((box) =>
      pLimit(SENT_AHEAD).map(inputs.values(), async (input) => {
        if (!mayReachUsersFiles(box, source.own, input)) await observe(box, harness, underTest, input);
      }),
    );
  }
}
