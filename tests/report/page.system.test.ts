import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Page } from "playwright-core";
import { afterEach, beforeAll, beforeEach, describe, expect, test } from "vitest";
import { renderHtml } from "../../src/report/page/page.ts";
import { readReport } from "../../src/report/report.ts";
import { bench, benchJson, read } from "../support/bench.ts";
import { openPage } from "../support/browser.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { writeMadeUpRun } from "../support/made-up-run.ts";
import { DOUBLER, doubler, reply, under } from "../support/programs.ts";
import { standInForSandbox } from "../support/stand-in-sandbox.ts";

standInForSandbox();

const namesIn = (page: Page, table: string) =>
  page.getByRole("table", { name: table, exact: true }).locator("tbody th span.name").allTextContents();
const soon = <T>(read: () => Promise<T>) => expect.poll(read, { timeout: 30_000 });
const fitsAcross = (page: Page) => page.evaluate("document.documentElement.scrollWidth <= innerWidth");

describe("the page of a run with hostile names, replies and output", () => {
  const NAME = "<img src=x onerror=alert(1)>";
  const TEXT = "</script></title><script>alert(2)</script><!--<img src=x onerror=alert(3)>&amp;";
  const PRINTS = `fn main() {\n    println!("${TEXT}\\u{202e}");\n}`;
  const WORDY = DOUBLER.right.replace(/\}$/, "    return;\n}");
  let folder: string, page: Page, incidents: string[];
  const trial = () => page.getByRole("dialog");
  const openLearner = () => page.getByRole("button", { name: `${NAME}, replay/learns` }).click();
  const press = async (...keys: string[]) => {
    for (const key of keys) await page.keyboard.press(key);
  };

  beforeAll(async () => {
    const cwd = writeTree(scratch(), {
      ...under(`corpus/set/${NAME}`, doubler(TEXT)),
      ...under(`learns/${NAME}`, { "1.md": reply(DOUBLER.broken), "2.md": reply(PRINTS), "3.md": reply(WORDY) }),
      [`${NAME}/${NAME}/1.md`]: TEXT,
    });
    const models = `replay/learns,replay/${NAME}`;
    folder = (await benchJson(["start", "corpus", "--models", models], { cwd })).report.run_dir;
  });
  beforeEach(async () => void ({ page, incidents } = await openPage(join(folder, "leaderboard.html"))));
  // Nothing ran, failed or was requested.
  afterEach(async () => {
    const seen = [...incidents];
    await page.close();
    expect(seen).toEqual([]);
  });

  test("is written once, at the top of the run, and bench report makes the same", async () => {
    const pages = readdirSync(folder, { recursive: true }).filter((path) => String(path).endsWith(".html"));
    expect(pages).toEqual(["leaderboard.html"]);
    expect((await bench(["report", folder, "--format", "html"])).stdout).toBe(read(folder, "leaderboard.html"));
  });

  test("says that the replies were scripted, and draws no trade-off when nothing was spent", async () => {
    expect(await page.locator("main > header").textContent()).toContain("No model was called.");
    expect(await page.locator("#trade-offs").textContent()).toContain("Nothing was spent");
  });

  test("a trial opens from the keyboard, Escape closes it, and the focus comes back", async () => {
    await page.getByLabel("Outcome").focus();
    await press("Tab", "ArrowRight", "Enter");
    expect(await trial().getByRole("group", { name: "Translation" }).textContent()).toBe(TEXT);
    await press("Escape");
    await trial().waitFor({ state: "hidden" });
    expect(await page.locator(":focus").getAttribute("aria-label")).toBe(`${NAME}, replay/${NAME}: No code, 1 attempt`);
    await press("ArrowLeft", "Enter");
    expect(await trial().locator("header .model").textContent()).toBe("replay/learns");
  });

  test("a trial shows its source, clippy's findings, errors, changes and output, all as text", async () => {
    await openLearner();
    const pane = (name: string) => trial().getByRole("group", { name });
    expect(await trial().locator("dt").first().textContent()).toBe("Verdict");
    expect(await pane("Source").locator(".hljs-comment").textContent()).toBe(`/* ${TEXT} */`);
    expect((await pane("Translation").locator("code").allTextContents()).join("\n")).toBe(WORDY);
    expect(await trial().getByRole("table").textContent()).toContain("needless_return");
    expect(await trial().locator(".flagged code").textContent()).toBe("    return;");

    await trial()
      .getByRole("button", { name: /^Attempt 1/ })
      .click();
    expect(await trial().locator("pre").textContent()).toContain("error[E0425]");

    await trial()
      .getByRole("button", { name: /^Attempt 2/ })
      .click();
    expect(await trial().locator("details[open] pre").allTextContents()).toEqual(["4\n", `${TEXT}\\u202e\n`]);
    await trial().getByRole("button", { name: "Changes from attempt 1" }).click();
    expect(await trial().locator(".added code").allTextContents()).toEqual([PRINTS.split("\n")[1]]);
    expect(await trial().locator(".removed code").allTextContents()).toEqual(DOUBLER.broken.split("\n").slice(1, 3));
    expect(await page.locator("img").count()).toBe(0);
  });

  test("a trial's address opens it again, and it fits a phone", async () => {
    await openLearner();
    await page.setViewportSize({ width: 360, height: 700 });
    await page.reload();
    expect(await trial().locator("h2 > .name").first().textContent()).toBe(NAME);
    expect(await trial().evaluate((dialog) => dialog.scrollWidth <= dialog.clientWidth)).toBe(true);
    await trial().getByRole("button", { name: "Close" }).click();
    await soon(() => fitsAcross(page)).toBe(true);
  });

  test("the page's policy forbids requests", async () => {
    const other = await openPage(join(folder, "leaderboard.html"));
    expect(await other.page.evaluate('fetch("data:,x").then(() => "allowed", () => "refused")')).toBe("refused");
  });

  test("without scripts it still gives the pass rates, as text", async () => {
    const plain = await openPage(join(folder, "leaderboard.html"), { javaScriptEnabled: false });
    expect(await plain.page.locator("main").innerText()).toContain(`replay/${NAME}: 0% passed (95% interval 0–98%)`);
    expect(plain.incidents).toEqual([]);
  });
});

describe("the page of a run that outgrows its budget", () => {
  const BUDGET_MB = 0.1;
  let page: Page, incidents: string[], sizes: number[], file: string;

  beforeAll(async () => {
    const run = await writeMadeUpRun(scratch(), {
      models: { cheap: 0.001, dear: 0.05, wasteful: 0.2, unpriced: null },
      ...{ programs: 30, samples: 1, lines: 100 },
      // They fail 6, 3, 9 and 12 programs.
      passesAt: ({ model, program }) => (program % 10 < [2, 1, 3, 4][model] ? 4 : 1),
    });
    const fullReport = await readReport([run]);
    const pages = await Promise.all([0, BUDGET_MB].map((budget) => renderHtml(fullReport, budget)));
    sizes = pages.map((html) => Buffer.byteLength(html));
    file = join(run.folder, "page.html");
    writeFileSync(file, pages[1]);
  });
  beforeEach(async () => void ({ page, incidents } = await openPage(file, { colorScheme: "dark" })));
  afterEach(async () => {
    const seen = [...incidents];
    await page.close();
    expect(seen).toEqual([]);
  });

  test("sorts by a column both ways, with unknown costs last", async () => {
    const sort = () => page.locator("#leaderboard").getByRole("button", { name: "Cost" }).press("Enter");
    expect(await namesIn(page, "Leaderboard")).toEqual(["dear", "cheap", "wasteful", "unpriced"]);
    await sort();
    await soon(() => namesIn(page, "Leaderboard")).toEqual(["cheap", "dear", "wasteful", "unpriced"]);
    await sort();
    await soon(() => namesIn(page, "Leaderboard")).toEqual(["wasteful", "dear", "cheap", "unpriced"]);
    expect(await page.locator("[aria-sort=descending]").textContent()).toBe("Cost");
  });

  test("marks the best trade-offs, and names the model that it cannot place", async () => {
    const chart = page.locator("figure", { hasText: "Pass rate against cost" });
    await soon(() => chart.locator("g:has(.ring) title").allTextContents()).toEqual([
      "cheap: 80% at $0.0014 a trial, a best trade-off",
      "dear: 90% at $0.060 a trial, a best trade-off",
    ]);
    expect(await chart.textContent()).toContain("for want of a cost or a verdict: unpriced.");
  });

  test("keeps every failure's story, and says how many it left out", async () => {
    expect(sizes[1] - sizes[0]).toBeLessThan(BUDGET_MB * 1e6);
    const untold = async (kind = "") => page.locator(`.untold${kind}`).count();
    const onFirstPage = await untold();
    expect(await untold(".failed")).toBe(0);
    await page.getByRole("button", { name: "Next" }).click();
    await soon(() => page.getByRole("status").textContent()).toBe("26–30 of 30 programs");
    expect(await page.locator("#trials .notice").textContent()).toContain(
      `for ${onFirstPage + (await untold())} trials`,
    );
    await page.getByRole("button", { name: "program_29, dear" }).click();
    expect(await page.getByRole("dialog").textContent()).toContain("bench show made-up program_29");
    await page.goBack();
    await page.getByRole("dialog").waitFor({ state: "hidden" });
  });

  test("filters by outcome, model, collection, name and error code", async () => {
    const shows = (...numbers: number[]) =>
      soon(() => namesIn(page, "Trials")).toEqual(numbers.map((n) => `program_${n}`));
    await page.getByLabel("Outcome").selectOption("Some passed, some failed");
    await shows(1, 2, 3, 11, 12, 13, 21, 22, 23);
    await page.getByRole("combobox", { name: "Collection" }).selectOption("set_0");
    await shows(2, 12, 22);
    await page.getByRole("searchbox").fill("M_1");
    await shows(12);
    await page.getByLabel("Outcome").selectOption("All");
    await page.getByRole("combobox", { name: "Model" }).selectOption("dear");
    await page.getByRole("searchbox").fill("e0308");
    await shows(0, 10, 20);
    await page.getByRole("searchbox").fill("no such thing");
    await page.getByText("No program matches.").waitFor();
  });
});
