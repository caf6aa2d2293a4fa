/** These programs spin on their own CPU clock, so that their cost is the same on any machine and under any load. */
import { join } from "node:path";
import { parse as parseCsv } from "csv-parse/sync";
import { beforeAll, expect, test } from "vitest";
import type { TranslationResult } from "../../src/domain/result.ts";
import { Caps } from "../../src/domain/settings.ts";
import { dockerSandbox } from "../../src/sandbox/docker/docker-sandbox.ts";
import { read } from "../support/bench.ts";
import { benchHere, benchJsonHere } from "../support/bench-here.ts";
import { openPage } from "../support/browser.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { DOUBLER, doubler, executable, library, prints, under } from "../support/programs.ts";

const C_SPIN = "while (clock() < CLOCKS_PER_SEC / 25) {}";
const cMain = (body: string) => `#include <stdio.h>\n#include <time.h>\nint main(void) { ${C_SPIN}\n${body}\n}`;
/** Five times the C's 40 ms, and 32 MiB. */
const RUST_SPIN = `extern "C" { fn clock() -> i64; }
    let _held = std::hint::black_box(vec![1u8; 32 << 20]);
    while unsafe { clock() } < 200_000 {}`;
const RUNNER = `harness! {
    state: { returns: c_int },
    signature: unsafe extern "C" fn() -> c_int,
    fn run(&mut self) { self.returns = unsafe { (*SYMBOL)() }; }
}`;
const BUSY = executable(cMain('puts("done");'), [prints("done\n")]);
const DONE = 'fn main() { println!("done"); }';
const TOO_SHORT = "the vectors are too short to time: none takes 20 ms of CPU";

let results: Record<string, TranslationResult>, folder: string, stderr: string, row: object;

beforeAll(async () => {
  const cwd = writeTree(scratch(), {
    ...under("c/quick", BUSY),
    "r/quick/1.rs": DONE,
    ...under("c/short", doubler()),
    "r/short/1.rs": DOUBLER.right,
    ...under(
      "c/slow_lib",
      library(`#include <time.h>\nint slow(void) { ${C_SPIN} return 7; }`, RUNNER, [
        { lib_state_in: { returns: 0 }, lib_state_out: { returns: 7 } },
      ]),
    ),
    "r/slow_lib/1.rs": `#[no_mangle] pub extern "C" fn slow() -> i32 { ${RUST_SPIN} 7 }`,
    ...under("c/unstable", executable(cMain('#ifndef __OPTIMIZE__\nputs("done");\n#endif'), [prints("done\n")])),
    "r/unstable/1.rs": DONE,
  });
  const run = await benchJsonHere(["c", "--models", "replay/r"], { cwd });
  results = Object.fromEntries(run.report.results.map((result) => [result.program, result]));
  [folder, stderr, row] = [run.report.run_dir, run.stderr, run.report.leaderboard[0]];
});

test("a slow and greedy translation passes, and its ratios show it", () => {
  const { status, speed, ladder } = results.slow_lib;
  expect(status).toBe("success");
  expect(speed?.time_ratio).toBeGreaterThan(2);
  expect(speed?.memory_ratio).toBeGreaterThan(2);
  expect(ladder?.fast).toBeCloseTo(100 / (speed?.time_ratio ?? NaN), 0);
});

test("one that beats the C scores 100 and no more", () => {
  expect(results.quick.speed?.time_ratio).toBeLessThan(1);
  expect(results.quick.ladder?.fast).toBe(100);
});

test.each([
  ["short", TOO_SHORT],
  ["unstable", "the optimised C does not pass the longest vectors"],
])("%s is not measured, with the reason", (program, fast) => {
  expect(results[program]).toMatchObject({ status: "success", ladder: { fast: null }, not_measured: { fast } });
});

test("a model's figure is the mean of the trials that were timed", () => {
  const fast = (100 + (results.slow_lib.ladder?.fast ?? NaN)) / 2;
  expect(row).toMatchObject({ timed_count: 2, ladder: { builds: 100, behaves: 100, fast: expect.closeTo(fast) } });
});

test("the rungs and the reasons reach every form of the report", async () => {
  const printed = async (...args: string[]) => (await benchHere(args)).stdout;
  const rows = parseCsv<Record<string, string>>(read(folder, "usage.csv"), { columns: true });
  expect(rows[1]).toMatchObject({ builds: "100", behaves: "100", idiomatic: "100", fast: "", libc_calls: "0" });
  expect(rows[1].not_measured).toBe(`fast: ${TOO_SHORT}`);
  expect(await printed("report", folder, "--format", "junit")).toContain(`"fast" value="not measured: ${TOO_SHORT}"`);
  expect(await printed("show", folder, "short")).toContain(`not measured: ${TOO_SHORT}`);
  expect(await printed("show", folder, "slow_lib", "--all")).toMatch(
    /libc calls +\| 1 [^]*× (\(\S+\) )?the optimised C's CPU time/,
  );
  expect(read(folder, "report.md")).toMatch(/Builds[ |]+Behaves[ |]+Idiomatic[ |]+Fast/);
  expect(read(folder, "report.md")).toContain(TOO_SHORT);
  expect(stderr).toMatch(/ Speed vs C\n.*(× slower|× faster|as the C)\n/);

  const { page, incidents } = await openPage(join(folder, "leaderboard.html"), { view: "open=quality,omissions" });
  const cells = (name: string) => page.getByRole("table", { name }).locator("td").allTextContents();
  expect((await cells("The four rungs")).slice(0, 2)).toEqual(["100", "100"]);
  expect(await cells("Not measured")).toContain(TOO_SHORT);
  await page.getByRole("button", { name: "short, replay/r" }).click();
  expect(await page.locator(".rungs dd").last().textContent()).toBe(`not measured ${TOO_SHORT}`);
  await page.keyboard.press("Escape");
  await page.getByRole("button", { name: "slow_lib, replay/r" }).click();
  expect(await page.getByRole("dialog").textContent()).toMatch(/its peak memory.*libc calls1/);
  expect(incidents).toEqual([]);
});

test("a command's peak memory owes nothing to the files that the agent holds", async () => {
  const box = await (await dockerSandbox(() => undefined)).open(Caps.parse({}));
  const { work, tools } = box.paths;
  const { collected } = await box
    .run({
      files: [{ path: `${work}/large`, content: Buffer.alloc(64 << 20, 1) }],
      command: { program: `${tools}/meter`, args: ["usage", "/bin/true"] },
      ...{ cwd: work, collect: [`${work}/usage`], timeoutSecs: 60, outputLimit: 1024 },
    })
    .finally(() => box.close());
  const peakKb = Number(collected.get(`${work}/usage`)?.toString().split(" ")[1]);
  expect(peakKb).toBeGreaterThan(0);
  expect(peakKb).toBeLessThan(16 << 10);
});
