import { z } from "zod";
import { TranslationResult, TrialNames } from "./result.ts";

const Step = {
  ...TrialNames.shape,
  step: z.enum(["check", "translate", "build", "test", "score"]),
  attempt: z.number().optional(),
};

/** What a run reports while it goes. */
export const RunEvent = z.discriminatedUnion("type", [
  z.object({ type: z.literal("step_started"), ...Step }),
  z.object({ type: z.literal("step_finished"), ...Step, secs: z.number() }),
  /** The step could not finish and will be tried again. This uses up no attempt. */
  z.object({ type: z.literal("step_waiting"), ...Step, reason: z.string(), secs: z.number() }),
  z.object({
    type: z.literal("model_called"),
    ...TrialNames.shape,
    attempt: z.number(),
    secs: z.number(),
    served_model: z.string().optional(),
    finish: z.string(),
    input_tokens: z.number().optional(),
    output_tokens: z.number().optional(),
    cost_usd: z.number().nullable(),
  }),
  z.object({ type: z.literal("trial_ended"), result: TranslationResult, secs: z.number().optional() }),
  z.object({ type: z.literal("notice"), message: z.string() }),
]);
export type RunEvent = z.infer<typeof RunEvent>;

/** Tells the user something on the way, such as that a slow piece of set-up has begun. */
export type Notify = (message: string) => void;
