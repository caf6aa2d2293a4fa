/** What was last made of a port, for a check of the same files. An edit replaces it, so the cache does not grow. */
import { z } from "zod";
import { fingerprint } from "../../store/hash.ts";
import type { Grader } from "../grader.ts";

export class LastAnswers {
  /** `port` says whose answers they are. `inputs` is the hash of all that its build is given. */
  constructor(
    private readonly grader: Grader,
    private readonly port: unknown,
    private readonly inputs: string,
  ) {}

  /** `more` is whatever else the answer depends on. */
  to<Value>(question: string, schema: z.ZodType<Value>, more?: unknown) {
    const { grader } = this;
    const [place, inputs] = [[this.port, question], fingerprint([this.inputs, more ?? null])];
    const Kept = z.object({ inputs: z.string(), value: z.unknown() });
    return {
      async find(): Promise<Value | undefined> {
        const content = await grader.fromCache("ports", place);
        const kept = content && Kept.parse(JSON.parse(content.toString()));
        return kept?.inputs === inputs ? schema.parse(kept.value) : undefined;
      },
      async keep(value: Value): Promise<void> {
        await grader.cachedJson("ports", place, Kept, () => Promise.resolve({ inputs, value }), { afresh: true });
      },
    };
  }
}
