/** Compiles a corpus's crates once, so that each runner costs only its own compilation. */
import { basename } from "node:path/posix";
import { unzipSync, zipSync } from "fflate";
import { BrokenProgram } from "../../domain/fault.ts";
import type { CrateSet } from "../../domain/program.ts";
import type { Caps } from "../../domain/settings.ts";
import { excerpt } from "../../domain/text/display.ts";
import { imageFiles } from "../../sandbox/image-files.ts";
import type { Paths, Placement } from "../../sandbox/sandbox.ts";
import type { Grader } from "../grader.ts";
import { describeAbnormalEnd, placed } from "../tool.ts";
import { compileCratesIn, fetchCrates } from "./crate-progress.ts";

export interface CompiledCrates {
  files: Placement[];
  /** For rustc: where the crates are, and each direct dependency by the name that the manifest gave it. */
  args: string[];
}

/** Naming the target keeps the crates that only macros need apart, so they can be left behind. */
const BUILD = `
tar -xf vendor.tar && rm vendor.tar && mkdir .cargo && mv vendor.toml .cargo/config.toml && host=$(rustc --print host-tuple) &&
cargo build --release --offline --verbose --target "$host" && mkdir out &&
cp target/"$host"/release/deps/*.rlib out && find target/release/deps \\( -name '*.so' -o -name '*.dylib' \\) -exec cp {} out \\;`;
const EXTERNS = "externs";

/** The newer cando2 alone has a hundred dependencies: far more than the caps for a translation allow. */
export const CAPS_FOR_CRATES = { diskMb: 3072, memoryMb: 6144, processes: 2048, buildTimeoutSecs: 3600 };

export async function compileCrates(grader: Grader, set: CrateSet, caps: Caps) {
  const archive = await grader.cached("crates", set, async () => ({ content: await build(grader, set, caps) }));
  const { [EXTERNS]: externs, ...libraries } = unzipSync(archive);
  const named = Buffer.from(externs ?? [])
    .toString()
    .split("\n")
    .filter(Boolean);
  return ({ work }: Paths): CompiledCrates => ({
    files: Object.entries(libraries).map(([name, data]) => ({
      path: `${work}/.deps/${name}`,
      content: Buffer.from(data),
    })),
    args: [
      "-L",
      `dependency=${work}/.deps`,
      ...named.flatMap((pair) => ["--extern", pair.replace("=", `=${work}/.deps/`)]),
    ],
  });
}

async function build(grader: Grader, set: CrateSet, given: Caps): Promise<Buffer> {
  grader.notify("Fetching and compiling the crates that the corpus names (once for this machine).");
  const bundled = set.needsBundledCando2 ? await imageFiles("cando2") : [];
  const files = [...set.files, ...bundled.map((file) => ({ ...file, path: `crates/cando2/${file.path}` }))];
  const vendor = await fetchCrates(grader, files);

  const caps = { ...given, ...CAPS_FOR_CRATES };
  return grader.pool.withBox({ caps, signal: grader.stopping }, async (box) => {
    const cwd = `${box.paths.work}/crates`;
    const result = await compileCratesIn(grader, box, caps, {
      files: [...placed(files, cwd), { path: `${cwd}/vendor.tar`, content: vendor }],
      command: { program: "sh", args: ["-c", BUILD], env: { RUSTFLAGS: "--cap-lints allow" } },
      cwd,
      collect: [`${cwd}/out`],
    });
    const log = result.stderr.toString();
    if (result.code !== 0) {
      const cause =
        describeAbnormalEnd(result, caps.buildTimeoutSecs) ??
        excerpt(log.slice(Math.max(0, log.search(/^error/m))), 2000);
      throw new BrokenProgram(`The crates that Cargo.toml names do not build: ${cause}`);
    }
    const invocation = /--crate-name dependencies .*/.exec(log)?.[0] ?? "";
    const externs = [...invocation.matchAll(/--extern '?(\w+)=[^\s'`]*\/([\w-]+)\.(\w+)/g)].map(
      ([, name, file, kind]) => `${name}=${file}.${kind === "rmeta" ? "rlib" : kind}`,
    );
    const libraries = [...result.collected].map(([path, content]) => [basename(path), content] as const);
    const archive = { ...Object.fromEntries(libraries), [EXTERNS]: Buffer.from(externs.join("\n")) };
    return Buffer.from(zipSync(archive, { level: 0 }));
  });
}
