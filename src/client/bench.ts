#!/usr/bin/env node
import { codeOf } from "../domain/fault.ts";
import { reportFailure, runCli } from "./cli/cli.ts";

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
