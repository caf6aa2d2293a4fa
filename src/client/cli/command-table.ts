/** Every command with all that its `--help` says, in the order of the overview. Its code is loaded only to run it. */
import type { Action, Flag } from "./flags.ts";

export interface CommandRow {
  usage: string;
  /** Its line in the overview. */
  summary: string;
  description: string;
  /** By heading. */
  flags: Record<string, Flag[]>;
  /** Where a flag's default is not the usual one. */
  defaults?: Partial<Record<Flag, string>>;
  examples: [purpose: string, command: string][];
  exitStatuses: Record<number, string>;
  takesMoreOperands?: true;
  load: () => Promise<Action>;
}

const MODEL: Flag[] = ["models", "model", "provider", "apiKey", "temperature", "maxTokens", "reasoningEffort", "batch"];
const PACE: Flag[] = ["maxCost", "concurrency", "requestsPerMinute"];
const SANDBOX: Flag[] = ["jobs", "sandbox"];
const PLACES: Flag[] = ["out", "store", "config"];
const REPORT: Flag[] = ["rankBy", "reportFormat", "report"];
const LAUNCH: Flag[] = [...SANDBOX, ...PLACES, "detach", "trust"];
const BUILDING_C: Flag[] = ["build", "cflags", "binary", "library", "packages"];
const VECTORS: Flag[] = ["test", "noTest", "inputs", "args", "files", "grow", "exactStderr", "workload", "testTimeout"];

const RUN_IS = "RUN is a run's folder, its name under --out or --store, or its s3:// URL.";
const AS_IN_THE_RUN = "as in the run";
const WRONG_USAGE = "wrong usage";
const OF_A_LAUNCH = {
  0: "the run is complete, whatever the models scored, or --detach has handed it over",
  1: "the run is incomplete, or its files could not be written; `bench resume` goes on",
  2: "wrong usage or configuration, and no model was called",
  130: "interrupted; `bench resume` goes on",
};

const TRYING: CommandRow[] = [
  {
    usage: "demo",
    summary: "rank four scripted models; needs no key",
    description:
      "Rank four scripted models on a few of the bundled examples. No model is called and no key is needed, but building, testing and scoring are real. --match chooses among all the examples.",
    flags: { Options: ["wholeDemo", "match", "differential", "rankBy", "reportFormat", "out", ...SANDBOX] },
    defaults: {
      match: "a few",
      reportFormat: "one screen",
      differential: "30",
      sandbox: "docker, or host if no engine can be had",
    },
    examples: [
      ["The short demo", "bench demo"],
      ["A C library, ported by an agent and two models", "bench demo --match tally"],
      ["Every example, which takes some minutes", "bench demo --all"],
    ],
    exitStatuses: {
      0: "every run is complete",
      1: "one is incomplete",
      2: "wrong usage, or there is no sandbox",
      130: "interrupted",
    },
    load: async () => (await import("./commands/demo.ts")).action,
  },
];

const RANKING: CommandRow[] = [
  {
    usage: "start [PATH...]",
    summary: "have models translate a corpus, and rank them",
    description:
      "Have each model translate each C program under PATH to Rust, then build, test and rank the translations. A trial is one model on one program. The same command again continues an unfinished run. The word `start` may be left out.",
    flags: {
      Models: MODEL,
      Programs: ["match", "maxLines", "fromC", "fromC2rust", "packages"],
      Trials: ["samples", "maxRetries", "project", "crates"],
      Grading: ["differential", "holdout", "safeOnly", "testTimeout", "skipTests"],
      "Cost and pace": ["dryRun", ...PACE],
      Report: REPORT,
      "Earlier runs": ["fresh", "retryFailed", "resume"],
      "Where it runs": LAUNCH,
    },
    examples: [
      ["See what a run would cost", "bench start corpus/ --models openai/gpt-5.2 --dry-run"],
      [
        "Rank two models, for at most about $20",
        "bench start corpus/ --models openai/gpt-5.2,anthropic/claude-sonnet-4-6 --max-cost 20",
      ],
      ["Try a local model three times on each program", "bench start corpus/ --models ollama/qwen3-coder --samples 3"],
      [
        "Compare a model with itself as an agent, on whole projects",
        "bench start corpus/ --project --models openai/gpt-5.2,agent/openai/gpt-5.2",
      ],
    ],
    exitStatuses: OF_A_LAUNCH,
    load: async () => (await import("./commands/launch.ts")).start,
  },
  {
    usage: "report <RUN...>",
    summary: "print the report of one run, or of several merged",
    description: `Print the report of one run, or of several merged. It needs no sandbox and no key. ${RUN_IS}`,
    flags: { Options: ["rankBy", "exportFormat", "output", ...PLACES] },
    defaults: { rankBy: "as in the runs, or port if they differ" },
    examples: [
      ["One run, ranked by the tests that pass", "bench report runs/NAME --rank-by pass"],
      ["All runs on one page", "bench report runs/* --format html --output leaderboard.html"],
    ],
    exitStatuses: { 0: "the report is complete", 1: "it was written, but some trials are unfinished", 2: WRONG_USAGE },
    load: async () => (await import("./commands/report.ts")).action,
  },
  {
    usage: "show <RUN> <PROGRAM>",
    summary: "print one program's verdicts and their causes",
    description: `Print the verdict of each trial of a program and its cause, with the input, the expected and the actual answer. ${RUN_IS} PROGRAM is a name, or COLLECTION/NAME.`,
    flags: {
      "Which trials": ["ofModel", "sample"],
      "What else to print": ["code", "prompts", "steps", "showAll"],
      "Where the run is": PLACES,
    },
    examples: [
      ["Every model's verdict on a program", "bench show runs/NAME checksum"],
      ["One model's code", "bench show runs/NAME checksum --model openai/gpt-5.2 --code"],
      ["What an agent did", "bench show runs/NAME checksum --model agent/openai/gpt-5.2 --steps"],
    ],
    exitStatuses: { 0: "printed, whatever the verdicts", 2: "wrong usage, or there is no such run or trial" },
    load: async () => (await import("./commands/show.ts")).action,
  },
];

const OWN_CODE: CommandRow[] = [
  {
    usage: "check <C> <PORT>",
    summary: "say whether a Rust port can take the C's place",
    description:
      "Say whether a Rust port that you have can take the C's place. It needs no model. C is a project's folder or .c files, as for `bench add`, or a program of a corpus. PORT is the folder of a Cargo project.",
    flags: {
      "The port": ["cargoPackage", "cargoFeatures", "noDefaultFeatures", "cargoBin", "acceptedDifferences"],
      "Building the C": [...BUILDING_C, "programName"],
      "Vectors, which are recorded from the C": VECTORS,
      "New inputs (give one at most)": ["differential", "search", "vector"],
      Options: ["findingsFolder", "checkFormat", ...SANDBOX, "config"],
    },
    examples: [
      ["A library, under its own tests", "bench check libfoo/ libfoo-rs/ --library foo"],
      ["A tool, on your sample inputs", "bench check tool.c tool-rs/ --inputs samples/"],
      ["Search for ten more minutes", "bench check tool/ tool-rs/ --search 600 --findings findings/"],
    ],
    exitStatuses: {
      0: "verified; or it passes every vector, and no new input was tried",
      1: "not verified",
      2: "wrong usage, or the C or the port's crates cannot be had",
      3: "no verdict, through a fault of oxbench or the machine",
    },
    takesMoreOperands: true,
    load: async () => (await import("./commands/check.ts")).action,
  },
  {
    usage: "add <SOURCE...>",
    summary: "add your own C to a corpus",
    description:
      "Add your own C to a corpus, with test vectors that are recorded from it. SOURCE is a project's folder, or .c files.",
    flags: {
      "The program": ["to", "programName"],
      "Building the C": BUILDING_C,
      Vectors: VECTORS,
      Options: ["textFormat", ...SANDBOX, "config"],
    },
    examples: [
      ["A project with its own build and tests", "bench add bzip2-1.0.8/ --to corpus/"],
      ["Its library, as a drop-in", "bench add bzip2-1.0.8/ --library bz2 --to corpus/"],
      ["One file, run on each sample", 'bench add tool.c --inputs samples/ --args "--strict {input}" --to corpus/'],
    ],
    exitStatuses: { 0: "every program was added", 1: "one was not", 2: WRONG_USAGE },
    load: async () => (await import("./commands/add.ts")).action,
  },
  {
    usage: "validate <PATH...>",
    summary: "run a corpus's C against its own vectors",
    description: "Run each program's C against its own vectors, and say what is broken or weak. It needs no model.",
    flags: { Options: ["match", "crates", "packages", "testTimeout", "format", ...SANDBOX, "config"] },
    examples: [
      ["A whole corpus, before you pay for a run", "bench validate corpus/"],
      ["One program that needs a package", "bench validate corpus/ --match gzip --packages zlib1g-dev"],
    ],
    exitStatuses: { 0: "no program is broken", 1: "one is", 2: WRONG_USAGE },
    load: async () => (await import("./commands/validate.ts")).action,
  },
];

const MANAGING: CommandRow[] = [
  {
    usage: "status [RUN]",
    summary: "show a run's progress, or list the runs",
    description: `Show a run's progress, cost, agents, batches and workers. With no RUN, list the runs. ${RUN_IS}`,
    flags: { Options: ["format", ...PLACES] },
    examples: [
      ["All runs", "bench status"],
      ["One run on a cluster", "bench status NAME --store s3://bucket/runs"],
    ],
    exitStatuses: { 0: "printed, whatever the run's state", 2: "wrong usage, or there is no such run" },
    load: async () => (await import("./commands/status.ts")).action,
  },
  {
    usage: "resume <RUN>",
    summary: "continue what is unfinished or ended in error",
    description: `Continue whatever is unfinished, ended in error or went unmeasured, and write the run's files again. No stored reply is bought twice. ${RUN_IS}`,
    flags: { "Cost and pace": [...PACE, "apiKey"], Report: REPORT, "Where it runs": LAUNCH },
    defaults: {
      maxCost: AS_IN_THE_RUN,
      concurrency: AS_IN_THE_RUN,
      requestsPerMinute: AS_IN_THE_RUN,
      rankBy: AS_IN_THE_RUN,
      sandbox: AS_IN_THE_RUN,
    },
    examples: [
      ["After Ctrl-C or a crash", "bench resume runs/NAME"],
      ["After it reached its cap", "bench resume runs/NAME --max-cost 40"],
    ],
    exitStatuses: OF_A_LAUNCH,
    load: async () => (await import("./commands/launch.ts")).resume,
  },
  {
    usage: "cancel <RUN>",
    summary: "stop a run; it stays resumable",
    description: `Stop a run from any terminal, and cancel its batches at their providers. It stays resumable. ${RUN_IS}`,
    flags: { Options: ["apiKey", "trust", ...PLACES] },
    examples: [
      ["A run on this machine", "bench cancel runs/NAME"],
      ["A run on a cluster", "bench cancel NAME --store s3://bucket/runs"],
    ],
    exitStatuses: {
      0: "it has stopped, or was not running",
      1: "a batch may still be running",
      2: "wrong usage, or the run must be stopped on another machine",
    },
    load: async () => (await import("./commands/cancel.ts")).action,
  },
  {
    usage: "regrade <RUN>",
    summary: "grade stored replies again, with no model call",
    description: `Grade a run's stored replies again under today's rules, into a new run. No model is called. ${RUN_IS}`,
    flags: { Grading: ["differential", "testTimeout"], Report: REPORT, "Where it runs": LAUNCH },
    defaults: {
      differential: "what the run was given, or else 5000",
      testTimeout: AS_IN_THE_RUN,
      rankBy: AS_IN_THE_RUN,
      sandbox: AS_IN_THE_RUN,
    },
    examples: [
      ["After an upgrade", "bench regrade runs/NAME"],
      ["With more new inputs", "bench regrade runs/NAME --differential 50000"],
    ],
    exitStatuses: OF_A_LAUNCH,
    load: async () => (await import("./commands/launch.ts")).regrade,
  },
  {
    usage: "worker",
    summary: "take work from a Temporal cluster",
    description:
      "Take work from the Temporal cluster at TEMPORAL_ADDRESS. Ctrl-C or SIGTERM stops it once the steps in hand are finished.",
    flags: { Options: ["only", "metrics", ...SANDBOX, ...PLACES] },
    examples: [
      ["Call models, build and test", "bench worker --store s3://bucket/runs"],
      ["On a machine with no keys", "bench worker --store s3://bucket/runs --only sandbox --jobs 16"],
    ],
    exitStatuses: {
      0: "it was told to stop",
      1: "it failed",
      2: "wrong usage, or it cannot use the cluster, the store or the sandbox",
      130: "a second signal ended the steps in hand",
    },
    load: async () => (await import("./commands/worker.ts")).action,
  },
];

const THIS_MACHINE: CommandRow[] = [
  {
    usage: "setup",
    summary: "get the sandbox and the Temporal server ready",
    description: "Get a Docker engine, the sandbox image and the Temporal server ready, each only if it is missing.",
    flags: { Options: ["sandbox", "config"] },
    examples: [
      ["With Docker", "bench setup"],
      ["With this machine's own Rust and C", "bench setup --sandbox host"],
    ],
    exitStatuses: { 0: "all is ready", 1: "a step failed", 2: "wrong usage, or something must be installed first" },
    load: async () => (await import("./commands/setup.ts")).setup,
  },
  {
    usage: "doctor",
    summary: "check each prerequisite, and say how to mend it",
    description: "Check each prerequisite of a run, and say how to mend what is missing. Only --call costs anything.",
    flags: { Models: [...MODEL, "call"], Options: ["sandbox", "textFormat", ...PLACES] },
    defaults: { models: "all the models and agents of bench.toml" },
    examples: [
      ["This machine", "bench doctor"],
      ["Also a key and a model's name", "bench doctor --models openai/gpt-5.2 --call"],
    ],
    exitStatuses: { 0: "it found no problem", 2: "it found one, or wrong usage" },
    load: async () => (await import("./commands/doctor.ts")).action,
  },
  {
    usage: "clean",
    summary: "remove caches and old images",
    description: "Remove the caches, and the images of other versions. It never removes a run or a paid reply.",
    flags: { Options: ["listOnly", "cleanAll", "ofSandbox"] },
    examples: [
      ["See what would go", "bench clean --dry-run"],
      ["Before you uninstall", "bench clean --all"],
    ],
    exitStatuses: { 0: "done", 1: "the cache is in use, or something could not be removed", 2: WRONG_USAGE },
    load: async () => (await import("./commands/setup.ts")).clean,
  },
];

export const COMMAND_GROUPS: Record<string, CommandRow[]> = {
  "Try it": TRYING,
  "Rank models": RANKING,
  "Bring your own code": OWN_CODE,
  "Manage runs": MANAGING,
  "Look after this machine": THIS_MACHINE,
};
