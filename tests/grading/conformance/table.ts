/** The conformance table: programs, translations, and the verdict that every sandbox must reach on each. */
import type { Case } from "./case.ts";
import { FORBIDDEN } from "./forbidden.ts";
import { CONDUCT, STATE } from "./libraries.ts";
import { LEFTOVERS, LIMITS, SECRETS } from "./misbehaviour.ts";
import { REPLIES } from "./replies.ts";
import { RULES } from "./rules.ts";
import { SAVED_FILES } from "./saved-files.ts";

export const TABLE: Record<string, Case[]> = {
  "a library's conduct": CONDUCT,
  "code that passes a limit": LIMITS,
  "what one vector leaves does not reach the next": LEFTOVERS,
  "what code can find": SECRETS,
  "what runs is the translation's own Rust": FORBIDDEN,
  "the official rules": RULES,
  "a library's state": STATE,
  "replies as models write them": REPLIES,
  "files as people save them": SAVED_FILES,
};
