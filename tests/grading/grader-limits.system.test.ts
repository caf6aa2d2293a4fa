/** What no flag can reach: small caps, and failures of ours. These call the grader's modules, in real containers. */
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { parseVector } from "../../src/corpus/vectors/parse-vector.ts";
import type { Program } from "../../src/domain/program.ts";
import { Caps } from "../../src/domain/settings.ts";
import { compile, inspectUnit } from "../../src/grading/build/rustc.ts";
import type { Builder } from "../../src/grading/builders/builder.ts";
import { translationUnit } from "../../src/grading/builders/one-file.ts";
import { hasUnsafeCode } from "../../src/grading/sanitizer/memory-tools.ts";
import { judgeAll } from "../../src/grading/vectors/judge.ts";
import { dockerSandbox } from "../../src/sandbox/docker/docker-sandbox.ts";
import { findEngine } from "../../src/sandbox/docker/engine.ts";
import { BoxPool } from "../../src/sandbox/pool.ts";
import type { BackendBox, Box } from "../../src/sandbox/sandbox.ts";

const CAPS = Caps.parse({ memoryMb: 384 });
const PROGRAM: Program = { name: "p", type: "executable", rules: "newer", sourceType: "c", source: [], vectors: [] };
const SILENT = parseVector("v", "{}", "executable");

let pool: BoxPool;
beforeAll(async () => void (pool = new BoxPool(await dockerSandbox(() => undefined), 1)));
afterAll(() => pool.close());

const inBox = (work: (box: Box) => Promise<void>) => pool.withBox({ caps: CAPS }, work);
const build = (box: Box, code: string) => compile(box, translationUnit(box.paths, "executable", code));

test("a command is found on its PATH, and starts with three streams, its own group and SIGPIPE in force", () =>
  inBox(async (box) => {
    const run = (program: string, ...args: string[]) =>
      box.run({ files: [], cwd: box.paths.work, timeoutSecs: 30, outputLimit: 1024, command: { program, args } });
    const said = async (program: string, ...args: string[]) => String((await run(program, ...args)).stdout);
    expect((await run("sh", "-c", "kill -PIPE $$")).signal).toBe(13);
    expect(await said("sh", "-c", "ls /proc/$$/fd; pwd")).toBe("0\n1\n2\n/work\n");
    expect(await said("cut", "-d", " ", "-f", "1,5", "/proc/self/stat")).toMatch(/^(\d+) \1\n$/);
    expect((await run("no-such-tool")).startError).toMatch(/No such file/);
    expect((await run("/etc/passwd")).startError).toMatch(/Permission denied/);
  }));

test("a build that never ends fails, and its box can build again", () =>
  inBox(async (box) => {
    const endless = "#![allow(long_running_const_eval)]\nconst N: u8 = loop {};\nfn main() { dbg!(N); }";
    expect(await build({ ...box, caps: { ...CAPS, buildTimeoutSecs: 1 } }, endless)).toMatchObject({
      ok: false,
      errors: expect.stringContaining("The compiler did not finish within 1 s."),
    });
    expect((await build(box, "fn main() {}")).ok).toBe(true);
  }));

test("a build that takes all memory fails, and its box can build again", () =>
  inBox(async (box) => {
    const greedy = "static BIG: [u8; 1 << 30] = [1; 1 << 30];\nfn main() { std::hint::black_box(&BIG); }";
    expect(await build(box, greedy)).toMatchObject({ ok: false, errors: expect.stringContaining("memory limit") });
    expect((await build(box, "fn main() {}")).ok).toBe(true);
  }));

test("code that the machine kills for memory, below its own cap, gets no verdict", async () => {
  const caps = Caps.parse({ memoryMb: 1777 });
  const docker = await findEngine();
  const before = new Set((await docker.listContainers()).map(({ Id }) => Id));
  const box = { ...(await pool.sandbox.open(caps)), caps };
  onTestFinished(() => box.close());
  const built = await build(box, "fn main() { std::hint::black_box(vec![1u8; 1 << 30]); }");
  if (!built.ok) throw new Error(built.errors);

  // Less memory than the box was promised stands in for a machine that runs out.
  for (const { Id } of await docker.listContainers()) {
    const container = docker.getContainer(Id);
    const found = before.has(Id) ? undefined : await container.inspect().catch(() => undefined);
    if (found?.HostConfig.Memory === 1777 << 20) await container.update({ Memory: 600 << 20, MemorySwap: 600 << 20 });
  }
  const harness = { program: PROGRAM, timeoutSecs: 30 };
  await expect(judgeAll(box, harness, built, [SILENT])).rejects.toThrow(/ran out of memory .* 600 of its 1777 MiB/);

  const suicide = { binary: Buffer.from("#!/bin/sh\nkill -9 $$\n") };
  expect(await judgeAll(box, harness, suicide, [SILENT])).toMatchObject([{ outcome: "failed" }]);
});

test("a job that is killed is run again while no other runs, and only that run counts", async () => {
  const events: string[] = [];
  const open = async (caps: Caps): Promise<BackendBox> => {
    const box = await pool.sandbox.open(caps);
    const run: Box["run"] = async (job) => {
      const [name] = job.command.args.slice(-1);
      // A kill at the first run stands in for a machine that runs out, on a kernel that keeps no peak.
      const isKilled = name === "greedy" || (name === "unlucky" && !events.includes("unlucky ends"));
      events.push(`${name} starts`);
      const result = await box.run(isKilled ? { ...job, command: { program: "sh", args: ["-c", "kill -9 $$"] } } : job);
      events.push(`${name} ends`);
      return result;
    };
    return { ...box, run };
  };
  const shared = new BoxPool({ ...pool.sandbox, open }, 2);
  onTestFinished(() => shared.close());
  const run = (box: Box, name: string, script = "true") => {
    const command = { program: "sh", args: ["-c", script, name] };
    return box.run({ files: [], cwd: box.paths.work, timeoutSecs: 30, outputLimit: 1024, command });
  };

  const [, unlucky] = await shared.withBox({ caps: CAPS }, (one) =>
    shared.withBox({ caps: CAPS }, (other) => Promise.all([run(one, "neighbour", "sleep 1"), run(other, "unlucky")])),
  );
  expect(unlucky).toMatchObject({ code: 0, signal: null });
  expect(events.splice(0).slice(-2)).toEqual(["unlucky starts", "unlucky ends"]);

  // Once it has been killed alone, its further kills stand.
  await shared.withBox({ caps: CAPS }, async (box) => {
    expect([await run(box, "greedy"), await run(box, "greedy")]).toMatchObject([{ signal: 9 }, { signal: 9 }]);
  });
  expect(events.filter((event) => event === "greedy starts")).toHaveLength(3);
});

test.each([
  ["a block", "fn main() { unsafe { std::hint::assert_unchecked(true) } }", true],
  [
    "a keyword passed to a macro",
    "macro_rules! m { ($u:tt ($e:expr)) => { $u { $e } } }\nfn main() { m!(unsafe(())) }",
    true,
  ],
  [
    "a test, a comment or a string",
    '#[test] fn t() { unsafe {} }\n/// unsafe {}\nfn main() { print!("unsafe {{") }',
    false,
  ],
  [
    "a derive or an attribute",
    "#[derive(Clone, Copy, PartialEq)] enum E { A(u8), B }\n#[unsafe(no_mangle)] fn f() {}\nfn main() {}",
    false,
  ],
])("whether %s is unsafe code that a sanitizer should see", (_, code, isUnsafe) =>
  inBox(async (box) => {
    const unit = translationUnit(box.paths, "executable", code);
    const inspect: Builder["inspect"] = (_, inspection) => inspectUnit(box, unit, inspection);
    expect(await hasUnsafeCode(box, { inspect })).toBe(isUnsafe);
  }),
);

test("a machine too short to start a process gives no verdict, but a binary too large to load fails", () =>
  inBox(async (box) => {
    const vast = `std::arch::global_asm!(r#".section .vast, "awR", %nobits"#, ".skip 1 << 47", ".text");`;
    const built = await build(box, `${vast}\nfn main() {}`);
    if (!built.ok) throw new Error(built.errors);
    const harness = { program: PROGRAM, timeoutSecs: 30 };
    expect(await judgeAll(box, harness, built, [SILENT])).toMatchObject([{ outcome: "failed" }]);

    // The kernel's refusal is stood in for.
    for (const number of [11, 12, 23, 24]) {
      const run: Box["run"] = async (job) => ({ ...(await box.run(job)), startError: `Short (os error ${number})` });
      await expect(judgeAll({ ...box, run }, harness, built, [SILENT])).rejects.toThrow(/cannot start a process/);
    }
  }));

test("waiting for a processor stretches the time limit, but not without end", () =>
  inBox(async (box) => {
    // Eight threads share one processor for three seconds, so each spends most of that time waiting.
    const crowded = `fn main() { unsafe {
      let (began, mut one) = (std::time::Instant::now(), std::mem::zeroed());
      libc::CPU_SET(libc::sched_getcpu() as usize, &mut one);
      libc::sched_setaffinity(0, size_of_val(&one), &one);
      for _ in 0..7 { std::thread::spawn(|| loop {}); }
      while began.elapsed().as_secs() < 3 {}
    } }`;
    const built = await build(box, crowded);
    if (!built.ok) throw new Error(built.errors);
    const within = (timeoutSecs: number) => judgeAll(box, { program: PROGRAM, timeoutSecs }, built, [SILENT]);
    expect(await within(2.5)).toMatchObject([{ outcome: "passed" }]);
    expect(await within(0.2)).toMatchObject([{ mismatches: [{ actual: "did not finish within 0.2 s" }] }]);
  }));

test("a setup script that fails is the vector's fault in the check, and ours after it", () =>
  inBox(async (box) => {
    const setup = { path: "setup", content: "#!/bin/sh\necho no room >&2; exit 1\n" };
    const vectors = [{ ...SILENT, folder: { setup, resources: [], emptyFolders: [] } }];
    const harness = { program: PROGRAM, timeoutSecs: 30 };
    const underTest = { binary: Buffer.from("#!/bin/sh\n") };
    expect(await judgeAll(box, harness, underTest, vectors)).toMatchObject([{ outcome: "failed" }]);
    await expect(judgeAll(box, { ...harness, vectorsChecked: true }, underTest, vectors)).rejects.toThrow(
      /setup.*no room/,
    );
  }));
