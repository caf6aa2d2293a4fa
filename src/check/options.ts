/** The flags that only `bench check` takes. */
import { z } from "zod";
import { toFlag } from "../config/options.ts";
import { seconds, text } from "../config/values.ts";
import { UsageError } from "../domain/fault.ts";

const CheckFlags = z.object({
  package: text.optional(),
  features: text.optional(),
  defaultFeatures: z.boolean().default(true),
  bin: text.optional(),
  search: seconds.optional(),
  vector: text.optional(),
  acceptedDifferences: text.optional(),
  findings: text.optional(),
});
export type CheckOptions = z.infer<typeof CheckFlags>;

export function checkOptions(flags: Record<string, unknown>): CheckOptions {
  const parsed = CheckFlags.safeParse(flags);
  if (!parsed.success) {
    const messages = parsed.error.issues.map(({ path, message }) => `${toFlag(String(path[0]))} ${message}.`);
    throw new UsageError(messages.join("\n"));
  }
  const [first, second] = ["vector", "search", "differential"].filter((key) => flags[key] !== undefined);
  if (second) throw new UsageError(`--${first} and --${second} each say which inputs are tried. Give one of them.`);
  return parsed.data;
}
