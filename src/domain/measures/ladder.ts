/** Four rungs, each from 0 to 100, or null where it was not measured. */
import { z } from "zod";

const Rung = z.number().nullable();
export const Ladder = z.object({ builds: Rung, behaves: Rung, idiomatic: Rung, fast: Rung });
export type Ladder = z.infer<typeof Ladder>;
export const RUNGS = Ladder.keyof().options;

/** Why each rung that is null, or a measure that was asked for and is absent, was not measured. */
export const NotMeasured = z.partialRecord(z.enum([...RUNGS, "differential", "safety", "memory_errors"]), z.string());
export type NotMeasured = z.infer<typeof NotMeasured>;
