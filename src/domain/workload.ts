/** A run that a user gives to measure speed on. It has no stored answer, and no contestant is told of it. */
import { quote } from "shlex";
import { z } from "zod";
import { FileContent, VectorFile } from "./vector-files.ts";

export const Workload = z.object({
  /** Its folder's name. */
  name: z.string(),
  client: z.string().optional(),
  argv: z.array(z.string()),
  stdin: FileContent.optional(),
  files: z.array(VectorFile),
});
export type Workload = z.infer<typeof Workload>;

/** Of all a program's workloads. A box holds a run's input twice, and its output twice. */
export const MOST_WORKLOAD_MIB = 128;

export function describeWorkload({ name, client, argv }: Workload): string {
  const words = [...(client === undefined ? [] : [client]), ...argv].map(quote).join(" ");
  return `workload ${name}${words && ` (${words})`}`;
}
