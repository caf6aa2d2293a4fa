/**
 * The prompts' hash is that of the prompts themselves, as they are written for a set of made-up programs and attempts.
 * So it follows the words, their order, every limit and the choice of files, and no change of code that leaves the
 * prompts alone. A test sees to it that these prompts use every sentence of the wording.
 */
import type { Library } from "../domain/drop-in.ts";
import type { File } from "../domain/files.ts";
import type { Manifest } from "../domain/manifest.ts";
import type { DropInProgram, OriginalC, Program, ProgramType } from "../domain/program.ts";
import type { Recipe } from "../domain/recipe.ts";
import type { Prompt } from "../domain/records.ts";
import type { Settings } from "../domain/settings.ts";
import { oneFile, project, type SubmittedAttempt } from "../domain/submission.ts";
import { excerptDifference, fenced } from "../domain/text/display.ts";
import { regularFile } from "../domain/vector-files.ts";
import { exactStream, type Vector, withStdin } from "../domain/vector.ts";
import { fingerprint } from "../store/hash.ts";
import { agentTask, promptFor } from "./prompt.ts";
import { feedbackOn, feedbackOnProject } from "./feedback.ts";
import { getWording, WORDING, type Wording } from "./wording.ts";

type Mode = Partial<Pick<Settings, "project" | "safeOnly">>;

/** The words for drop-in libraries count only if `programs` has one, so that they keep no other runs apart. */
export function hashPrompts(mode: Mode, words = WORDING, programs: { type: ProgramType }[] = []): string {
  const hasDropIn = programs.some(({ type }) => type === "drop-in");
  return fingerprint(samplePrompts(mode, words, hasDropIn)).slice(0, 12);
}

const hashesOfRuns = new WeakMap<object, string>();

/** The hash of the prompts that a run sends now, if they are not those that it began with. */
export function laterPromptsHash(
  run: Pick<Manifest, "settings" | "wording" | "promptsHash" | "programs">,
): string | undefined {
  const hash = hashesOfRuns.get(run) ?? hashPrompts(run.settings, getWording(run), run.programs);
  hashesOfRuns.set(run, hash);
  return hash === run.promptsHash ? undefined : hash;
}

export function samplePrompts({ project, safeOnly }: Mode, words: Wording, hasDropIn = true): Prompt[] {
  const all = Object.values(samplePrograms()).flat();
  const programs = all.filter(({ type }) => hasDropIn || type !== "drop-in");
  const folders = { project: "project", source: "source", buildScript: "build.sh" };
  const forAgent = { limits: { maxCalls: 1, timeoutSecs: 2 }, folders };
  const write = (program: Program, attempts: SubmittedAttempt[], more = {}): Prompt[] => {
    const terms = { project, safeOnly, words, ...more };
    if (!project) return [promptFor({}, program, feedbackOn(program, attempts, words), terms)];
    const plain = promptFor({}, program, feedbackOnProject(program, attempts, words), terms);
    return [plain, agentTask({}, program, attempts, { ...terms, ...forAgent })];
  };
  const checked = { crates: ["rand@0.9"], compiled: ["a.c", "copy.c", "table.txt", "test_harness/b.c", "data.bin"] };
  const [first, ...retries] = sampleAttempts(project);
  return programs.flatMap((program, index) => [
    ...write(program, []),
    ...write(program, first ?? [], checked),
    ...(index === 0 ? retries.flatMap((attempts) => write(program, attempts)) : []),
    ...(program.type === "drop-in" ? write(program, (first ?? []).map(withSymbolsMissing)) : []),
  ]);
}

// The samples have more of everything than a prompt shows, so that each limit leaves its mark.
const LONG = "long ".repeat(1000);
const numbered = (count: number, suffix = "") => Array.from({ length: count }, (_, index) => `n${index}${suffix}`);
const filesAt = (paths: string[]): File[] => paths.map((path) => ({ path, content: `/* a */ \r\n\n\n\n${path}\n` }));

function samplePrograms(): Record<ProgramType, Program[]> {
  const source = [...["a.c", "copy.c"].map((path) => ({ path, content: "'\udce9'" })), ...filesAt(["unused.h"])];
  const others = filesAt([
    "table.txt",
    "test_harness/b.c",
    "b/CMakeLists.txt",
    "b.cmake",
    "Makefile",
    "b.mk",
    "README",
  ]);
  const files = [...source, ...others, { path: "data.bin", content: "AA==", encoding: "base64" as const }];
  const make = { files, outerFiles: [], variables: {}, cflags: ["-DA"], binary: "a" };
  const cmake = { files, outerFiles: filesAt(["CMakeLists.txt", "CMakePresets.json"]), variables: { A: "1" } };
  const nothing = exactStream(Buffer.alloc(0));
  const placed = ["a", "long"].map((path) => regularFile(path, Buffer.from(LONG)));
  const inputs = {
    argv: [LONG],
    stdin: "",
    env: { FAKETIME: "1" },
    changes: [],
    stateIn: '{"a":1}',
    calledAs: "a",
    cwd: "a",
    files: placed,
  };
  const vector: Vector = { name: "n0", ...inputs, stdout: nothing, stderr: nothing, rc: 0, hasUb: false };
  const fromC = { name: "p", sourceType: "c" as const, source };
  const judged = { ...fromC, rules: "bundled" as const, vectors: [withStdin(vector, Buffer.of(0xe9))] };
  const rust = filesAt(["src/a.rs", "README"]);
  const runner = { files: rust, main: "src/a.rs", binary: "a", edition: "2021", library: "a-b", symbols: ["a", "b"] };
  const manifest = { name: "a", version: "1", library: "a", edition: "2021", manifest: "", dependencies: {} };
  const crate = { ...manifest, interfaces: rust, support: rust, tests: rust, testRoots: [], data: rust };
  return {
    executable: [
      { ...judged, type: "executable", c: make },
      { ...judged, type: "executable", c: sampleRecipe() },
      { ...judged, type: "executable", c: cmake, sourceType: "crat", source: filesAt(numbered(300, ".rs")) },
    ],
    library: [{ ...judged, type: "library", c: cmake, runner }],
    "drop-in": [sampleDropIn(judged)],
    crate: [
      { ...fromC, type: "crate", crate },
      { ...fromC, type: "crate", crate: { ...crate, dependencies: { rand: "0.9" } } },
    ],
  };
}

function sampleDropIn(program: Omit<DropInProgram, "type" | "library" | "clients" | "clientsC">): DropInProgram {
  const c = sampleRecipe();
  const library: Library = {
    name: "a-b",
    soname: "liba-b.so.1",
    symbols: [
      { name: "a", kind: "function" },
      { name: "b", kind: "data" },
    ],
    headers: ["test_case/a.h", "build/b.h"],
    setAside: [
      { kind: "symbol", name: "c", reason: "" },
      { kind: "client", name: "d", reason: "" },
    ],
  };
  const vectors = program.vectors.map((vector) => ({ ...vector, client: "e" }));
  const clientsC = { files: filesAt(["e.c"]), recipe: c.recipe };
  return { ...program, type: "drop-in", c, vectors, library, clients: [{ name: "e" }], clientsC };
}

function withSymbolsMissing(attempt: SubmittedAttempt): SubmittedAttempt {
  const missingSymbols = numbered(300);
  return { ...attempt, build: { outcome: "failed", toolchain: "", errors: LONG, codes: [], missingSymbols } };
}

function sampleRecipe(): OriginalC & { recipe: Recipe } {
  const sources = [{ path: "a.c", content: "__DATE__ __TIME__ __TIMESTAMP__" }];
  const inputs = [
    ...filesAt(["a.y", "a.h.in", "a.sh"]),
    { path: "Makefile", content: "a:\n\tb\ncheck:\n\tc\n" },
    { path: "CMakeLists.txt", content: "project(a)\nadd_test(b)\n" },
    ...[2000, 2001].map((lines) => ({ path: `${lines}.txt`, content: "\n".repeat(lines) })),
  ];
  const unit = (source: string, ...flags: string[]) => ({ folder: ".", source, flags: ["-DA=a b", "-Wall", ...flags] });
  const recipe = {
    system: "make" as const,
    sources: sources.map(({ path }) => path),
    inputs: inputs.map(({ path }) => path),
    generated: [...filesAt(["test_case/a.h", "b.c"]), { path: "a.tab.c", content: "#define YYBISON 1" }],
    folders: [],
    units: [unit("a.c", "-I", "a"), unit("b.c", "-include", "a.h")],
    links: [{ output: "a", folder: ".", args: [0, 1, "-lm"] }],
  };
  return { files: [...sources, ...inputs], outerFiles: [], variables: {}, recipe };
}

/** Each is a round so far. */
function sampleAttempts(isProject = false): SubmittedAttempt[][] {
  const content = `${fenced(`fn a() { ${LONG.slice(0, 200)} }`, "rust")}\n`;
  const reply = { response: { content: content.repeat(30) }, secs: 0, costUsd: 0 };
  const noCode = { round: 1, attempt: 1, reply };
  const files = filesAt(["Cargo.toml", "Cargo.lock", "src/main.rs", "tests/a.rs", ...numbered(30, ".rs")]);
  const handingIn = (code: string): SubmittedAttempt =>
    isProject
      ? { ...noCode, reply: { ...reply, files }, submission: project(files) }
      : { ...noCode, submission: oneFile("executable", code) };
  const [whole, snippet] = [handingIn("fn main() { a() }\nfn a() {}\n"), handingIn("fn a() {}\n")];
  const cut = (attempt: SubmittedAttempt) => ({ ...attempt, reply: { ...attempt.reply, cutOff: true } });
  const difference = excerptDifference(`${LONG}\n${LONG}`, `${LONG}\t${LONG}`);
  const mismatches = ["run", "stdout", "stderr", "exit code"].map((what) => ({ what, ...difference }));
  const failed = numbered(30).map((vector) => ({ vector, outcome: "failed" as const, mismatches }));
  const build = { toolchain: "", errors: LONG, codes: [] };
  return [
    [{ ...whole, test: { verdicts: [...failed, { vector: "a", outcome: "passed" }], heldOut: failed } }],
    [whole, { ...snippet, build: { ...build, outcome: "failed" } }],
    [cut({ ...whole, build: { ...build, outcome: "forbidden" } })],
    [noCode],
    [whole, cut(noCode)],
  ];
}
