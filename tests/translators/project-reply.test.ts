import { expect, test } from "vitest";
import type { File } from "../../src/domain/files.ts";
import type { Program } from "../../src/domain/program.ts";
import type { Reply } from "../../src/domain/records.ts";
import { readProjectReply } from "../../src/translators/replies/read-reply.ts";

const PROGRAM: Program = { name: "a", type: "executable", rules: "bundled", sourceType: "c", source: [], vectors: [] };
const MAIN = "mod util;\nfn main() {\n    util::run();\n}\n";
const UTIL = "pub fn run() {}\n";
const EARLIER = { "src/main.rs": MAIN, "src/util.rs": "pub fn old() {}\n" };

type Files = Record<string, string>;
const block = (before: string, code: string, label = "rust") => `${before}\n\`\`\`${label}\n${code}\`\`\`\n`;

function record(content: string, earlier: Files = {}, finish?: Reply["response"]["finish"]) {
  const files = Object.entries(earlier).map(([path, content]): File => ({ path, content }));
  return readProjectReply({ response: { content, finish }, secs: 0, costUsd: 0 }, PROGRAM, files);
}
function read(...args: Parameters<typeof record>): Files | undefined {
  const { files } = record(...args);
  return files && Object.fromEntries(files.map(({ path, content }) => [path, content]));
}

test.each([
  "src/my_util.rs",
  "src/my_util.rs:\n",
  "**src/my_util.rs**",
  "__src/my_util.rs__",
  "**src/my\\_util.rs:**",
  "### 2. `src/my_util.rs` (updated)",
  "- `./src/my_util.rs`",
  "**File:** `src\\my_util.rs`",
  "// my_util.rs",
  "{{my_util.rs}}",
  "    {{my_util.rs}}",
])("the line %j names the block after it", (line) => {
  expect(read(block(line, UTIL))).toEqual({ "src/my_util.rs": UTIL });
});

test.each(["rust src/Util.rs", "rust:src/Util.rs", 'rust title="src/Util.rs"', "src/Util.rs", "rust,path=Util.rs"])(
  "the label %j names its block, whatever stands before it",
  (label) => expect(read(block("other.rs", UTIL, label))).toEqual({ "src/Util.rs": UTIL }),
);

test("a first-line comment names its block, unless it names the C", () => {
  const [named, fromC] = [`// src/util.rs\n${UTIL}`, `// main.c\n${MAIN}`];
  const reply = block("### util.c", named) + block("", fromC) + block("", "// Cargo.toml\n[lib]\n", "toml");
  expect(read(reply)).toEqual({ "src/util.rs": named, "src/main.rs": fromC, "Cargo.toml": "[lib]\n" });
});

test("an indented reply with CRLF gives the same files", () => {
  const reply = (block("{{main.rs}}", MAIN) + block("{{util.rs}}", UTIL)).replace(/^(?=.)/gm, "    ");
  expect(read(reply.replaceAll("\n", "\r\n"))).toEqual({ "src/main.rs": MAIN, "src/util.rs": UTIL });
});

test.each([
  ["prose", block("Here is the fixed `src/util.rs`:", UTIL)],
  ["reasoning", `<think>\n${block("src/util.rs", UTIL)}</think>\nNothing to change.`],
  ["a diff", block("src/util.rs", "-pub fn old() {}\n+pub fn run() {}\n", "diff")],
  ["a shell session", block("src/util.rs", "cargo build\n", "sh")],
])("%s changes no file", (_, reply) => expect(read(reply, EARLIER)).toBeUndefined());

test("the last block for a path counts, and the other files stay", () => {
  const reply = block("src/util.rs", "draft\n") + block("util.rs", UTIL) + "Do not use the second.";
  expect(read(reply, EARLIER)).toEqual({ "src/main.rs": MAIN, "src/util.rs": UTIL });
});

test("an empty block removes its file", () => {
  const reply = block("src/util.rs", "") + block("src/util/mod.rs", UTIL);
  expect(read(reply, EARLIER)).toEqual({ "src/main.rs": MAIN, "src/util/mod.rs": UTIL });
});

test("a path that leaves the project is handed on to be refused, but only once", () => {
  const first = read(block("../x.rs", UTIL) + block("/etc/x.rs", UTIL));
  expect(first).toEqual({ "../x.rs": UTIL, "/etc/x.rs": UTIL });
  expect(read(block("main.rs", MAIN), first)).toEqual({ "src/main.rs": MAIN });
});

test.each([
  ["lex/mod.rs", {}, "src/lex/mod.rs"],
  ["build.rs", {}, "build.rs"],
  ["tests/it.rs", {}, "tests/it.rs"],
  ["core/src/lib.rs", { "Cargo.toml": '[workspace]\nmembers = ["core"]\n' }, "core/src/lib.rs"],
  ["core/lib.rs", { "Cargo.toml": 'workspace.members = ["*"]', "core/Cargo.toml": "[package]\n" }, "core/lib.rs"],
  ["util.rs", { "src/main.rs": "mod a;", "src/a/util.rs": "old" }, "src/a/util.rs"],
  ["util.rs", { "src/main.rs": MAIN, "src/a/util.rs": "old" }, "src/util.rs"],
  ["util.rs", { "src/a/util.rs": "old", "src/b/util.rs": "old" }, "src/util.rs"],
  ["src/util.rs", { "Cargo.toml": "[workspace]\n", "core/src/util.rs": "old" }, "core/src/util.rs"],
  ["tool/src/util.rs", EARLIER, "src/util.rs"],
  ["util.rs", { "Cargo.toml": '[[bin]]\npath = "main.rs"\n' }, "util.rs"],
  ["util.rs", { "Cargo.toml": '[[bin]]\npath = "src/main.rs"\n' }, "src/util.rs"],
])("%s, beside %j, is %s", (given, earlier, placed) => {
  expect(read(block(given, UTIL), earlier)).toEqual({ ...earlier, [placed]: UTIL });
});

test("a whole program with no path is the root file, unless the reply names one", () => {
  const example = block("For example:", 'fn main() {\n    println!("hi");\n}\n');
  expect(read(block("Here it is.", MAIN) + block("util.rs", UTIL))).toEqual({ ...EARLIER, "src/util.rs": UTIL });
  expect(read(MAIN)).toEqual({ "src/main.rs": MAIN });
  expect(read(block("main.rs", MAIN) + example)).toEqual({ "src/main.rs": MAIN });
});

test("a block that lacks its closing fence does not swallow the next file", () => {
  expect(read(`main.rs\n\`\`\`rust\n${MAIN}\n${block("util.rs", UTIL)}`)).toEqual({ ...EARLIER, "src/util.rs": UTIL });
});

test.each([
  ["pub fn run() {\n", undefined],
  ["use std::io;\npub fn ru", undefined],
  [UTIL, "truncated"],
] as const)("a reply that stops at %j keeps its finished files, and the earlier ones", (end, finish) => {
  const reply = `${block("lex.rs", UTIL)}util.rs\n\`\`\`rust\n${end}`;
  expect(read(reply, EARLIER, finish)).toEqual({ ...EARLIER, "src/lex.rs": UTIL });
  expect(record(reply, EARLIER, finish).cutOff).toBe(true);
});

test("a stray brace after the last fence is no cut", () => {
  const { files, cutOff } = record(`${block("main.rs", MAIN).trimEnd()}}`);
  expect([files, cutOff]).toEqual([[{ path: "src/main.rs", content: MAIN }], undefined]);
});

test("a refusal hands in nothing", () => expect(read(block("main.rs", MAIN), EARLIER, "refusal")).toBeUndefined());

const BOTH = { "src/main.rs": MAIN, "src/util.rs": UTIL };
const MANIFEST = '[package]\nname = "driver"\n';
const EXAMPLE = block("Use it so:", "// src/main.rs\nfn main() {\n    example();\n}\nfn example() {}\n");

test.each([
  ["a longer fence", "README.md", "````", EXAMPLE],
  ["a fence like its examples'", "README.md", "```", `${block("Build:", "cargo build\n", "")}\n${EXAMPLE}`],
  ["no path", "And some documentation:", "````", EXAMPLE],
])("an example in a README with %s is no file", (_, name, mark, text) => {
  const readme = `${name}\n${mark}markdown\n# Tool\n\n${text}${mark}\n`;
  expect(read(block("src/main.rs", MAIN) + readme + block("src/util.rs", UTIL))).toMatchObject(BOTH);
  expect(read(block("src/util.rs", UTIL) + readme, EARLIER)).toMatchObject(BOTH);
});

test("an answer that is wrapped in a block of Markdown is read", () => {
  const answer = block("src/main.rs", MAIN) + block("src/util.rs", UTIL);
  expect(read(`\`\`\`\`markdown\n${answer}\`\`\`\`\n`)).toEqual(BOTH);
});

test("Rust that only speaks of its manifest is no manifest", () => {
  const code = `// Cargo.toml:\n// [dependencies]\n${MAIN}`;
  expect(read(block("", code))).toEqual({ "src/main.rs": code });
  expect(read(block("Cargo.toml", MANIFEST))).toEqual({ "Cargo.toml": MANIFEST });
});

test.each(["tool/", "out/tool/"])("a project that lies in %s is taken out of it", (top) => {
  const reply = block(`${top}src/main.rs`, MAIN) + block(`${top}src/util.rs`, UTIL);
  expect(read(reply)).toEqual(BOTH);
  expect(read(reply + block(`${top}Cargo.toml`, MANIFEST, "toml"))).toEqual({ ...BOTH, "Cargo.toml": MANIFEST });
});

test("the first member of a workspace whose reply was cut off stays where it is", () => {
  const reply = block("core/Cargo.toml", MANIFEST, "toml") + block("core/src/lib.rs", UTIL);
  expect(read(reply, {}, "truncated")).toEqual({ "core/Cargo.toml": MANIFEST, "core/src/lib.rs": UTIL });
});

test.each([
  "### PATH\n\nIt does the work.\n",
  "### 1. `PATH` — the work",
  "**The work: PATH**",
  "## The work (`PATH`)",
  "- `PATH` - the work",
  "Next comes `PATH`, which does the work:",
])("%j names the one block below it", (title) => {
  const titled = (path: string, code: string) => block(title.replace("PATH", path), code);
  expect(read(titled("src/main.rs", MAIN) + titled("src/util.rs", UTIL))).toEqual(BOTH);
  expect(read(titled("src/util.rs", UTIL), { ...EARLIER, "src/util.rs": "pub fn run() { bad() }\n" })).toEqual(BOTH);
});

test.each([
  ["an excerpt", block("### src/util.rs\nAdd this:", UTIL)],
  [
    "either of two blocks",
    block("### src/util.rs\nIt was:", "pub fn old() {}\n") + block("Now:", "pub fn old() { 1; }\n"),
  ],
])("%s below a heading replaces no file", (_, reply) => expect(read(reply, EARLIER)).toBeUndefined());

test.each(["{{NAME}}", "NAME", "File: src/NAME"])("%j inside a fence names a file, and is no part of it", (line) => {
  const [main, util] = [`${line.replace("NAME", "main.rs")}\n${MAIN}`, `${line.replace("NAME", "util.rs")}\n${UTIL}`];
  expect(read(block("", util) + block("", main))).toEqual(BOTH);
  expect(read(block("", `${util}\n${main}`))).toEqual(BOTH);
});

test("comments divide a block into files only if it needs them", () => {
  const [main, util] = [`// src/main.rs\n${MAIN}`, `// src/util.rs\n${UTIL}`];
  expect(read(block("", `// Cargo.toml\n${MANIFEST}${main}${util}`))).toEqual({
    "Cargo.toml": MANIFEST,
    "src/main.rs": main,
    "src/util.rs": util,
  });
  const whole = `// src/main.rs\nfn main() { run() }\n${util}`;
  expect(read(block("", whole))).toEqual({ "src/main.rs": whole });
});
