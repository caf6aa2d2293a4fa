/** Reads the address sanitizer's log. */

/** These say that the sanitized build needs more room than it had, which is no fault in the use of memory. */
const LIMITS = /^(stack-overflow|out-of-memory|allocation-size-too-big|calloc-overflow|rss-limit-exceeded)$/;

/** The sanitizer's own name for the error, such as `heap-use-after-free`. */
export function errorKindIn(log: string): string | undefined {
  const kind = /^SUMMARY: AddressSanitizer: ([\w-]+)/m.exec(log)?.[1];
  return kind === undefined || LIMITS.test(kind) ? undefined : kind;
}

/** The innermost line of the translation's own files in the stack of the error, as `src/main.rs:12`. */
export function errorPlaceIn(log: string, work: string): string | undefined {
  // Later stacks say where the memory was allocated and freed.
  const [stack = ""] = /(?:^ +#\d+ .*\n)+/m.exec(log) ?? [];
  const paths = [...stack.matchAll(/ (\/\S+\.rs:\d+)/g)].map(([, path = ""]) => path);
  const folders = [`${work}/crate/`, `${work}/project/`];
  const own = paths.flatMap((path) => folders.filter((f) => path.startsWith(f)).map((f) => path.slice(f.length)));
  return own[0];
}
