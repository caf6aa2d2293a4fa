/** Some agents cannot resume without a prompt. They are given this one, and their model never sees it. */
import type { AgentRequest } from "../domain/agents/conversation.ts";
import { z } from "zod";

export const RESUME_MESSAGE = "[oxbench: resumed after an interruption]";

const ResumeMessage = z.object({
  role: z.literal("user"),
  content: z.union([z.literal(RESUME_MESSAGE), z.tuple([z.object({ text: z.literal(RESUME_MESSAGE) })])]),
});

/** The request as it would have been without the interruptions. */
export function withoutResumeMessages(request: AgentRequest): AgentRequest {
  return { ...request, items: request.items.filter((item) => !ResumeMessage.safeParse(item).success) };
}
