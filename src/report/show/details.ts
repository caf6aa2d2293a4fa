/** What `bench show` prints of a trial only when it is asked to, attempt by attempt. */
import { lastSubmission, type SubmittedAttempt } from "../../domain/submission.ts";
import type { AgentWork } from "../agents/steps.ts";
import { attemptTitle } from "../words/agent-steps.ts";
import { changeStory, codeInFull, fileList } from "./code.ts";
import { agentStory, callsStory, isFolder, promptStory, replyStory } from "./conversation.ts";
import { gradingStory } from "./grading.ts";

export interface Details {
  code: boolean;
  prompts: boolean;
  steps: boolean;
  /** Every attempt's errors, vectors and measures. */
  grading: boolean;
}

/** `work` is an agent's, attempt by attempt, and then that of an attempt that has not ended. */
export function detailsOfTrial(attempts: SubmittedAttempt[], work: AgentWork[], wanted: Details): string[] {
  const last = lastSubmission(attempts);
  return [
    ...attempts.flatMap((attempt, index) =>
      section(attemptTitle(attempt), [
        ...conversationOf(attempt, index > 0 ? attempts[0] : undefined, work[index], wanted),
        ...(wanted.code ? codeOf(attempt, attempts.slice(0, index), attempt.submission === last, wanted) : []),
        ...(wanted.grading ? gradingStory(attempt) : []),
      ]),
    ),
    ...work.slice(attempts.length).flatMap((unfinished) => section(attemptTitle(unfinished), agentStory(unfinished))),
    ...section("The last code", wanted.code && last ? codeInFull(last) : []),
  ];
}

const section = (title: string, parts: string[]): string[] => (parts.some(Boolean) ? [`## ${title}`, ...parts] : []);

function conversationOf(
  { reply, submission }: SubmittedAttempt,
  first: SubmittedAttempt | undefined,
  work: AgentWork | undefined,
  wanted: Details,
): string[] {
  // An agent's steps show its task, as the agent passed it on.
  const prompt = wanted.prompts && !work?.steps.length ? promptStory(reply, first?.reply) : [];
  if (work) return [...callsStory(reply), ...prompt, ...agentStory(work), submission ? "" : "It left no code."];
  if (!wanted.prompts || reply.agent) return prompt;
  return [...prompt, ...replyStory(reply), submission || reply.timedOut ? "" : "No code was found in it."];
}

function codeOf(
  { reply, submission }: SubmittedAttempt,
  earlier: SubmittedAttempt[],
  isLast: boolean,
  wanted: Details,
) {
  if (!submission) return [];
  const before = lastSubmission(earlier);
  const listed = wanted.grading && submission.kind === "project" ? fileList(submission) : [];
  if (before) return [...listed, "### Change from the last code", ...changeStory(before, submission)];
  // Its errors are about to be shown, and no reply holds the code that they are about.
  return wanted.grading && isFolder(reply) && !isLast ? [...listed, ...codeInFull(submission)] : listed;
}
