/** The flags that only `bench add` takes. They describe one program, so bench.toml has none of them. */
import { split } from "shlex";
import { z } from "zod";
import { count, text } from "../config/values.ts";
import { UsageError } from "../domain/fault.ts";

const AddFlags = z.object({
  to: z.string({ error: "must name the corpus's folder, which need not exist yet" }).pipe(text),
  inputs: text.optional(),
  args: z.array(z.string()).default([]),
  workload: z.array(z.string()).default([]),
  files: text.optional(),
  /** False for `--no-test`. */
  test: z.union([z.literal(false), text], { error: "must be a command. To run no tests, give --no-test" }).optional(),
  exactStderr: z.boolean().default(false),
  grow: count(5000, 0).default(100),
  cflags: z.string().default(""),
  binary: text.optional(),
  library: text.regex(/^\w[\w.+-]*$/, "must be a library's name, such as z or libz").optional(),
  build: text.optional(),
  name: text.regex(/^[^/\\\0]+$/, "must be a folder's name, with no slash").optional(),
});

export type AddOptions = ReturnType<typeof addOptions>;

/** `args` and `workload` have one list of words for each use of the flag. */
export function addOptions(flags: Record<string, unknown>) {
  const parsed = AddFlags.safeParse(flags);
  if (!parsed.success) {
    throw new UsageError(parsed.error.issues.map(({ path, message }) => `--${String(path[0])} ${message}.`).join("\n"));
  }
  const { args, workload, cflags, ...rest } = parsed.data;
  return {
    ...rest,
    args: args.map((each) => splitWords("--args", each)),
    workload: workload.map((each) => splitWords("--workload", each)),
    cflags: splitWords("--cflags", cflags),
  };
}

/** With a shell's quotes and backslashes. Nothing is expanded. */
function splitWords(flag: string, value: string): string[] {
  try {
    return split(value);
  } catch {
    throw new UsageError(`${flag} has an open quote or a last backslash: ${value}`);
  }
}
