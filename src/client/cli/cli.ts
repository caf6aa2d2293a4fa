import { readFileSync } from "node:fs";
import { Command, CommanderError } from "commander";
import { messageOf, UsageError } from "../../domain/fault.ts";
import { printable } from "../../domain/text/display.ts";
import { packagePath } from "../../host/paths.ts";
import { type Action, type Flag, FLAGS, TAKES_WORDS, TRIAL_FLAGS } from "./flags.ts";

interface CommandRow {
  usage: string;
  description: string;
  flags: Flag[];
  takesMoreOperands?: true;
  load: () => Promise<Action>;
}

const MODEL: Flag[] = ["models", "model", "provider", "temperature", "maxTokens", "reasoningEffort", "batch"];
const TRIAL = Object.keys(TRIAL_FLAGS) as Flag[];
const FINDING: Flag[] = ["out", "store", "config"];
const SANDBOX: Flag[] = ["jobs", "sandbox"];
const ANY_LAUNCH: Flag[] = [...FINDING, "trust", "detach", "rankBy", "report", "format"];
const PAID_LAUNCH: Flag[] = ["apiKey", "concurrency", "requestsPerMinute", ...SANDBOX, "maxCost", ...ANY_LAUNCH];
const RUNNING_C: Flag[] = ["packages", "testTimeout", ...SANDBOX, "config", "format"];
const ADDING: Flag[] = [
  "test",
  "noTest",
  "inputs",
  "args",
  "files",
  "workload",
  "grow",
  "exactStderr",
  "cflags",
  "binary",
  "library",
  "build",
  "programName",
];
const CARGO: Flag[] = ["cargoPackage", "cargoFeatures", "noDefaultFeatures", "cargoBin"];
const CHECKING: Flag[] = ["differential", "search", "vector", "acceptedDifferences", "findingsFolder"];

const COMMANDS: CommandRow[] = [
  {
    usage: "start [PATH...]",
    description: "run the benchmark (the default command)",
    flags: [...MODEL, ...TRIAL, ...PAID_LAUNCH, "retryFailed", "resume", "fresh", "dryRun"],
    load: async () => (await import("./commands/launch.ts")).start,
  },
  {
    usage: "resume <RUN>",
    description: "continue whatever is unfinished or ended in error",
    flags: PAID_LAUNCH,
    load: async () => (await import("./commands/launch.ts")).resume,
  },
  {
    usage: "status [RUN]",
    description: "show a run's progress and its workers; with no RUN, list the runs",
    flags: [...FINDING, "format"],
    load: async () => (await import("./commands/status.ts")).action,
  },
  {
    usage: "cancel <RUN>",
    description: "stop a run and cancel its batches; it stays resumable",
    flags: ["apiKey", "trust", ...FINDING],
    load: async () => (await import("./commands/cancel.ts")).action,
  },
  {
    usage: "report <RUN...>",
    description: "print the leaderboard of one run, or of several merged",
    flags: ["rankBy", "exportFormat", "output", ...FINDING],
    load: async () => (await import("./commands/report.ts")).action,
  },
  {
    usage: "show <RUN> <PROGRAM>",
    description: "print a trial's prompts, replies or steps, errors and diffs",
    flags: ["ofModel", "sample", ...FINDING],
    load: async () => (await import("./commands/show.ts")).action,
  },
  {
    usage: "add <SOURCE...>",
    description: "make programs of your own C, with vectors recorded from it",
    flags: ["to", ...ADDING, ...RUNNING_C],
    load: async () => (await import("./commands/add.ts")).action,
  },
  {
    usage: "check <C> <PORT>",
    description: "say whether a Rust port that you have can take the C's place; needs no model",
    flags: [...CARGO, ...CHECKING, ...ADDING, "packages", "testTimeout", ...SANDBOX, "config", "checkFormat"],
    takesMoreOperands: true,
    load: async () => (await import("./commands/check.ts")).action,
  },
  {
    usage: "validate <PATH...>",
    description: "run each program's original C against its own vectors",
    flags: ["match", "crates", ...RUNNING_C],
    load: async () => (await import("./commands/validate.ts")).action,
  },
  {
    usage: "regrade <RUN>",
    description: "grade a run's stored replies again into a new run, with no model call",
    flags: ["testTimeout", "differential", ...SANDBOX, ...ANY_LAUNCH],
    load: async () => (await import("./commands/launch.ts")).regrade,
  },
  {
    usage: "worker",
    description: "take work from the Temporal cluster at TEMPORAL_ADDRESS",
    flags: ["only", "store", "out", ...SANDBOX, "metrics", "config"],
    load: async () => (await import("./commands/worker.ts")).action,
  },
  {
    usage: "doctor",
    description: "check each prerequisite, and say how to mend what is missing",
    flags: [...MODEL, "apiKey", "call", "sandbox", ...FINDING, "format"],
    load: async () => (await import("./commands/doctor.ts")).action,
  },
  {
    usage: "demo",
    description: "run the bundled examples with scripted replies; needs no key",
    flags: ["out", ...SANDBOX, "match", "differential", "rankBy", "format"],
    load: async () => (await import("./commands/demo.ts")).action,
  },
  {
    usage: "setup",
    description: "get a Docker engine, the sandbox image and the Temporal server ready",
    flags: ["sandbox", "config"],
    load: async () => (await import("./commands/setup.ts")).setup,
  },
  {
    usage: "clean",
    description: "remove the caches, and the images of other versions; never a run or a paid reply",
    flags: ["listOnly", "all", "ofSandbox"],
    load: async () => (await import("./commands/setup.ts")).clean,
  },
];

const EXAMPLES = `
Examples:
  bench demo
  bench doctor --models openai/gpt-5.2,anthropic/claude-sonnet-4-6 --call
  bench start corpus/ --models openai/gpt-5.2,anthropic/claude-sonnet-4-6 --max-cost 20
  bench start corpus/ --models ollama/qwen3-coder --samples 3 --holdout 0.3
  bench start corpus/ --project --models openai/gpt-5.2,agent/openai/gpt-5.2 --max-cost 20
  bench add tool.c --inputs samples/ --to corpus/
  bench check libfoo/ libfoo-rs/
  bench resume runs/bench_20261218_120000
  bench report runs/* --format html --output leaderboard.html

Exit status: 0 complete, 1 incomplete and resumable, 2 wrong usage, 130 interrupted.
Of check: 0 verified, 1 not verified, 2 wrong usage, 3 no verdict.`;

/** Resolves to the exit status. Commander's own endings, such as `--help`, are thrown as its errors. */
export async function runCli(argv: string[]): Promise<number> {
  const { version } = JSON.parse(readFileSync(packagePath("package.json"), "utf8")) as { version: string };
  const program = new Command("bench")
    .description("Which model turns C into correct, idiomatic Rust, and at what cost?")
    .version(version)
    .exitOverride()
    .addHelpText("afterAll", EXAMPLES);
  let status = 0;
  for (const { usage, description, flags, takesMoreOperands = false, load } of COMMANDS) {
    const command = program.command(usage, { isDefault: usage.startsWith("start") }).description(description);
    command.allowExcessArguments(takesMoreOperands);
    for (const flag of flags) {
      const [spelling, help] = FLAGS[flag];
      if (flag === "args" || flag === "workload")
        command.option(spelling, help, (value, earlier: string[] = []) => [...earlier, value]);
      else command.option(spelling, help);
    }
    command.action(async () => {
      const action = await load();
      status = await action(command.args, command.opts(), argv);
    });
  }
  if (argv.length === 0) program.help({ error: true });
  await program.parseAsync(withArgsAttached(argv), { from: "user" });
  return status;
}

/** Commander would take the `--version` of `--args --version` for ours. */
function withArgsAttached(argv: string[]): string[] {
  const attached: string[] = [];
  for (const word of argv)
    attached.push(TAKES_WORDS.includes(attached.at(-1) ?? "") ? `${attached.pop()}=${word}` : word);
  return attached;
}

/** Prints the error that ended a command, unless Commander has, and gives the exit status for it. */
export function reportFailure(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  console.error(process.env.BENCH_DEBUG ? error : `bench: ${printable(messageOf(error))}`);
  return error instanceof UsageError ? 2 : 1;
}
