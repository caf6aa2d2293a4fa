/** What the manual points to exists. */
import { existsSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import MarkdownIt from "markdown-it";
import { expect, test } from "vitest";
import { read, ROOT } from "../support/bench.ts";

const filesIn = (folder: string, ending: string) =>
  readdirSync(join(ROOT, folder), { recursive: true, encoding: "utf8" })
    .filter((name) => name.endsWith(ending))
    .map((name) => join(folder, name));

const DOCS = filesIn("docs", ".md");
const PAGES = ["README.md", "CHANGELOG.md", "CONTRIBUTING.md", "examples/README.md", ...DOCS];

const blocksOf = (page: string) => new MarkdownIt().parse(read(ROOT, page), {});
const spansOf = (page: string) => blocksOf(page).flatMap((block) => block.children ?? []);

/** Each relative link or image, with its file given from the root. */
function linksOf(page: string): { file: string; anchor?: string }[] {
  return spansOf(page)
    .map((span) => String(span.attrGet("href") ?? span.attrGet("src") ?? ""))
    .filter((target) => target !== "" && !/^https?:/.test(target))
    .map((target) => target.split("#"))
    .map(([path, anchor]) => ({ file: path ? join(dirname(page), path) : page, anchor }));
}

/** As GitHub makes them from headings. */
function anchorsOf(page: string): string[] {
  const headings = blocksOf(page).filter((_, index, blocks) => blocks[index - 1]?.type === "heading_open");
  return headings.map(({ content }) =>
    content
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );
}

test.each(PAGES)("the links and anchors of %s lead somewhere", (page) => {
  const broken = linksOf(page).filter(
    ({ file, anchor }) => !existsSync(join(ROOT, file)) || (anchor && !anchorsOf(file).includes(anchor)),
  );
  expect(broken).toEqual([]);
});

test.each(PAGES)("the paths that %s names are in the repository", (page) => {
  const paths = read(ROOT, page).match(/(?<![\w./-])(src|tests|scripts|images|deploy|examples|docs)\/[\w./-]*[\w/]/g);
  // Rust in src/ is a translation's, or a corpus's cando2's: our own is in images/.
  const missing = (paths ?? []).filter((path) => !/^src\/.*\.rs$/.test(path) && !existsSync(join(ROOT, path)));
  expect(missing).toEqual([]);
});

test("the README lists every page", () => {
  const listed = linksOf("README.md").map(({ file }) => file);
  expect(DOCS.filter((page) => !listed.includes(page))).toEqual([]);
});

test("the messages that troubleshooting quotes are in the source", () => {
  const sources = filesIn("src", ".ts").map((file) => read(ROOT, file));
  const page = read(ROOT, "docs/reference/troubleshooting.md");
  const messages = [...page.matchAll(/^- `([^`]+)`/gm)].map(([, message]) => message);
  const isInSource = (message: string) =>
    sources.some((source) => message.split("…").every((part) => source.includes(part.trim())));
  expect(messages.length).toBeGreaterThan(0);
  expect(messages.filter((message) => !isInSource(message))).toEqual([]);
});
