/** Every flag, once. Values stay text here and are checked in config/, so that `--help` loads next to nothing. */

export type FlagRow = readonly [spelling: string, help: string, defaultValue?: string];

/** What is tried, and how it is graded. `bench start` takes all of these. */
export const TRIAL_FLAGS = {
  maxRetries: ["--max-retries <N>", "the most attempts in a trial, the first included", "5"],
  samples: ["--samples <K>", "independent trials per model and program", "1"],
  match: ["--match <REGEX>", "only programs whose path matches", "all"],
  maxLines: ["--max-lines <N>", "skip programs with more lines of source", "2000; with --project, no limit"],
  fromC: ["--from-c", "translate test_case/ even where there is mechanical Rust"],
  fromC2rust: ["--from-c2rust", "use dst/ where there is no translated_rust/"],
  skipTests: ["--skip-tests", "only build; the run is labelled build only"],
  testTimeout: ["--test-timeout <S>", "seconds for one vector", "30; with a runner 120; crates 60"],
  holdout: ["--holdout <FRACTION>", "the share of vectors that never reach the model or steer a retry", "0"],
  differential: [
    "--differential <N>",
    "new inputs on which a pass must match the C to be verified; 0 for none",
    "5000",
  ],
  project: ["--project", "a translation is a Cargo project of any number of files", "one file"],
  crates: ["--crates <A,B@1.2>", "crates that a project may depend on, beside libc", "none"],
  safeOnly: ["--safe-only", "unsafe code outside the C boundary is forbidden"],
  packages: ["--packages <A,B>", "Debian packages to add to the sandbox", "none"],
} as const satisfies Record<string, FlagRow>;

const ONE_SCREEN = "one screen at a terminal, and markdown elsewhere";

export const FLAGS = {
  models: [
    "--models <A,B,...>",
    "each as PROVIDER/NAME, agent/PROVIDER/NAME, replay/DIR, baseline/c2rust, or from bench.toml as NAME, agent/NAME or command/NAME",
    "all the models and agents of bench.toml, or else openai/gpt-5.2",
  ],
  model: ["--model <NAME>", "one contestant, in place of --models"],
  provider: ["--provider <NAME>", "the provider of a bare name", "anthropic for claude..., else openai"],
  apiKey: ["--api-key <KEY>", "one provider's key", "its variable, such as OPENAI_API_KEY"],
  temperature: ["--temperature <T>", "from 0 to 2; left out for a model that takes none", "0.2; for an agent, none"],
  maxTokens: ["--max-tokens <N>", "the longest reply, reasoning included", "chosen for the model"],
  reasoningEffort: ["--reasoning-effort <E>", "passed to the provider, such as low or high", "the provider's"],
  batch: ["--batch", "call OpenAI and Anthropic in batches: half the price, and up to a day for each attempt"],
  ...TRIAL_FLAGS,
  concurrency: ["--concurrency <N>", "model calls in flight, per model, across all workers", "8"],
  jobs: ["--jobs <N>", "sandbox steps at once", "one for each processor, as far as memory allows"],
  maxCost: ["--max-cost <USD>", "start no model call once the run has spent this much", "no limit"],
  requestsPerMinute: ["--requests-per-minute <N>", "per model, across all workers", "no limit"],
  sandbox: ["--sandbox <KIND>", "docker, or host for this machine's own toolchain", "docker"],
  config: ["--config <FILE>", "flags, named models and agents, as TOML", "bench.toml, if present"],
  dryRun: ["--dry-run", "list the trials and their likely cost, and run nothing"],
  listOnly: ["--dry-run", "list what would go, and remove nothing"],
  cleanAll: ["--all", "also this version's images and tools, which the next run builds again"],
  ofSandbox: ["--sandbox <KIND>", "remove the images and tools of docker alone, or of host alone", "both"],
  call: ["--call", "make one tiny paid call to each model, and show what came back"],
  only: ["--only <ROLE>", "models or sandbox", "both"],
  metrics: ["--metrics <IP:PORT>", "serve Temporal's Prometheus metrics there"],
  out: ["--out <DIR>", "the folder of runs", "runs"],
  store: ["--store <URL>", "a shared folder or s3://bucket/prefix, for workers on other machines"],
  retryFailed: [
    "--retry-failed <RUN>",
    "pay for a new round of attempts at that run's failed trials; changes its results",
  ],
  resume: ["--resume <RUN>", "the same as --retry-failed. To only finish a run, use `bench resume`"],
  fresh: ["--fresh", "start a new run even if an unfinished one is like it"],
  trust: ["--trust", "let a run that you did not start run its commands, call its servers and install its software"],
  detach: ["--detach", "hand the run to the cluster and return"],
  rankBy: ["--rank-by <FIGURE>", "what comes first in the ranking: port, verified or pass", "port"],
  report: ["--report <PATH>", "write a copy of the report there"],
  format: ["--format <FORMAT>", "markdown or json", "markdown"],
  reportFormat: ["--format <FORMAT>", "print the whole report, as markdown or json", ONE_SCREEN],
  textFormat: ["--format <FORMAT>", "json, for a script to read", "text"],
  exportFormat: ["--format <FORMAT>", "markdown, json, csv, html or junit", ONE_SCREEN],
  output: ["--output <FILE>", "write the report there", "standard output"],
  ofModel: ["--model <NAME>", "only this model's trials", "all"],
  sample: ["--sample <K>", "only this sample, counted from 1", "all"],
  code: ["--code", "the last code, and what each attempt changed"],
  prompts: ["--prompts", "each attempt's prompt and reply"],
  steps: ["--steps", "an agent's steps"],
  showAll: ["--all", "all of those, with every attempt's errors, vectors and measures"],
  wholeDemo: ["--all", "every example: a project, a library and all the single files, as three runs"],
  to: ["--to <CORPUS>", "the folder that gets the programs; required, and made if need be"],
  test: ["--test <CMD>", "the project's tests; each run of the program becomes a vector", "its build system's"],
  noTest: ["--no-test", "run none of the project's tests"],
  inputs: ["--inputs <DIR>", "each file is a sample: the standard input of one vector, or the file {input}"],
  args: ["--args <WORDS>", "the arguments of one vector, or of each sample, whose path is {input}; may be repeated"],
  files: ["--files <DIR>", "what each sample's working folder holds", "the project's files that the C opens"],
  workload: [
    "--workload <WORDS>",
    'the arguments of a run to time, such as "-c big.txt" or "< big.txt"; may be repeated',
    "a long vector, or one scaled up",
  ],
  exactStderr: ["--exact-stderr", "match standard error to the letter on grown vectors and new inputs too"],
  grow: ["--grow <N>", "the most vectors to add by searching for branches that the others miss; 0 for none", "100"],
  cflags: ["--cflags <WORDS>", "more flags for the compiler and the linker"],
  binary: [
    "--binary <NAME>",
    "the executable to test, of a build that makes several",
    "the one named after the project",
  ],
  library: ["--library <NAME>", "test libNAME as a drop-in, under the project's own tests, examples and tools"],
  build: ["--build <COMMAND>", "the project's build command", "configure, CMake, make or Meson, by its files"],
  programName: ["--name <NAME>", "the program's name", "that of its folder, file or library"],
  cargoPackage: ["--package <NAME>", "the port's package, as for cargo", "that of its folder"],
  cargoFeatures: ["--features <A,B>", "the port's features, as for cargo"],
  noDefaultFeatures: ["--no-default-features", "as for cargo"],
  cargoBin: ["--bin <NAME>", "the port's executable, of a package that has several"],
  search: ["--search <SECONDS>", "after the usual new inputs, search on every core until that long has passed"],
  vector: ["--vector <FILE>", "try only this vector, as the command under a finding does"],
  acceptedDifferences: [
    "--accepted-differences <FILE>",
    "an accepted-differences.toml: what the port may do otherwise",
  ],
  findingsFolder: ["--findings <DIR>", "where the vector of each finding is written", "in the cache"],
  checkFormat: ["--format <FORMAT>", "json for a report with one result", "one screen of text"],
} as const satisfies Record<string, FlagRow>;

export type Flag = keyof typeof FLAGS;

/** What a command does. Its flags are as they were typed, not yet checked. Resolves to the exit status. */
export type Action = (operands: string[], flags: Record<string, unknown>, argv?: string[]) => Promise<number>;

/** Their values are a program's arguments, which may look like flags of ours. */
export const TAKES_WORDS = ["--args", "--workload"];
