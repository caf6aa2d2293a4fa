/** What an attempt hands in. It is derived from the stored reply here, and nowhere else. */
import { rootFileOf } from "./crate.ts";
import type { File } from "./files.ts";
import type { Model } from "./calls/model.ts";
import { withoutLeftovers } from "./module-tree.ts";
import type { Program, ProgramType } from "./program.ts";
import type { Attempt, ReplyRecord } from "./records.ts";
import type { Settings } from "./settings.ts";
import { contestantsFiles } from "./tested-crate.ts";
import { type SubmissionKind, type Translator, translatorOf } from "./calls/translator.ts";

export interface Submission {
  /** Decides what builds it. */
  kind: SubmissionKind;
  /** Relative to the crate's folder. */
  files: File[];
  /** All its Rust as one text: what the score's patterns count. */
  text: string;
}

/** `submission` is absent when the reply holds no code. */
export type SubmittedAttempt = Attempt & { submission?: Submission };

type Task = Pick<Program, "type" | "mechanical" | "crate">;

export function oneFile(type: ProgramType, code: string): Submission {
  return { kind: "file", files: [{ path: rootFileOf(type), content: code }], text: code };
}

export function project(files: File[]): Submission {
  const rust = files.filter(({ path, encoding }) => path.endsWith(".rs") && !encoding);
  return { kind: "project", files, text: rust.map(({ path, content }) => `// ${path}\n${content}`).join("\n") };
}

interface Derivation {
  /** Whether it takes files from the program, and so needs more than the program's line in the manifest. */
  needsProgram: boolean;
  from(code: string, task: Task): Submission;
}

const DERIVATIONS: Record<Translator["submits"], Derivation> = {
  file: { needsProgram: false, from: (code, { type }) => oneFile(type, code) },
  mechanical: {
    needsProgram: true,
    from: (code, { mechanical = [] }) => ({ kind: "mechanical", files: mechanical, text: code }),
  },
};

/** Only a crate's snapshot says which of a reply's files count. */
export function needsProgram(model: Model, type: ProgramType): boolean {
  return type === "crate" || DERIVATIONS[translatorOf(model).submits].needsProgram;
}

export const hasSubmission = (reply: ReplyRecord): boolean => reply.code !== undefined || reply.files !== undefined;

export function submissionOf({ code, files }: ReplyRecord, model: Model, task: Task): Submission | undefined {
  if (files) return project(task.crate ? contestantsFiles(task.crate, files) : withoutLeftovers(files));
  return code === undefined ? undefined : DERIVATIONS[translatorOf(model).submits].from(code, task);
}

/** Whether a model's replies are read as projects. The baseline hands in the program's own crate regardless. */
export function submitsProjects(model: Model, { project }: Settings): boolean {
  return project === true && translatorOf(model).submits === "file";
}

/** What a round's attempts have left for its next reply to add to. */
export function projectSoFar(attempts: Attempt[]): File[] {
  return attempts.findLast(({ reply }) => reply.files ?? reply.opensRound)?.reply.files ?? [];
}

/** What a reader is shown of a submission: its text, less the lock file that cargo wrote. */
export function readableFiles({ files }: Submission): File[] {
  return files.filter(({ path, encoding }) => !encoding && !/(^|\/)Cargo\.lock$/.test(path));
}

export function withSubmissions(attempts: Attempt[], model: Model, task: Task): SubmittedAttempt[] {
  return attempts.map((attempt) => ({ ...attempt, submission: submissionOf(attempt.reply, model, task) }));
}

export function lastSubmission(attempts: SubmittedAttempt[]): Submission | undefined {
  return attempts.findLast(({ submission }) => submission)?.submission;
}
