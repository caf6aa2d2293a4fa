/** What an attempt hands in. It is derived from the stored reply here, and nowhere else. */
import { rootFileOf } from "./crate.ts";
import type { File } from "./files.ts";
import type { Model } from "./calls/model.ts";
import { withoutLeftovers } from "./project.ts";
import type { Program, ProgramInfo, ProgramType } from "./program.ts";
import type { Attempt, PortBuild, ReplyRecord } from "./records.ts";
import type { Settings } from "./settings.ts";
import { contestantsFiles } from "./tested-crate.ts";

/**
 * `file`: the Rust in a reply. `project`: a Cargo project. `mechanical`: the program's own crate from C2Rust. `port`: a
 * project that keeps its own manifests and crates.
 */
export type SubmissionKind = "file" | "project" | "mechanical" | "port";

export interface Submission {
  /** Decides what builds it. */
  kind: SubmissionKind;
  /** Relative to the crate's folder. */
  files: File[];
  /** All its Rust as one text: what the score's patterns count. */
  text: string;
  port?: PortBuild;
}

/** `submission` is absent when the reply holds no code. */
export type SubmittedAttempt = Attempt & { submission?: Submission };

/** Its line in the manifest serves for a program, unless `needsProgram` says otherwise. */
type Task = Program | Pick<ProgramInfo, "type">;

export function oneFile(type: ProgramType, code: string): Submission {
  return { kind: "file", files: [{ path: rootFileOf(type), content: code }], text: code };
}

export function project(files: File[]): Submission {
  const rust = files.filter(({ path, encoding }) => path.endsWith(".rs") && !encoding);
  return { kind: "project", files, text: rust.map(({ path, content }) => `// ${path}\n${content}`).join("\n") };
}

/** Only a crate's snapshot says which of a reply's files count, and the baseline's files are the program's. */
export function needsProgram(model: Model, type: ProgramType): boolean {
  return type === "crate" || model.kind === "baseline";
}

export const hasSubmission = (reply: ReplyRecord): boolean => reply.code !== undefined || reply.files !== undefined;

export function submissionOf({ code, files, port }: ReplyRecord, model: Model, task: Task): Submission | undefined {
  if (files && port) return { ...project(files), kind: "port", port };
  if (files) return project("crate" in task ? contestantsFiles(task.crate, files) : withoutLeftovers(files));
  if (code === undefined) return undefined;
  if (model.kind !== "baseline") return oneFile(task.type, code);
  const mechanical = "mechanical" in task ? task.mechanical : undefined;
  return { kind: "mechanical", files: mechanical ?? [], text: code };
}

/** Whether a model's replies are read as projects. The baseline hands in the program's own crate regardless. */
export function submitsProjects(model: Model, { project }: Settings): boolean {
  return project && model.kind !== "baseline";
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
