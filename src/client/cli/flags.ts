/** Every flag, once. Values stay text here and are checked in config/, so that `--help` loads next to nothing. */

/** What is tried, and how it is graded. `bench start` takes all of these. */
export const TRIAL_FLAGS = {
  maxRetries: ["--max-retries <N>", "the most attempts in a trial (default: 5)"],
  samples: ["--samples <K>", "independent trials per model and program (default: 1)"],
  match: ["--match <REGEX>", "only programs whose path matches"],
  maxLines: ["--max-lines <N>", "skip programs with more lines of source (default: 2000; with --project, no limit)"],
  fromC: ["--from-c", "translate test_case/ even where there is mechanical Rust"],
  fromC2rust: ["--from-c2rust", "use dst/ where there is no translated_rust/"],
  skipTests: ["--skip-tests", "only build; the run is labelled build only"],
  testTimeout: ["--test-timeout <S>", "seconds for one vector (default: 30; libraries 120; crates 60)"],
  holdout: ["--holdout <FRACTION>", "vectors that never reach the model or steer a retry (default: 0)"],
  differential: [
    "--differential <N>",
    "new inputs on which each pass must match the C to be verified (default: 5000; 0: none)",
  ],
  project: ["--project", "a translation is a Cargo project of any number of files (default: one file)"],
  crates: ["--crates <A,B@1.2>", "crates that a project may depend on, beside libc (default: none)"],
  safeOnly: ["--safe-only", "unsafe code outside the C boundary is forbidden"],
  packages: ["--packages <A,B>", "Debian packages that the C or an agent needs, added to the sandbox (default: none)"],
} as const;

export const FLAGS = {
  models: [
    "--models <A,B,...>",
    "the contestants, each as provider/name, agent/provider/name, replay/DIR or agent/NAME",
  ],
  model: ["--model <NAME>", "one contestant (default: gpt-5.2)"],
  provider: ["--provider <NAME>", "the provider of a bare name (default: anthropic for claude..., else openai)"],
  apiKey: ["--api-key <KEY>", "instead of the provider's variable, such as OPENAI_API_KEY"],
  temperature: ["--temperature <T>", "left out for a model that does not take it (default: 0.2)"],
  maxTokens: ["--max-tokens <N>", "the longest reply, reasoning included"],
  reasoningEffort: ["--reasoning-effort <E>", "passed to the provider"],
  batch: ["--batch", "call OpenAI and Anthropic in batches: half the price, and up to a day for each attempt"],
  ...TRIAL_FLAGS,
  concurrency: ["--concurrency <N>", "model calls in flight, per model (default: 8)"],
  jobs: ["--jobs <N>", "sandbox steps at once (default: what fits in the engine)"],
  maxCost: ["--max-cost <USD>", "start no model call once this much is spent"],
  requestsPerMinute: ["--requests-per-minute <N>", "for each model, across all workers"],
  sandbox: ["--sandbox <KIND>", "docker, or host for this machine's own toolchain (default: docker)"],
  config: ["--config <FILE>", "these settings, named models and agents, as TOML (default: bench.toml, if present)"],
  dryRun: ["--dry-run", "list the trials and their likely cost, and run nothing"],
  listOnly: ["--dry-run", "list what would go, and remove nothing"],
  all: ["--all", "also this version's images and tools, which the next run builds again"],
  ofSandbox: ["--sandbox <KIND>", "leave the images and tools of other sandboxes alone"],
  call: ["--call", "make one tiny paid call to each model, and show what came back"],
  only: ["--only <ROLE>", "models or sandbox (default: both)"],
  metrics: ["--metrics <IP:PORT>", "serve Temporal's Prometheus metrics there"],
  out: ["--out <DIR>", "where runs go (default: runs)"],
  store: ["--store <URL>", "a shared folder or s3://bucket/prefix, for workers on other machines"],
  retryFailed: [
    "--retry-failed <RUN>",
    "pay for a new round of attempts at that run's failed trials; changes its results",
  ],
  resume: ["--resume <RUN>", "the same as --retry-failed. To only finish a run, use `bench resume`"],
  fresh: ["--fresh", "start a new run even if an unfinished one is like it"],
  trust: ["--trust", "let a run that you did not start run its commands, call its servers and install its software"],
  detach: ["--detach", "hand the run to the cluster and return"],
  rankBy: ["--rank-by <FIGURE>", "what comes first in the ranking: port, verified or pass (default: port)"],
  report: ["--report <PATH>", "write a copy of the report there"],
  format: ["--format <FORMAT>", "markdown or json (default: markdown)"],
  exportFormat: ["--format <FORMAT>", "markdown, json, csv, html or junit (default: markdown)"],
  ofModel: ["--model <NAME>", "only this model's trials"],
  sample: ["--sample <K>", "only this sample"],
  to: ["--to <CORPUS>", "the folder that gets the programs; made if need be"],
  test: ["--test <CMD>", "the project's tests; each run of the program becomes a vector (default: its build system's)"],
  noTest: ["--no-test", "run none of the project's tests"],
  inputs: ["--inputs <DIR>", "each file is a sample: the standard input of one vector, or the file {input}"],
  args: ["--args <WORDS>", "the arguments of one vector, or of each sample, whose path is {input}; may be repeated"],
  files: ["--files <DIR>", "what each sample's working folder holds (default: the project's files that the C opens)"],
  workload: [
    "--workload <WORDS>",
    'the arguments of a run to time, such as "-c big.txt" or "< big.txt"; may be repeated',
  ],
  exactStderr: ["--exact-stderr", "match standard error to the letter on grown vectors and new inputs too"],
  grow: ["--grow <N>", "the most vectors to add by searching for branches that those miss (default: 100; 0: none)"],
  cflags: ["--cflags <WORDS>", "more flags for the compiler and the linker"],
  binary: ["--binary <NAME>", "the executable to test, of a build that makes several"],
  library: ["--library <NAME>", "test libNAME as a drop-in, under the project's own tests, examples and tools"],
  build: ["--build <COMMAND>", "the project's build command, if it is not plain configure, CMake, make or Meson"],
  programName: ["--name <NAME>", "the program's name (default: that of its folder or file)"],
  cargoPackage: ["--package <NAME>", "the port's package, as for cargo (default: that of its folder)"],
  cargoFeatures: ["--features <A,B>", "the port's features, as for cargo"],
  noDefaultFeatures: ["--no-default-features", "as for cargo"],
  cargoBin: ["--bin <NAME>", "the port's executable, of a package that has several"],
  search: ["--search <SECONDS>", "after the usual new inputs, search on every core until that long has passed"],
  vector: ["--vector <FILE>", "try only this vector, as the command under a finding does"],
  acceptedDifferences: [
    "--accepted-differences <FILE>",
    "an accepted-differences.toml: what the port may do otherwise",
  ],
  findingsFolder: ["--findings <DIR>", "where the vector of each finding is written (default: in the cache)"],
  checkFormat: ["--format <FORMAT>", "json for a report with one result (default: one screen of text)"],
  output: ["--output <FILE>", "write there instead of to standard output"],
} as const;

export type Flag = keyof typeof FLAGS;

/** What a command does. Its flags are as they were typed, not yet checked. Resolves to the exit status. */
export type Action = (operands: string[], flags: Record<string, unknown>, argv?: string[]) => Promise<number>;

/** Their values are a program's arguments, which may look like flags of ours. */
export const TAKES_WORDS = ["--args", "--workload"];
