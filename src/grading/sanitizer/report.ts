/** Reads the logs of the address sanitizer and of valgrind's memcheck. */

/** These say that the sanitized build needs more room than it had, which is no fault in the use of memory. */
const LIMITS = /^(stack-overflow|out-of-memory|allocation-size-too-big|calloc-overflow|rss-limit-exceeded)$/;

/** The sanitizer's own name for the error, such as `heap-use-after-free`. */
export function errorKindIn(log: string): string | undefined {
  const kind = /^SUMMARY: AddressSanitizer: ([\w-]+)/m.exec(log)?.[1];
  return kind === undefined || LIMITS.test(kind) ? undefined : kind;
}

/** Only a misuse of a block on the heap counts: memcheck can mistake a large frame for a stray access to the stack. */
const MISUSE_OF_A_BLOCK =
  /^==\d+== Invalid (read|write|free).*\n(?:==\d+== {4}.*\n)*==\d+== {2}Address .* block of size .* (alloc|free)'d/m;

/** Named as the address sanitizer would name it. */
export function memcheckKindIn(log: string): string | undefined {
  const [, access, block] = MISUSE_OF_A_BLOCK.exec(log) ?? [];
  if (access === undefined) return undefined;
  if (access === "free") return block === "free" ? "double-free" : "bad-free";
  return block === "free" ? "heap-use-after-free" : "heap-buffer-overflow";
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
