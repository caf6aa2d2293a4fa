/** Reads the calls that gave no reply but may be billed. */
import type { Manifest } from "../domain/manifest.ts";
import { trialId } from "../domain/refs.ts";
import { getLiveness } from "../host/processes.ts";
import { AgentRecords } from "./agent-records.ts";
import { readEarlierLostTotals } from "./migrate/lost-totals.ts";
import type { RunRecords } from "./run-records.ts";
import { type Balance, type LostCall, type Reservation, SpendRecords } from "./spend-records.ts";

/**
 * Those that a worker gave up, and those that a dead worker had reserved. `isOver` says of a trial that no call of it
 * can be in flight any more, whatever has become of its worker.
 */
export async function readLostCalls(
  records: RunRecords,
  manifest: Manifest,
  isOver: (trial: string) => boolean,
): Promise<LostCall[]> {
  const spend = new SpendRecords(records.store);
  // In this order, since a worker stores a lost call before it takes the reservation back.
  const balances = [...(await spend.balances()).values()];
  const givenUp = await spend.lostCalls();
  const counted = new Set(givenUp.map(({ reservation }) => reservation));
  const left = balances.flatMap(({ reservations, worker }) =>
    reservations.filter(({ id, at }) => !counted.has(id) && (isOver(trialId(at)) || hasDied(worker))),
  );
  const unanswered = await records.throttled.map(left, async (reservation) =>
    (await hasStoredReply(records, reservation)) ? [] : [{ trial: trialId(reservation.at), usd: reservation.usd }],
  );
  return [...givenUp, ...unanswered.flat(), ...(await readEarlierLostTotals(records.store, manifest))];
}

function hasDied(worker: Balance["worker"]): boolean {
  if (!worker) return true;
  const liveness = getLiveness(worker.process);
  return liveness === "elsewhere" ? Date.now() > worker.until : liveness === "dead";
}

/** Its worker may have died just after storing it. A reply that was bought again names another reservation. */
async function hasStoredReply(records: RunRecords, { id, at }: Reservation): Promise<boolean> {
  const reading =
    at.number === undefined ? records.step(at, "reply") : new AgentRecords(records.store).answer(at, at.number);
  return (await reading.catch(() => undefined))?.reservation === id;
}
