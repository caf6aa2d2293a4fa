#!/usr/bin/env node
import { setFlagsFromString } from "node:v8";
import { codeOf } from "../domain/fault.ts";
import { V8_FLAGS } from "../host/v8-flags.ts";
import { reportFailure, runCli } from "./cli/cli.ts";

// Only the command does this: a program that imports the library keeps its own settings.
for (const flag of V8_FLAGS) setFlagsFromString(flag);

// A reader that has seen enough, such as `head`, must not end a run.
for (const stream of [process.stdout, process.stderr]) {
  stream.on("error", (error) => {
    if (!["EPIPE", "EIO"].includes(codeOf(error) ?? "")) process.exitCode = 1;
  });
}

const status = await runCli(process.argv.slice(2)).catch(reportFailure);

// Idle connections would keep the process for some seconds more.
await Promise.all([process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write("", done))));
process.exit(status || process.exitCode);
