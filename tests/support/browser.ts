import { pathToFileURL } from "node:url";
import { type Browser, type BrowserContextOptions, chromium } from "playwright-core";
import { afterAll } from "vitest";
import { findChromium, NO_CHROMIUM } from "../../scripts/chromium.js";

const QUIET = [
  ...["--disable-gpu", "--disable-quic", "--no-first-run"],
  ...["--disable-background-networking", "--disable-component-update", "--disable-sync"],
];

let browser: Promise<Browser> | undefined;
afterAll(async () => (await browser)?.close());

/**
 * Opens a file in Chromium, with `view` after the `#` of its address. `incidents` gathers every other request, script
 * error, alert and console message.
 */
export async function openPage(path: string, { view, ...options }: BrowserContextOptions & { view?: string } = {}) {
  const executablePath = findChromium();
  if (!executablePath) throw new Error(NO_CHROMIUM);
  browser ??= chromium.launch({ executablePath, args: QUIET });
  const page = await (await browser).newPage(options);
  const [url, incidents] = [pathToFileURL(path).href, [] as string[]];
  page.on("request", (request) => request.url().split("#")[0] !== url && incidents.push(`request ${request.url()}`));
  page.on("pageerror", (error) => incidents.push(`error ${error.message}`));
  page.on("console", (message) => incidents.push(`console ${message.text()}`));
  page.on("dialog", (dialog) => {
    incidents.push(`alert ${dialog.message()}`);
    return dialog.dismiss();
  });
  await page.goto(view ? `${url}#${view}` : url);
  return { page, incidents };
}
