/** Reads what the checked builds of the C say on standard error. */
import { excerpt } from "../../domain/text/display.ts";

/** What a sanitizer says of one place in the C. */
export interface Finding {
  /** As `src/main.c:12`, relative to `test_case/`. */
  place: string;
  /** Such as `signed integer overflow: …` or `heap-buffer-overflow`. */
  what: string;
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
