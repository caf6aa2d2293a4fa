/** The work itself with no harness: `cargo build --release`, the vectors and `cargo clippy`, on this machine. */
import { copyFileSync, cpSync, mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { binaryNameOf, cargoManifest, rootFileOf } from "../../src/domain/crate.ts";
import { read, ROOT } from "../../tests/support/bench.ts";
import { scratch, writeTree } from "../../tests/support/folders.ts";
import { run } from "./measure.ts";
import { distinctTranslation, type Task } from "./workload.ts";

const quoted = (text: string) => `'${text.replaceAll("'", "'\\''")}'`;
const RUNNERS = scratch();

// rustup's proxies would add their own start-up to every call.
const sysroot = (await run("rustc", ["--print", "sysroot"])).stdout.trim();
export const bareEnv = { ...process.env, PATH: `${sysroot}/bin:${process.env.PATH}` };

/** A place for one core's trials, with `libc` compiled for both tools and the runners built. */
export async function bareLane(tasks: Task[]): Promise<(task: Task, code: string) => Promise<unknown>> {
  const lane = scratch();
  const target = join(lane, "target");
  const scripts = new Map<string, string>();
  const grade = ({ program }: Task, code: string) => {
    const cwd = writeTree(join(lane, program.name, "translated_rust"), { [rootFileOf(program.type)]: code });
    return run("sh", ["-ec", scripts.get(program.name) ?? "false"], {
      cwd,
      env: { ...bareEnv, CARGO_TARGET_DIR: target },
    });
  };
  for (const task of tasks) {
    const { program } = task;
    if (scripts.has(program.name)) continue;
    const crate = writeTree(join(lane, program.name, "translated_rust"), {
      "Cargo.toml": cargoManifest(program),
    });
    const vectors = program.runner
      ? await libraryVectors(task, join(lane, program.name), target)
      : executableVectors(task, crate, target);
    scripts.set(program.name, ["cargo build --release", ...vectors, "cargo clippy -- -W clippy::all"].join("\n"));
    await grade(task, distinctTranslation(program));
  }
  return grade;
}

/** Each is run, and its exit status checked. Its output is read, but not compared. */
function executableVectors({ program }: Task, crate: string, target: string): string[] {
  return program.vectors
    .filter(({ hasUb }) => !hasUb)
    .map(({ argv, stdin = "", rc }, index) => {
      writeTree(crate, { [`stdin-${index}`]: stdin });
      return `rc=0; ${target}/release/driver ${argv.map(quoted).join(" ")} < stdin-${index} || rc=$?; [ $rc = ${rc} ]`;
    });
}

async function libraryVectors({ program, folder }: Task, home: string, target: string): Promise<string[]> {
  for (const part of ["runner", "test_vectors"]) cpSync(join(folder, part), join(home, part), { recursive: true });
  const manifest = read(home, "runner/Cargo.toml").replace(/"[./]*tools\/cando2"/, `"${ROOT}images/cando2"`);
  const cwd = writeTree(join(home, "runner"), { "Cargo.toml": `${manifest}\n[workspace]\n` });
  await run("cargo", ["build", "--release"], { cwd, env: { ...bareEnv, CARGO_TARGET_DIR: RUNNERS } });
  copyFileSync(join(RUNNERS, "release", program.runner?.binary ?? ""), join(cwd, "runner"));

  // Cargo may have to spell the library's name otherwise than the runner does.
  const built = /\[lib]\nname = "(.*)"/.exec(cargoManifest(program))?.[1];
  mkdirSync(join(home, "translated_rust/target/release"), { recursive: true });
  symlinkSync(`${target}/release/lib${built}.so`, join(home, "translated_rust/target/release", binaryNameOf(program)));
  return program.vectors
    .filter(({ hasUb }) => !hasUb)
    .map(({ name }) => `RUST_ARTIFACTS=1 ${cwd}/runner lib -c ${quoted(name)}`);
}
