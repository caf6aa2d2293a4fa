/** What the page's writer hands to its browser code. The two ship in one file, so this format has no version. */
import type { ScoreRecord } from "../../domain/records.ts";
import type { TranslationReport } from "../../domain/report.ts";
import type { TranslationResult } from "../../domain/result.ts";
import type { VectorVerdict } from "../../domain/vector.ts";
import type { Message } from "../agents/steps.ts";
import type { MissingMeasure } from "../words/measures.ts";

export interface Contents {
  /** With no `results`: `trials` stands in for them. */
  report: TranslationReport;
  caveats: string[];
  leftOut: { program: string; reason: string }[];
  gaps: MissingMeasure[];
  programs: { collection: string; name: string; trivial?: boolean }[];
  trials: TrialLine[];
  /** How many programs a run has beyond `programs`, if it has too many trials to list them all. */
  unlistedPrograms?: number;
  /** How many trials' stories did not fit, and in how many megabytes. */
  untold: { trials: number; budgetMb: number };
}

/** What the page knows of every trial, even one whose story did not fit. */
export interface TrialLine extends Pick<
  TranslationResult,
  | "sample"
  | "status"
  | "failure_kind"
  | "attempts"
  | "error_codes"
  | "idiomaticity"
  | "total_tokens"
  | "cost_usd"
  | "ladder"
  | "not_measured"
  | "holdout"
  | "coverage"
  | "clean"
  | "port_score"
> {
  /** Indexes into the leaderboard, `programs` and the report's `runs`. */
  row: number;
  program: number;
  run: number;
  vectors?: { passed: number; total: number };
  /** Why it was skipped, or ended in error. */
  why?: string;
  /** Whether a success is verified, in words. */
  verified?: string;
  /** What is wrong with a success. */
  suspicions: string[];
  story?: StoryPlace;
}

/** The pack that holds a `Story[]`, the position in it, and the pack that holds the program's `PageFile[]`. */
export interface StoryPlace {
  pack: number;
  position: number;
  source: number;
}

export interface PageFile {
  path: string;
  content: string;
}

export type PageVerdict = Pick<TranslationResult, "status" | "failure_kind">;

export type Story = PageAttempt[];

export interface PageAttempt {
  /** What the trial's would be, had it ended here. */
  verdict: PageVerdict;
  /** Absent when the reply holds no code. */
  files?: PageFile[];
  /** Only of a reply with no code. */
  reply?: string;
  agent?: PageAgentWork;
  buildErrors?: string;
  vectors?: PageVectors;
  heldOut?: PageVectors;
  score?: ScoreRecord;
}

export interface PageAgentWork {
  /** How it ended, in words, and the end of what it printed. */
  ending: string;
  output: string;
  calls: number;
  /** Of a very long attempt, only the first and the last. */
  steps: PageAgentStep[];
}

export interface PageAgentStep {
  number: number;
  marks: string[];
  cost: string;
  told: Message[];
  reasoning: string;
  said: string;
  refusal: string;
  tools: { name: string; input: string; output?: string }[];
  partsLeftOut: number;
}

export interface PageVectors {
  total: number;
  failed: number;
  shown: Extract<VectorVerdict, { outcome: "failed" }>[];
}

export const CONTENTS_ID = "contents";
export const packId = (pack: number): string => `pack-${pack}`;
