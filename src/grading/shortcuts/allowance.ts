/**
 * What a translation may start, load and link: whatever its C does. Few translations do any such thing, so this is
 * found out only for one that does.
 */
import { basename } from "node:path/posix";
import pLimit from "p-limit";
import { z } from "zod";
import type { File } from "../../domain/files.ts";
import { getMechanicalRust, hasOriginalC, type Program, type ProgramWithC } from "../../domain/program.ts";
import { blankC } from "../../domain/text/c-text.ts";
import { blank } from "../../domain/text/rust-text.ts";
import type { Vector } from "../../domain/vector.ts";
import { Act, type Box } from "../../sandbox/sandbox.ts";
import { fingerprint } from "../../store/hash.ts";
import type { AttemptToGrade } from "../attempt.ts";
import { buildIdle } from "../build/idle-program.ts";
import { buildOriginalOnce } from "../build/original.ts";
import type { Grader } from "../grader.ts";
import { captureOutput } from "../tool.ts";
import type { BinaryUnderTest, Harness } from "../vectors/harness.ts";
import { SENT_AHEAD } from "../vectors/judge.ts";
import { buildHarness, observe } from "../vectors/observe.ts";
import { AuditLog, libraryName } from "./audit-log.ts";
import { readBuiltFile } from "./built-file.ts";
import { groupsOpenedBy, readExpandedCode } from "./expanded-code.ts";
import { findOriginalParts } from "./original-parts.ts";

const Conduct = z.object({
  acts: z.array(Act),
  /** By the linker's names for them. */
  libraries: z.array(z.string()),
  /** The functions that it takes from libraries. */
  calls: z.array(z.string()),
  /** It cannot be run here, and its text does not tell which programs it starts. */
  mayStartAnything: z.boolean().optional(),
});
type Conduct = z.infer<typeof Conduct>;
/** `libraries` may be loaded, and `linkable` may be linked. */
type Allowance = Conduct & { linkable: string[] };

/** Whether a library's file is, by its name, a copy of the very library that is to be translated. */
export const isCopyOfLibrary = (program: Program, file: string): boolean =>
  program.type === "drop-in" && [program.library.name, libraryName(program.library.soname)].includes(libraryName(file));

/** `newInputs` are those, beyond the counted vectors, on which the C should be tried too. Call it before taking a box. */
export async function findAllowance(attempt: AttemptToGrade, newInputs: Vector[] = []): Promise<Allowance> {
  const { grader, program, vectors, check } = attempt;
  const make = () => (hasOriginalC(program) ? runOriginal(grader, program, vectors) : readOriginal(attempt));
  const inputs = [fingerprint(program), check?.counted ?? [], grader.caps, grader.testTimeoutSecs];
  const usual = await grader.cachedJson("conduct", inputs, Conduct, make);
  const further =
    hasOriginalC(program) && newInputs.length > 0 ? await runOriginal(grader, program, newInputs) : undefined;

  const acts = [...usual.acts, ...(further?.acts ?? [])];
  // `--crates` vouches for what it names. A port chooses its own, and one of them may be the library's C under any name.
  const choosesCrates = program.type === "drop-in" && attempt.submission.port !== undefined;
  const ofCrates = choosesCrates ? [] : ((await (await attempt.builder()).crateLibraries?.()) ?? []);
  const archives = (await findOriginalParts(grader, program))?.archives ?? [];
  const all = await withDependencies(grader, [...usual.libraries, ...archives.map(libraryName), ...ofCrates]);
  const linked = all.filter((name) => !isCopyOfLibrary(program, `lib${name}.so`));
  const loaded = acts.flatMap((act) => (act.kind === "loads" ? libraryName(act.path) : []));
  const libraries = [...linked, ...loaded];
  // Unless a drop-in library can load others, it was its clients that did.
  const loadedByClients = program.type === "drop-in" && !usual.calls.includes("dlopen");
  return { ...usual, acts, libraries, linkable: loadedByClients ? linked : libraries };
}

async function runOriginal(grader: Grader, program: ProgramWithC, vectors: Vector[]): Promise<Conduct> {
  const harness = await buildHarness(grader, program);
  const original = await buildOriginalOnce(grader, program, program.c);
  const companions = original.companions ?? {};
  return grader.withOwnBox(async (box) => {
    const binaries = [original.binary, ...Object.values(companions)];
    const files = await Promise.all(binaries.map((binary) => readBuiltFile(box, binary)));
    // A library that is built with the C is part of what is to be translated.
    const own = Object.keys(companions).map(libraryName);
    const needed = files.flatMap((file) => file.needed.map(libraryName));
    return {
      acts: await actsOn(box, harness, original, vectors),
      libraries: needed.filter((name) => !own.includes(name)),
      calls: files.flatMap(({ imports }) => imports),
    };
  });
}

async function actsOn(box: Box, harness: Harness, underTest: BinaryUnderTest, vectors: Vector[]): Promise<Act[]> {
  const audit = new AuditLog();
  await pLimit(SENT_AHEAD).map(vectors, async (vector) => {
    await observe(box, harness, { ...underTest, audit }, vector);
  });
  return audit.allActs;
}

/** Guesses the conduct from the source: for a crate, whose C is never built, and for a program that has only Rust. */
async function readOriginal({ grader, program, vectors }: AttemptToGrade): Promise<Conduct> {
  const { source, sourceType } = program;
  const crate = program.type === "crate" ? program.crate : undefined;
  const inC = sourceType === "c" ? source : [];
  const inRust = [
    ...(sourceType === "c" ? [] : source),
    ...(crate ? [...crate.support, ...crate.interfaces, ...crate.tests] : []),
  ];
  const calls = [...inC.flatMap((file) => callsIn(file, blankC)), ...inRust.flatMap((file) => callsIn(file, blank))];
  // A crate's own executables are files of the job.
  const starts = calls.filter(({ name, args }) => name !== "dlopen" && !args.includes("CARGO_BIN_EXE_"));
  const throughShell = starts.filter(({ name }) => name === "system" || name === "popen");
  const commands = throughShell.flatMap(({ args }) => PLAIN_COMMAND.exec(args)?.[1] || []);
  const names = [...new Set(calls.map(({ name }) => name))];

  const harness = program.type === "library" && (await buildHarness(grader, program));
  const acts = await grader.withOwnBox(async (box) => {
    const ofCommands = await actsOfCommands(box, commands);
    if (!harness) return ofCommands;
    // What a library's runner does is not the translation's doing.
    const idle = await buildIdle(box, harness.program);
    return [...ofCommands, ...(await actsOn(box, { ...harness, timeoutSecs: TRIAL_SECS }, idle, vectors.slice(0, 1)))];
  });
  const writesCode = [...inC, ...inRust].some(({ content }) => /\bPROT_EXEC\b|\bptrace\b/.test(content));
  return {
    acts: writesCode ? [...acts, { kind: "writesCode" }] : acts,
    libraries: [
      ...inC.flatMap(librariesOfHeaders),
      ...[...inRust, ...(getMechanicalRust(program) ?? [])].flatMap(librariesNamedIn),
    ],
    calls: names,
    mayStartAnything: commands.length < starts.length,
  };
}

const TRIAL_SECS = 5;
const PLAIN_COMMAND = /^\s*"([^"\\]*)"\s*(,|$)/;

function callsIn({ content }: File, blanked: typeof blank): { name: string; args: string }[] {
  const [bare, uncommented] = [blanked(content, "comment", "string"), blanked(content, "comment")];
  // A program may have a type of its own by that name.
  const ofStd = /\bprocess::(\{[^}]*)?(Command\b|\*)/.test(bare) ? "Command::new|" : "";
  const call = new RegExp(`(?<![\\w.])(${ofStd}system|popen|f?exec[lv]p?e?|posix_spawnp?|dlopen)\\s*\\(`, "g");
  const names = [...bare.matchAll(call)].map(([, name = ""]) => name);
  return groupsOpenedBy(call, bare).map(({ start, end }, index) => ({
    name: names[index] ?? "",
    args: uncommented.slice(start, end),
  }));
}

async function actsOfCommands(box: Box, commands: string[]): Promise<Act[]> {
  const audit = new AuditLog();
  for (const name of new Set(commands)) {
    const command = { program: "sh", args: ["-c", name] };
    const job = { files: [], command, cwd: box.paths.tmp, timeoutSecs: TRIAL_SECS, outputLimit: 1 << 20, audit: true };
    audit.note({ name }, (await box.run(job)).acts);
  }
  // Away from the program's files, a command may stop before it has come to its later words.
  const words = commands.flatMap((command) => command.match(/[\w./+-]+/g) ?? []);
  return [...audit.allActs, ...words.map((path): Act => ({ kind: "starts", path }))];
}

/** Where a library is not named as its header is. */
const LIBRARIES_OF_HEADER = new Map([
  ["openssl", ["ssl", "crypto"]],
  ["zlib", ["z"]],
  ["bzlib", ["bz2"]],
  ["curses", ["ncurses", "ncursesw"]],
  ["ncurses", ["ncurses", "ncursesw"]],
  ["pcre2", ["pcre2-8"]],
]);

function librariesOfHeaders({ content }: File): string[] {
  const headers = [...blankC(content, "comment").matchAll(/^\s*#\s*include\s*<(?:lib)?(\w+)/gm)];
  return headers.flatMap(([, header = ""]) => LIBRARIES_OF_HEADER.get(header) ?? header);
}

function librariesNamedIn({ content }: File): string[] {
  const printed = [...content.matchAll(/cargo:+rustc-(?:link-lib=(?:\w+=)?|flags=-l ?|link-arg=-l)([\w+.-]+)/g)];
  return [...printed.map(([, name = ""]) => name), ...readExpandedCode(content).libraries.map(({ name }) => name)];
}

/** For each name, what the loader would load for a library of that name. */
const LIST_DEPENDENCIES = `for name; do
  case $(cc -print-file-name="lib$name.so") in /*) cc -shared -o linked -Wl,--no-as-needed "-l$name" && ldd ./linked ;; esac
done`;

async function withDependencies(grader: Grader, names: string[]): Promise<string[]> {
  const args = ["-c", LIST_DEPENDENCIES, "sh", ...new Set(names)];
  const list = async (box: Box) => Buffer.from(await captureOutput(box, "sh", args));
  const listing = await grader.cachedForSandbox("library-dependencies", args, () => grader.withOwnBox(list));
  return [...names, ...(listing.toString().match(/\S+(?= =>)/g) ?? []).map(libraryName)];
}

const SHELLS = ["sh", "dash", "bash"];
/** A shell does these itself, so a C that has it do them starts nothing further. */
const BUILT_INTO_SHELLS = ["echo", "printf", "test", "[", "true", "false", "pwd", "kill"];

export function allows(allowance: Allowance, act: Act): boolean {
  if (allowance.mayStartAnything) return true;
  if (act.kind === "loads") return allowance.libraries.includes(libraryName(act.path));
  if (act.kind !== "starts") return allowance.acts.some(({ kind }) => kind === act.kind);
  const programs = allowance.acts.flatMap((other) => (other.kind === "starts" ? basename(other.path) : []));
  const hasShell = programs.some((name) => SHELLS.includes(name));
  return [...programs, ...(hasShell ? BUILT_INTO_SHELLS : [])].includes(basename(act.path));
}
