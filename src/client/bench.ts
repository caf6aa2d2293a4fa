#!/usr/bin/env node
import { CommanderError } from "commander";
import { codeOf, messageOf, UsageError } from "../domain/fault.ts";
import { printable } from "../domain/text/printable.ts";
import { runCli } from "./cli/cli.ts";

// A reader that has seen enough, such as `head`, must not end a run.
for (const stream of [process.stdout, process.stderr]) {
  stream.on("error", (error) => {
    if (!["EPIPE", "EIO"].includes(codeOf(error) ?? "")) process.exitCode = 1;
  });
}

const status = await runCli(process.argv.slice(2)).catch((error: unknown) => {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  console.error(process.env.BENCH_DEBUG ? error : `bench: ${printable(messageOf(error))}`);
  return error instanceof UsageError ? 2 : 1;
});

// Idle connections would keep the process for some seconds more.
await Promise.all([process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write("", done))));
process.exit(status || process.exitCode);
