const SHARE_OF_LIMIT = 0.1;
const TIMES_THE_C = 10;
const LEAST_SECS = 1;

/**
 * The time limit for the rest of an attempt that a time-out has already failed. What runs out of it is "not run".
 * `cMicros` is the C's CPU time.
 */
export function shortLimitSecs(fullSecs: number, cMicros = 0): number {
  const secs = Math.max(LEAST_SECS, SHARE_OF_LIMIT * fullSecs, (TIMES_THE_C * cMicros) / 1e6);
  return Math.min(fullSecs, Math.round(10 * secs) / 10);
}
