import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { inject } from "vitest";
import "./remembering-sandbox.js";

/**
 * For a file about policy, payment or clusters, whose runs grade the same few translations again and again. Every
 * `bench` that it starts gets remembering-sandbox.js, unless its REMEMBERED_JOBS is undefined. Returns that folder.
 */
export function standInForSandbox(): string {
  const folder = join(inject("suiteFolder"), "jobs");
  mkdirSync(folder, { recursive: true });
  process.env.REMEMBERED_JOBS = folder;
  return folder;
}

/** The variables of a launch that needs real containers all the same. */
export const REAL_SANDBOX = { REMEMBERED_JOBS: undefined };
