/** A port as its authors keep it: cargo is given its own manifests and lock file, and runs its build scripts. */
import { posix } from "node:path";
import { quote } from "shlex";
import { z } from "zod";
import { UsageError } from "../../domain/fault.ts";
import type { File } from "../../domain/files.ts";
import type { VectorProgram } from "../../domain/program.ts";
import type { BuildScripts } from "../../domain/records.ts";
import type { Box, JobResult } from "../../sandbox/sandbox.ts";
import { fingerprint } from "../../store/hash.ts";
import type { RunRecords } from "../../store/run-records.ts";
import type { AttemptToGrade } from "../attempt.ts";
import type { Compiled } from "../build/rustc.ts";
import { buildOutputs, isSharedLibrary, NO_CDYLIB } from "../cargo/build-outputs.ts";
import { COMPILES_C, compilerStandIns } from "../cargo/build-script.ts";
import { screenDirectives } from "../cargo/directives.ts";
import { isLibrary } from "../cargo/manifests.ts";
import { preparePortCrates } from "../cargo/port-crates.ts";
import { Refusal } from "../cargo/project-files.ts";
import { cargoFailure, targetFolder, withOwnFlags } from "../cargo/run-cargo.ts";
import { describeAbnormalEnd } from "../tool.ts";
import { type Builder, cargoTools } from "./builder.ts";
import { LastAnswers } from "./last-answers.ts";

/** A `no_std` library refers to this once it is not optimised, and would not load. It aborts on a panic, so never calls it. */
const PERSONALITY = "PROVIDE(rust_eh_personality = 0);\n";

/** `binary` is in base64, and `sources` are paths. */
const KeptBuild = z.object({ binary: z.string(), sources: z.array(z.string()), directives: z.array(z.string()) });

export async function preparePort(attempt: AttemptToGrade<VectorProgram>): Promise<Builder> {
  const { grader, program } = attempt;
  const { port, files: given } = attempt.submission;
  if (!port) throw new Error("The port's record does not say how it is built.");
  const { root, rustflags } = port;
  const targets = isLibrary(program) ? ["--lib"] : port.args.includes("--bin") ? [] : ["--bins"];
  const args = ["--release", ...targets, ...port.args];
  const crates = await preparePortCrates(grader, given, { ...port, args });
  const files = given.filter(({ path }) => path !== posix.join(root, "Cargo.lock"));
  // The build itself runs the scripts, so what they ask of the linker is known only after it.
  const scripts: BuildScripts = attempt.scripts ?? { packages: [], files: [] };

  async function compile(box: Box, flags?: string[]): Promise<Compiled> {
    const { work } = box.paths;
    const [tools, mark, printed] = [`${work}/.script-tools`, `${work}/.compiles-c`, `${work}/.printed`];
    const personality = { path: `${tools}/personality.ld`, content: PERSONALITY };
    const own = flags && withOwnFlags(box.paths, [...flags, `-Clink-arg=${personality.path}`], crates);
    const { result, outputs } = await buildOutputs(box, crates, {
      files,
      args: ["build", ...args],
      extra: [...compilerStandIns(tools, mark), personality, ...(own?.extra ?? [])],
      env: { COMPILER_PATH: tools, ...own?.env },
      after: `find ${quote(targetFolder(box.paths))} -path '*/build/*/output' -exec awk 1 {} + > ${quote(printed)}`,
      collect: [mark, printed],
    });
    if (result.collected.has(mark)) return { ok: false, errors: COMPILES_C, codes: [], isForbidden: true };
    if (result.code !== 0) {
      requireOwnFailure(result, box);
      return cargoFailure(result, box);
    }
    try {
      const directives = screenDirectives(
        "Its build",
        [result.collected.get(printed)?.toString(), ...asDirectives(rustflags)].join("\n"),
      );
      scripts.packages = [{ folder: root, directives }];
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      if (!error.isForbidden) throw new UsageError(error.message);
      return { ok: false, errors: error.message, codes: [], isForbidden: true };
    }
    const binary = chooseOutput(outputs, program);
    if (!binary) return { ok: false, errors: isLibrary(program) ? NO_CDYLIB : NO_EXECUTABLE, codes: [] };
    return { ok: true, binary, sources: files.filter(({ path }) => result.compiledFiles.includes(path)) };
  }

  const manifests = files.filter(({ path }) => path.endsWith("Cargo.toml"));
  const wanted = [program.type, program.c?.binary ?? program.name];
  const inputs = fingerprint([files, port, crates.lock, wanted, grader.caps]);
  const lastAnswers = new LastAnswers(grader, [manifests, args], inputs);

  /** Only a build that succeeds is kept. What is in its binary is judged each time. */
  async function compileOnce(box: Box): Promise<Compiled> {
    const last = lastAnswers.to("build", KeptBuild);
    const kept = await last.find();
    if (kept) {
      scripts.packages = [{ folder: root, directives: kept.directives }];
      const sources = files.filter(({ path }) => kept.sources.includes(path));
      return { ok: true, binary: Buffer.from(kept.binary, "base64"), sources };
    }
    const compiled = await compile(box);
    if (!compiled.ok) return compiled;
    await last.keep({
      binary: compiled.binary.toString("base64"),
      sources: (compiled.sources ?? files).map(({ path }) => path),
      directives: scripts.packages.flatMap(({ directives }) => directives),
    });
    return compiled;
  }

  const isOwn = (path: string) => path.endsWith(".rs") && posix.basename(path) !== "build.rs";
  const tools = cargoTools(crates, () => files, { isOwn, args });
  const once = rememberFor(attempt.records);
  return {
    ...tools,
    edition: findEdition(manifests),
    scripts,
    lastAnswers,
    compile: (box, flags) => (flags ? once(["compile", flags], () => compile(box, flags)) : compileOnce(box)),
    inspect: (box, inspection) => once(["inspect", inspection], () => tools.inspect(box, inspection)),
    lint: (box) => once(["lint"], () => tools.lint(box)),
  };
}

const begun = new WeakMap<RunRecords, Map<string, Promise<unknown>>>();

/** A port is the only trial of its run. What the measures ask of the compiler is begun beside its build, and kept. */
function rememberFor(records: RunRecords) {
  const answers = begun.get(records) ?? new Map<string, Promise<unknown>>();
  begun.set(records, answers);
  return <T>(question: unknown[], ask: () => Promise<T>): Promise<T> => {
    const key = JSON.stringify(question);
    if (!answers.has(key)) answers.set(key, ask());
    return answers.get(key) as Promise<T>;
  };
}

const NO_EXECUTABLE = "`cargo build --release` succeeds, but yields no executable.";

/** A limit of the sandbox says nothing about the port. */
function requireOwnFailure(result: JobResult, box: Box): void {
  const ended = describeAbnormalEnd(result, box.caps.buildTimeoutSecs);
  const lacking = /No space left on device|SIGKILL/.exec(`${result.stdout.toString()}${result.stderr.toString()}`)?.[0];
  if (!ended && !lacking) return;
  throw new Error(
    `The port's build met a limit of the sandbox (${ended ?? lacking}). Raise build_timeout_secs, memory_mb or disk_mb in bench.toml's [caps].`,
  );
}

/** What rustc's flags ask of the linker, as a build script would put it. */
function asDirectives(rustflags: string[] = []): string[] {
  const text = rustflags.join(" ");
  const linked = [...text.matchAll(/\blink-arg=(\S+)|\blink-args=(.*?)(?= -C| --|$)/g)];
  const words = linked.flatMap(([, one, several = ""]) => one ?? several.split(" "));
  return [`cargo:rustc-flags=${text}`, ...words.map((word) => `cargo:rustc-link-arg=${word}`)];
}

/** Of several executables, the one that is named like the C's. */
function chooseOutput(outputs: Map<string, Buffer>, program: VectorProgram): Buffer | undefined {
  const names = [...outputs.keys()].filter((name) => isSharedLibrary(name) === isLibrary(program)).sort();
  if (names.length <= 1) return outputs.get(names[0] ?? "");
  const namesake = names.find((name) => name === (program.c?.binary ?? program.name));
  if (namesake) return outputs.get(namesake);
  throw new UsageError(
    `The port builds ${names.join(", ")}. Choose one with ${isLibrary(program) ? "--package" : "--bin"}.`,
  );
}

/** Only rustfmt is told it. */
function findEdition(manifests: File[]): string {
  return manifests.map(({ content }) => /^edition\s*=\s*"(\d+)"/m.exec(content)?.[1]).find(Boolean) ?? "2015";
}
