/** What `--project`, `--crates` and `--safe-only` make of a run, up to its first step. */
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { resolveOptions } from "../../src/config/resolve-options.ts";
import { libraryCrateName } from "../../src/domain/crate.ts";
import { bytesOf } from "../../src/domain/files.ts";
import type { Model } from "../../src/domain/calls/model.ts";
import { projectSoFar } from "../../src/domain/submission.ts";
import { createRun } from "../../src/runs/create.ts";
import { findUnfinishedMatch } from "../../src/runs/find-unfinished.ts";
import { draftRun, findPrograms } from "../../src/runs/draft.ts";
import { listRuns } from "../../src/runs/run.ts";
import { planNewRound, refuseChangedSettings } from "../../src/runs/new-round.ts";
import { draftRegrade } from "../../src/runs/regrade.ts";
import { promptFor } from "../../src/translators/prompt.ts";
import { readProjectReply } from "../../src/translators/replies/read-reply.ts";
import { EXAMPLES } from "../support/bench.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { doubler, DOUBLER, type Tree, under } from "../support/programs.ts";

const CALLED: Model = { kind: "model", name: "m", provider: "openai", id: "m" };
const PROJECT = { "Cargo.toml": '[package]\nname = "driver"\n', "src/main.rs": DOUBLER.right };
const optionsOf = (flags: object = {}) => resolveOptions({ ...flags }, "library");

async function draft(flags: object, { program = doubler(), replay }: { program?: Tree; replay?: string } = {}) {
  const said: string[] = [];
  const models = [replay ? { kind: "replay", name: "replay/r", provider: "replay", id: replay } : CALLED];
  const corpus = join(writeTree(scratch(), under("set/p", program)), "set");
  return { ...(await draftRun([corpus], models, await optionsOf(flags), (line) => said.push(line))), said, corpus };
}

describe("the flags", () => {
  test.each([
    [{ crates: "regex" }, "--crates needs --project"],
    [{ project: true, crates: "regex@" }, "such as regex,rand@0.8"],
    [{ project: true, crates: "../evil" }, "such as regex,rand@0.8"],
    [{ project: true, crates: "regex rand" }, "such as regex,rand@0.8"],
    [{ project: true, crates: "a-b@1,a_b@2" }, "must name each crate once"],
    [{ project: true, crates: "libc@0.1" }, "cannot choose libc's version"],
  ])("%j is refused", (flags, message) => expect(draft(flags)).rejects.toThrow(message));

  test("each has words and a hash of its own", async () => {
    const all = [{}, { project: true }, { safeOnly: true }, { project: true, safeOnly: true }];
    const drafts = await Promise.all(all.map((flags) => draft(flags)));
    expect(new Set(drafts.map(({ promptsHash }) => promptsHash)).size).toBe(4);
    for (const { settings, snapshots } of drafts) {
      const { user } = promptFor(CALLED, await snapshots[0].load(), undefined, settings);
      expect(user.includes("Cargo project")).toBe(settings.project === true);
      expect(user.includes("Write safe Rust only")).toBe(settings.safeOnly === true);
    }
  });

  test("a library is asked for under a name that cargo can give it", async () => {
    const path = join(EXAMPLES, "corpus/libraries/007_fnv-hash_lib");
    const program = await (await draftRun([path], [CALLED], await optionsOf(), () => undefined)).snapshots[0].load();
    const { user } = promptFor(CALLED, program, undefined, { project: true });
    expect(user).toContain(`must yield \`lib${libraryCrateName(program)}.so\``);
    expect(user).toContain("the root file is src/lib.rs");
  });

  test("a run keeps them: when it is found again, retried or graded again", async () => {
    const flags = { project: true, crates: "regex,rand@0.8", safeOnly: true };
    const places = { out: scratch() };
    const run = await createRun(await draft(flags), places);
    expect(await findUnfinishedMatch(await draft({ ...flags, crates: "rand@0.8,libc,regex" }), places)).toBeDefined();
    expect(await findUnfinishedMatch(await draft({ ...flags, crates: "regex" }), places)).toBeUndefined();
    const [none, other] = [await optionsOf(), await optionsOf({ crates: "regex" })];
    expect((await draftRegrade(run, other)).settings).toEqual(run.manifest.settings);
    expect((await planNewRound(run, [], none, () => undefined)).manifest.settings).toEqual(run.manifest.settings);
    expect(() => refuseChangedSettings(run, other)).toThrow("cannot change a run's --crates");

    const plain = await createRun(await draft({}), places);
    for (const [key, flag] of Object.entries({ project: "--project", safeOnly: "--safe-only" })) {
      const options = await optionsOf({ [key]: true });
      expect(() => refuseChangedSettings(plain, options)).toThrow(`cannot change a run's ${flag}`);
    }
  });

  test("a regrade keeps no file from one round for the next", async () => {
    const { snapshots, ...rest } = await draft({ project: true });
    const run = await createRun({ ...rest, snapshots, rounds: 2 }, { out: scratch() });
    for (const round of [1, 2]) {
      const reply = { response: { content: `r${round}.rs\n\`\`\`rust\nfn f() {}\n\`\`\`` }, secs: 0, costUsd: 0 };
      const at = { model: 0, program: 0, sample: 1, round, attempt: 1 };
      await run.records.putStep(at, "reply", readProjectReply(reply, await snapshots[0].load(), []));
    }
    const [first, second] = (await draftRegrade(run, await optionsOf())).recorded[0].replies;
    expect(first.files).toBeUndefined();
    const earlier = projectSoFar([
      { round: 1, attempt: 1, reply: readProjectReply(first, await snapshots[0].load(), []) },
    ]);
    expect(readProjectReply(second, await snapshots[0].load(), earlier).files).toMatchObject([{ path: "src/r2.rs" }]);
  });
});

test("a program that changes between its two readings is named, and no run is made", async () => {
  const { corpus, ...drafted } = await draft({});
  const [{ collection, name }] = drafted.programs;
  const [folder] = await findPrograms([corpus], {});
  writeTree(folder.path, { "test_vectors/9.json": "{}" });
  const out = scratch();
  await expect(createRun(drafted, { out })).rejects.toThrow(`${collection}/${name} changed while`);
  expect(await listRuns({ out })).toEqual([]);
});

describe("--max-lines", () => {
  const long = { ...doubler(), "test_case/src/table.h": "1,\n".repeat(2000) };

  test("says what it skips and what lifts it, and has no default for projects", async () => {
    expect((await draft({}, { program: long })).said).toEqual([
      "--max-lines 2000 skips 1 of 1 program. Raise it, or use --project, which has no default limit.",
    ]);
    expect((await draft({ project: true }, { program: long })).snapshots).toHaveLength(1);
    expect((await draft({ project: true, maxLines: 100 }, { program: long })).snapshots).toHaveLength(0);
  });

  test("counts identical copies once, as the prompt shows them", async () => {
    const code = "pub fn twice() {}\n".repeat(3);
    const program = { ...doubler(), ...under("translated_rust", { "lib.rs": code, "crates/sums/lib.rs": code }) };
    const snapshot = await (await draft({ maxLines: 3 }, { program })).snapshots[0].load();
    expect(snapshot.source).toHaveLength(2);
    expect(promptFor(CALLED, snapshot).user.split(code)).toHaveLength(2);
  });
});

describe("replayed projects", () => {
  const replayed = async (tree: Tree, flags = {}, replay = writeTree(scratch(), under("p", tree))) => {
    const made = await draft(flags, { replay });
    const paths = made.recorded.map(({ replies }) => replies.map(({ files }) => files?.map(({ path }) => path)));
    return { ...made, paths };
  };
  const BOTH = Object.keys(PROJECT);

  test.each([".", "translated_rust", "1", "1/translated_rust", "sample-1", "sample-1/1"])(
    "one in %s makes the run one of projects, and says so",
    async (folder) => {
      const { paths, settings, said } = await replayed(under(folder, PROJECT), { crates: "regex" });
      expect(paths).toEqual([[BOTH]]);
      expect(settings).toMatchObject({ project: true, maxLines: undefined });
      expect(said).toEqual([expect.stringMatching(/is a Cargo project, so this is a --project run/)]);
    },
  );

  test("each attempt and sample may have its own, with or without a manifest", async () => {
    const tree = { ...under("1", PROJECT), "2/main.rs": DOUBLER.right, "3.md": "", "sample-2/src/main.rs": "" };
    expect((await replayed(tree, { samples: 2 })).paths).toEqual([
      [BOTH, ["src/main.rs"], undefined],
      [["src/main.rs"]],
    ]);
    await expect(replayed(under("2", PROJECT))).rejects.toThrow("must be numbered 1, 2, 3");
  });

  test("all the crates that they lack are named before the run, with the flag to give", async () => {
    const needing = (lines: string) => `[package]\nname = "driver"\n[dependencies]\nlibc = "0.2"\n${lines}\n`;
    const tree = {
      ...under("1", { ...PROJECT, "Cargo.toml": needing('rand = "0.8.5"\nregex = "1"\nitoa = "1"') }),
      "2.md": `Cargo.toml\n\`\`\`toml\n${needing('cfg-if = "1.0"\nitoa = "0.4"')}\`\`\`\n`,
    };
    const { said } = await replayed(tree, { project: true, crates: "regex" });
    expect(said).toEqual([
      expect.stringMatching(/want of cfg-if, itoa, rand\. .* --crates regex,cfg-if@1,itoa,rand@0\.8$/),
    ]);
  });

  test("reply files beside a manifest are read as they always were", async () => {
    const { paths, settings } = await replayed({ ...PROJECT, "1.rs": DOUBLER.right });
    expect([paths, settings.project]).toEqual([[[undefined]], false]);
  });

  test("build output, litter, secrets and links that lead out are left behind", async () => {
    const litter = [
      "target/release/driver",
      ".git/HEAD",
      "src/main.rs~",
      ".cargo/credentials.toml",
      "test_vectors/1.json",
    ];
    const kept = { ...PROJECT, ".cargo/config.toml": "", "src/target/mod.rs": "" };
    const dir = writeTree(scratch(), under("p", { ...kept, ...Object.fromEntries(litter.map((path) => [path, "x"])) }));
    symlinkSync(join(writeTree(scratch(), { secret: "x" }), "secret"), join(dir, "p/src/out.rs"));
    symlinkSync("main.rs", join(dir, "p/src/within.rs"));
    symlinkSync("..", join(dir, "p/src/loop"));
    const { paths, said } = await replayed({}, { project: true }, dir);
    expect(paths[0][0]?.sort()).toEqual([...Object.keys(kept), "src/within.rs"].sort());
    expect(said).toEqual([expect.stringMatching(/symlink out of .*src\/out\.rs\.$/)]);
  });

  test("code is decoded however it was saved, and data keeps every byte", async () => {
    const data = { "a.bin": Buffer.from([0, 255, 13, 10]), "a.txt": Buffer.from("\uFEFFa\r\n") };
    const saved = Object.entries(PROJECT).map(([path, text]) => [path, Buffer.from(`\uFEFF${text}`, "utf16le")]);
    const [{ files = [] }] = (await replayed({ ...data, ...Object.fromEntries(saved) })).recorded[0].replies;
    const expected = Object.entries({ ...data, ...PROJECT }).map(([path, content]) => [path, Buffer.from(content)]);
    expect(Object.fromEntries(files.map((file) => [file.path, bytesOf(file)]))).toEqual(Object.fromEntries(expected));
  });

  test("a file that is too large to store is named", async () => {
    await expect(replayed({ ...PROJECT, "dump.bin": Buffer.alloc(33 << 20) })).rejects.toThrow(
      /dump\.bin: is over the limit/,
    );
  });
});
