/** A test may be given arguments or input and pay them no heed. New inputs then try nothing unseen. */
import { groupBy } from "../../domain/lists.ts";
import type { Vector } from "../../domain/vector.ts";

/** For each input that can be traced, a text that stands for the way that it takes through the library. */
export type TraceWays = (inputs: Vector[]) => Promise<string[]>;

const answerOf = ({ stdout, rc, changes = [] }: Vector) =>
  JSON.stringify([stdout.base64 ?? stdout.pattern, rc, changes]);

/** Less those of each client that gives one answer, by one way through the library, whatever it is given. */
export async function withoutIgnored(fresh: Vector[], own: Vector[], trace?: TraceWays): Promise<Vector[]> {
  const ignoring = new Set<string | undefined>();
  for (const [client, vectors] of groupBy(fresh, (vector) => vector.client)) {
    const all = [...own.filter((vector) => vector.client === client), ...vectors];
    if (client === undefined || new Set(all.map(answerOf)).size > 1) continue;
    if (new Set(await trace?.(all)).size <= 1) ignoring.add(client);
  }
  return fresh.filter(({ client }) => !ignoring.has(client));
}
