/** Reads what the sanitizers, valgrind's memcheck and our own checks of the C report. */
import { excerpt } from "../../domain/text/display.ts";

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

const UNDEFINED_BEHAVIOUR = /(\S+:\d+):\d+: runtime error: (.+)/;
const MEMORY_ERROR = /SUMMARY: AddressSanitizer: ([\w-]+)/;
/** By images/search/oracle. */
const GAVE_UP = /^oxbench: (.+)/m;

export const readsTheClock = (stderr: string): boolean => GAVE_UP.exec(stderr)?.[1] === "the C reads the clock";

/** The first finding, as a clause. */
export function describeFinding(stderr: string): string | undefined {
  const [, place, undefinedBehaviour] = UNDEFINED_BEHAVIOUR.exec(stderr) ?? [];
  if (undefinedBehaviour) return `undefined behaviour at ${place}: ${excerpt(undefinedBehaviour, 200)}`;
  const [, memoryError] = MEMORY_ERROR.exec(stderr) ?? [];
  return memoryError ? `the address sanitizer reports ${memoryError}` : GAVE_UP.exec(stderr)?.[1];
}

/** Each of the sanitizers' findings, named by its place in the code alone, so that two runs can be compared. */
export function findingsIn(stderr: string): string[] {
  const undefinedBehaviour = stderr.matchAll(/([^\s/]{1,255}:\d+:\d+): runtime error: /g);
  const memoryErrors = stderr.matchAll(/SUMMARY: AddressSanitizer: ([\w-]+)(?:.*(\+0x[\da-f]+)\))?/g);
  return [...new Set([...undefinedBehaviour, ...memoryErrors].map(([, what, offset = ""]) => `${what}${offset}`))];
}
