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
import { WRONG_PASS_MODEL as WRONG, writePageWithWrongPass } from "../support/wrong-pass-run.ts";

standInForSandbox();

let page: Page, incidents: string[];
const open = async (...args: Parameters<typeof openPage>) => void ({ page, incidents } = await openPage(...args));
// Nothing ran, failed or was requested.
afterEach(async () => {
  const seen = [...incidents];
  await page.close();
  expect(seen).toEqual([]);
});

const soon = <T>(read: () => Promise<T>) => expect.poll(read, { timeout: 30_000 });
const trial = () => page.getByRole("dialog");
const closed = () => trial().waitFor({ state: "hidden" });
const button = (name: string | RegExp) => page.getByRole("button", { name });
const table = (name: string) => page.getByRole("table", { name, exact: true });
const namesIn = (name: string) => table(name).locator("tbody th span.name").allTextContents();
const programs = (...numbers: number[]) => numbers.map((number) => `program_${number}`);
const topics = () => page.locator("#more > details > summary").allTextContents();
const view = () => page.evaluate<string>("location.hash");
const press = async (...keys: string[]) => {
  for (const key of keys) await page.keyboard.press(key);
};
/** Whatever is wider than its room, and so is cut off or has to be scrolled sideways. */
const tooWide = () =>
  page
    .locator("html, dialog, .sheet, .card, .finding")
    .evaluateAll((all) =>
      all.filter((each) => each.scrollWidth > each.clientWidth).map((each) => each.outerHTML.slice(0, 80)),
    );

describe("the page of a run with prices, samples and a wrong pass", () => {
  const ALL_OPEN = "open=quality,rates,comparisons,cost,failures,omissions,provenance,terms";
  const ANSWER =
    /^right leads, with a port score of 1\.00 \(95% interval .*\) on 3 programs, 2 samples each\. .* could be chance\.$/;
  const WRONG_PASS = `program_1, ${WRONG}, sample 2`;
  const WRONG_PASS_VIEW = `trial=set_1/program_1&by=${WRONG}&sample=2`;
  const signs = () =>
    table("Trials")
      .locator("td button")
      .evaluateAll((all) => all.map((each) => each.ariaLabel));
  const verdict = () => trial().locator(".verdict h3").innerText();
  let file: string;
  beforeAll(async () => void (file = await writePageWithWrongPass(scratch())));

  test("tells who leads, then the funnel, then each finding's input, expected and actual, exactly", async () => {
    await open(file);
    expect(
      await page
        .locator("main :is(.answer, table, h2)")
        .evaluateAll((all) => all.map((each) => each.ariaLabel ?? each.textContent)),
    ).toEqual([...[expect.stringMatching(ANSWER), "Leaderboard", "What went wrong", "Every trial", "Trials", "More"]]);
    const bars = table("Leaderboard").locator("tr", { hasText: WRONG }).locator(".funnel > *");
    const widths = await bars.evaluateAll((all) => all.map((bar) => Math.round(parseFloat(bar.style.width))));
    expect(widths).toEqual([100, 100, 83, 42]);

    const findings = page.locator(".finding");
    expect(await findings.first().innerText()).toContain("but differs from the C on 2 of 30 new inputs");
    expect(await findings.first().locator("dd").allInnerTexts()).toEqual([
      'arguments ["1  1"]',
      '"  11 XI\\n"',
      '" 11 XI\\n"',
    ]);
    expect(await findings.nth(1).locator("dd").allInnerTexts()).toEqual([
      "1",
      'standard input "4  2"',
      '"  42\\n"',
      '"42  "',
    ]);
    await findings.nth(1).getByRole("link").click();
    expect(await verdict()).toContain("Failed a vector");
    expect(await trial().locator(".evidence pre").allInnerTexts()).toEqual(['standard input "4  2"', "  42\n", "42  "]);
  });

  test("a wrong pass has its own mark and filter, and its trial begins with the reason", async () => {
    await open(file);
    const look = (name: string) =>
      button(name).evaluate((sign) => [sign.textContent[0], getComputedStyle(sign).backgroundColor]);
    const [wrong, right] = [await look(WRONG_PASS), await look("program_1, right, sample 2")];
    expect(wrong.filter((part) => right.includes(part))).toEqual([]);
    await page.getByLabel("Outcome").selectOption("Passed, but not verified");
    await soon(signs).toEqual([`${WRONG_PASS}: Passed, but not verified, 2 attempts`]);
    await button(WRONG_PASS).click();
    const text = await trial().locator("article > :not(header)").allInnerTexts();
    expect(text[0]).toMatch(/Passed, but not verified\s+It passes its vectors, but differs from the C on 2 of 30/);
    expect(text.join("\n")).toMatch(/Clean\s+no: it is not verified, and it has unsafe code outside the C boundary/);
    expect(text.join("\n")).toMatch(/unsafe functions[^]*parse_numeral[^]*Unreached functions\s+never_called/);
  });

  test("the outcome and the search keep only the trials that match, by any part of a name or code", async () => {
    await open(file);
    await page.getByLabel("Outcome").selectOption("Failed a vector");
    await soon(signs).toEqual(["program_2, weak, sample 1: Failed a vector, 1 attempt"]);
    await page.getByLabel("Outcome").selectOption("All");
    await page.getByRole("searchbox").fill("030");
    await soon(async () => (await signs()).map((label) => label?.split(":")[0])).toEqual([
      ...["program_0, weak, sample 1", "program_0, weak, sample 2", WRONG_PASS],
    ]);
    await page.getByRole("searchbox").fill("WEA");
    await soon(signs).toEqual(Array(6).fill(expect.stringContaining(", weak, ")));
  });

  test("a reload and a copy of the address restore the filters, sorts, open topics, trial and attempt", async () => {
    await open(file);
    await page.getByRole("searchbox").fill("gram");
    await page.getByLabel("Outcome").selectOption("Passed");
    await table("Trials").getByRole("button", { name: WRONG, exact: true }).click();
    await table("Leaderboard").getByRole("button", { name: "Cost" }).click();
    await page.locator("#cost > summary").click();
    await table("Spending").waitFor();
    await button(WRONG_PASS).click();
    await button(/^Attempt 1/).click();
    const address = await view();
    expect(address).toContain(`${WRONG_PASS_VIEW}&attempt=1`);

    const copy = async () => {
      await page.close();
      await open(file, { view: address.slice(1) });
    };
    for (const restore of [() => page.reload(), copy]) {
      await restore();
      expect(await verdict()).toContain("Did not build");
      expect(
        await page.locator("input, select").evaluateAll((all) => all.map((each) => (each as HTMLInputElement).value)),
      ).toEqual(["gram", "", "", "success"]);
      expect(await namesIn("Trials")).toEqual(programs(1, 0, 2));
      expect(await namesIn("Leaderboard")).toEqual(["weak", WRONG, "right"]);
      expect(await table("Spending").count()).toBe(1);
    }
  });

  test("closing a trial is a step back, which Forward undoes", async () => {
    await open(file, { view: "search=1" });
    await button(WRONG_PASS).click();
    await button(/^Attempt 1/).click();
    await press("Escape");
    await closed();
    expect(await view()).toBe("#search=1");
    await page.goForward();
    expect(await verdict()).toContain("Did not build");
    await page.goBack();
    await closed();
    expect(await page.evaluate("[navigation.canGoBack, navigation.entries().length]")).toEqual([false, 2]);
  });

  test("closing a trial that a link led to stays on the page, and Back opens it again", async () => {
    await open(file, { view: WRONG_PASS_VIEW });
    await button("Close").click();
    await closed();
    await page.goBack();
    expect(await verdict()).toContain("Passed, but not verified");
    await page.evaluate('location.hash = "trial=set_1/gone&by=right"');
    await trial().getByText("This page has no such trial.").waitFor();
  });

  test("a trial opens at its top, and only a whole click outside it closes it", async () => {
    await open(file, { viewport: { width: 1280, height: 500 } });
    await button(WRONG_PASS).click();
    expect(await trial().evaluate((dialog) => ((dialog.scrollTop = 300), dialog.scrollTop))).toBe(300);
    await press("Escape");
    await closed();
    await button(WRONG_PASS).click();
    expect(await trial().evaluate((dialog) => dialog.scrollTop)).toBe(0);

    await trial().locator(".verdict h3").hover();
    await page.mouse.down();
    await page.mouse.move(2, 300);
    await page.mouse.up();
    // Had the drag closed the trial, this click would find no attempt.
    await button(/^Attempt 1/).click();
    expect(await view()).toContain("attempt=1");
    await page.mouse.click(2, 300);
    await closed();
  });

  test.each([
    ["on a desktop", 1280, "screen"],
    ["on a phone", 360, "screen"],
    ["on A4 paper", 718, "print"],
  ] as const)("nothing is cut off %s", async (_, width, media) => {
    await open(file, { viewport: { width, height: 700 }, view: ALL_OPEN });
    await page.emulateMedia({ media });
    await page.locator(".plot .marker").first().waitFor();
    await soon(tooWide).toEqual([]);
    expect(await page.locator(".answer").innerText()).toMatch(ANSWER);
    await button(WRONG_PASS).click();
    await trial().waitFor();
    await soon(tooWide).toEqual([]);
  });

  test("with no script it has the sentence, the table and the findings, and fits a phone", async () => {
    await open(file, { viewport: { width: 360, height: 700 }, javaScriptEnabled: false });
    expect(await page.locator(".answer").innerText()).toMatch(ANSWER);
    expect(await page.locator(".answer + .sheet tbody tr").count()).toBe(3);
    expect(await page.locator(".finding dd").nth(1).innerText()).toBe('"  11 XI\\n"');
    expect(await tooWide()).toEqual([]);
  });
});

describe("the page of a run with hostile names, replies and output", () => {
  const NAME = "<img src=x onerror=alert(1)>";
  const TEXT = "</script></title><script>alert(2)</script><!--<img src=x onerror=alert(3)>&amp;";
  const PRINTS = `fn main() {\n    println!("${TEXT}\\u{202e}");\n}`;
  const WORDY = DOUBLER.right.replace(/\}$/, "    return;\n}");
  let folder: string;
  const openLearner = () => button(`${NAME}, replay/learns`).click();

  beforeAll(async () => {
    const cwd = writeTree(scratch(), {
      ...under(`corpus/set/${NAME}`, doubler(TEXT)),
      ...under(`learns/${NAME}`, { "1.md": reply(DOUBLER.broken), "2.md": reply(PRINTS), "3.md": reply(WORDY) }),
      [`${NAME}/${NAME}/1.md`]: TEXT,
    });
    const models = `replay/learns,replay/${NAME}`;
    folder = (await benchJson(["start", "corpus", "--models", models], { cwd })).report.run_dir;
  });
  beforeEach(() => open(join(folder, "leaderboard.html")));

  test("is written once, at the top of the run, and bench report makes the same", async () => {
    const pages = readdirSync(folder, { recursive: true }).filter((path) => String(path).endsWith(".html"));
    expect(pages).toEqual(["leaderboard.html"]);
    expect((await bench(["report", folder, "--format", "html"])).stdout).toBe(read(folder, "leaderboard.html"));
  });

  test("says that the replies were scripted, and has no costs for them, and no paired test of one program", async () => {
    expect(await page.locator("main > .notice").textContent()).toContain("No model was called.");
    expect(await table("Leaderboard").textContent()).not.toContain("Cost");
    expect((await topics()).join()).not.toMatch(/Cost|chance/);
    expect((await topics()).join()).toContain("Idiomaticity");
  });

  test("a trial opens from the keyboard, Escape closes it, and the focus comes back", async () => {
    await table("Trials").locator("thead button").last().focus();
    await press("Tab", "ArrowRight", "Enter");
    expect(await trial().getByRole("group", { name: "Translation" }).textContent()).toBe(TEXT);
    await press("Escape");
    await closed();
    expect(await page.locator(":focus").getAttribute("aria-label")).toBe(`${NAME}, replay/${NAME}: No code, 1 attempt`);
    await press("ArrowLeft", "Enter");
    expect(await trial().locator("header .model").textContent()).toBe("replay/learns");
  });

  test("a trial shows its source, clippy's findings, errors, changes and output, all as text", async () => {
    await openLearner();
    const pane = (name: string) => trial().getByRole("group", { name });
    expect(await pane("Source").locator(".hljs-comment").textContent()).toBe(`/* ${TEXT} */`);
    expect((await pane("Translation").locator("code").allTextContents()).join("\n")).toBe(WORDY);
    expect(await trial().getByRole("table").textContent()).toContain("needless_return");
    expect(await trial().locator(".flagged code").textContent()).toBe("    return;");

    await trial()
      .getByRole("button", { name: /^Attempt 1/ })
      .click();
    await soon(() => trial().locator(".verdict h3").textContent()).toContain("Did not build");
    expect(await trial().locator("pre").textContent()).toContain("error[E0425]");

    await trial()
      .getByRole("button", { name: /^Attempt 2/ })
      .click();
    await soon(() => trial().locator("details[open] pre").allTextContents()).toEqual([
      'arguments ["2"]',
      "4\n",
      `${TEXT}\\u202e\n`,
    ]);
    await trial().getByRole("button", { name: "Changes from attempt 1" }).click();
    expect(await trial().locator(".added code").allTextContents()).toEqual([PRINTS.split("\n")[1]]);
    expect(await trial().locator(".removed code").allTextContents()).toEqual(DOUBLER.broken.split("\n").slice(1, 3));
    expect(await page.locator("img").count()).toBe(0);
  });

  test("a trial's address opens it again, and it fits a phone", async () => {
    await openLearner();
    await page.setViewportSize({ width: 360, height: 700 });
    await page.reload();
    expect(await trial().locator("h2").textContent()).toBe(NAME);
    expect(await tooWide()).toEqual([]);
  });

  test("the page's policy forbids requests", async () => {
    const other = await openPage(join(folder, "leaderboard.html"));
    expect(await other.page.evaluate('fetch("data:,x").then(() => "allowed", () => "refused")')).toBe("refused");
  });

  test("without scripts the names are still text", async () => {
    const plain = await openPage(join(folder, "leaderboard.html"), { javaScriptEnabled: false });
    expect(await plain.page.locator(".finding").innerText()).toContain(`replay/${NAME} on ${NAME} gave no code`);
    expect(await plain.page.locator("img").count()).toBe(0);
    expect(plain.incidents).toEqual([]);
  });
});

describe("the page of a run that outgrows its budget", () => {
  const BUDGET_MB = 0.1;
  let sizes: number[], file: string;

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
  beforeEach(() => open(file, { colorScheme: "dark", view: "open=cost" }));

  test("sorts by a column both ways, with unknown costs last", async () => {
    const sort = () => page.locator("#leaderboard").getByRole("button", { name: "Cost" }).press("Enter");
    expect(await namesIn("Leaderboard")).toEqual(["dear", "cheap", "wasteful", "unpriced"]);
    await sort();
    await soon(() => namesIn("Leaderboard")).toEqual(["cheap", "dear", "wasteful", "unpriced"]);
    await sort();
    await soon(() => namesIn("Leaderboard")).toEqual(["wasteful", "dear", "cheap", "unpriced"]);
    expect(await page.locator("[aria-sort=descending]").textContent()).toBe("Cost");
  });

  test("lists the pairs that a test can tell apart, and fits them on a phone", async () => {
    await page.setViewportSize({ width: 360, height: 700 });
    await page.locator("#comparisons > summary").click();
    expect(await table("Paired tests").textContent()).toMatch(/dearunpriced30\+30 points, unlikely to be chance/);
    await soon(tooWide).toEqual([]);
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
    await page.reload();
    await page.getByRole("button", { name: "program_29, dear" }).click();
    expect(await page.getByRole("dialog").textContent()).toContain("bench show made-up program_29");
    await page.goBack();
    await page.getByRole("dialog").waitFor({ state: "hidden" });
  });

  test("filters by outcome, model, collection, name and error code", async () => {
    const shows = (...numbers: number[]) => soon(() => namesIn("Trials")).toEqual(programs(...numbers));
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
    await page.getByText("No trial matches.").waitFor();
  });
});
