/** Everything besides its input that the C's answer may depend on. images/search/oracle varies or notes each. */
import { z } from "zod";

interface Traits {
  /** Completes "its answer depends on …". */
  what: string;
  /** A choice of the C library's. A user's own samples stand as glibc answers them. */
  isChoice?: true;
  /** No vector can rest on it, or to pass the vectors is no promise that a translation has copied it. */
  isNeverCopied?: true;
  /** It differs between two runs even where nothing is varied. */
  variesByRun?: true;
  /** How many other runs it takes to show, where one is too few. */
  runs?: number;
}

/** A toss of a coin comes out the same in all these runs once in 16,000 inputs. */
export const TOSSES = 14;

/** The date is first, since the others are tried on a made-up one. */
const TABLE = {
  date: { what: "the date", isNeverCopied: true, runs: TOSSES },
  elapsed: { what: "the time or the memory that the run takes", isNeverCopied: true, variesByRun: true },
  process: { what: "a process id", isNeverCopied: true, variesByRun: true, runs: TOSSES },
  chance: { what: "chance", isNeverCopied: true, variesByRun: true, runs: TOSSES },
  temporary: { what: "a random temporary name", isNeverCopied: true, variesByRun: true },
  threads: { what: "the order in which threads run", isNeverCopied: true, variesByRun: true, runs: 4 },
  user: { what: "the user or the group that runs it" },
  machine: { what: "the machine's name, processors or limits", runs: 2 },
  locale: { what: "a locale or a time zone that a machine may lack" },
  variables: { what: "HOME, PATH or TMPDIR" },
  folder: { what: "the absolute path of the working folder or of the program" },
  inodes: { what: "a file's inode or blocks, or the time at which the run made it" },
  listing: { what: "the order in which a folder is listed", runs: 2 },
  outside: { what: "a file outside the run folder" },
  strays: { what: "memory past the end of a block" },
  // An unstable sort keeps a few ties in order.
  ties: { what: "ties in qsort or bsearch", isChoice: true, isNeverCopied: true },
  differences: { what: "the size of strcmp's result", isChoice: true },
  rand: { what: "the C library's random numbers", isChoice: true },
  empty: { what: "what malloc(0) gives", isChoice: true },
  wording: { what: "the words of the C library's own messages", isChoice: true },
} satisfies Record<string, Traits>;

export type Influence = keyof typeof TABLE;
export const INFLUENCES = Object.keys(TABLE) as Influence[];
export const Influence = z.enum(INFLUENCES);

export const traitsOf = (influence: Influence): Traits => TABLE[influence];
