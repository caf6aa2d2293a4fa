import { CommanderError } from "commander";
import { messageOf, UsageError } from "../../domain/fault.ts";
import { printable } from "../../domain/text/printable.ts";

/** Prints the error that ended a command, unless Commander has, and gives the exit status for it. */
export function reportFailure(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  console.error(process.env.BENCH_DEBUG ? error : `bench: ${printable(messageOf(error))}`);
  return error instanceof UsageError ? 2 : 1;
}
