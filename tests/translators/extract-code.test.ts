import fc from "fast-check";
import { expect, test } from "vitest";
import { extractCode } from "../../src/translators/replies/read-reply.ts";
import type { Wanted } from "../../src/translators/replies/whole-program.ts";

const EXECUTABLE: Wanted = { type: "executable", symbols: [] };
const LIBRARY: Wanted = { type: "library", symbols: ["add", "sub"] };

const MAIN = 'use std::io;\n\nfn greet() {\n    println!("hi }");\n}\n\nfn main() {\n    greet();\n}\n';
const OLD = 'fn main() {\n    println!("old");\n}\n';
const RAW = 'fn main() {\n    print!(r#"\n```rust\nx\n```\n"#);\n}\n';
const DOC = "/// ```\n/// main();\n/// ```\n/**\n```\nmain();\n```\n*/\nfn main() {}\n";
const TAGS = 'fn main() {\n    // Drops <think> to </think>.\n    print!("<think>a</think> b");\n}\n';
const TYPED = "struct Greeter;\nimpl Greeter {\n    fn run() {}\n}\nfn main() {\n    Greeter::run();\n}\n";
const IMPORTS = "use libc::greet;\nfn main() {\n    greet();\n}\n";
const VARIADIC = `extern "C" {\n    fn printf(\n        format: *const u8,\n        ...\n    );\n}\n${MAIN}`;
const ADD = '#[no_mangle]\npub extern "C" fn add(a: i32) -> i32 {\n    a\n}\n';
const LIB = `${ADD}\n#[export_name = "sub"]\npub extern "C" fn minus() {}\n`;

const fenced = (code: string, label = "rust", mark = "```") => `${mark}${label}\n${code}${mark}\n`;
const indented = (text: string, margin: string) => text.replace(/^(?=.)/gm, margin);

test.each<[string, string, string?]>([
  ["a fence", `Here:\n\n${fenced(MAIN)}\nDone.`],
  ["no label", fenced(MAIN, "")],
  ["a label with more", fenced(MAIN, 'Rust title="main.rs"')],
  ["a file name as label", fenced(MAIN, "src/main.rs")],
  ["the wrong label", fenced(MAIN, "c")],
  ["a longer fence", fenced(MAIN, "rust", "`````")],
  ["tildes", fenced(MAIN, "rust", "~~~")],
  ["an indented fence", `1. The code:\n${indented(fenced(MAIN), "    ")}`],
  ["a block quote", indented(fenced(MAIN), "> ")],
  ["fences run into the text", `Here: \`\`\`rust\n${MAIN.trimEnd()}\`\`\`\nDone.`],
  ["a Markdown wrapper", fenced(`Here:\n${fenced(MAIN)}`, "markdown", "````")],
  ["blank lines around", fenced(`\n\n${MAIN}\n\n`)],
  ["CRLF and a BOM", `\uFEFF${fenced(MAIN).replaceAll("\n", "\r\n")}`],
  ["an unclosed fence", `\`\`\`rust\n${MAIN}`],
  ["a block begun again", `\`\`\`rust\nfn main() {\n${fenced(MAIN)}`],
  ["a closing fence only", `${MAIN}\`\`\`\n`],
  ["bare code", MAIN],
  ["bare code in prose", `Here's the "translation:\n\n${MAIN}\nIt's done; see {}\n`],
  ["bare code with comments", `Sure!\n// Greets.\n${MAIN}`, `// Greets.\n${MAIN}`],
  ["bare code, then a command", `${MAIN}\nRun:\n${fenced("cargo run\n", "sh")}`],
  ["a fence in a raw string", `${fenced(RAW)}Done.`, RAW],
  ["a fence in a raw string, unclosed", `\`\`\`rust\n${RAW}`, RAW],
  ["fences in doc comments", fenced(DOC), DOC],
  ["other languages", fenced("int main() {}\n", "c") + fenced(MAIN) + fenced("[package]\n", "toml")],
  ["a diff after", fenced(MAIN) + fenced("-fn main() {}\n+fn main() { }\n", "diff")],
  ["compiler output after", fenced(MAIN) + fenced("error: x\n1 | fn main() {}\n", "")],
  ["a snippet before", fenced("let x = 1;\n") + fenced(MAIN)],
  ["a snippet with a stray quote before", fenced('print!("a);\n') + fenced(MAIN)],
  ["a snippet after", fenced(MAIN) + fenced("fn greet() {}\n")],
  ["main alone, after", fenced(MAIN) + fenced("fn main() {\n    greet();\n}\n")],
  ["an elided main after", fenced(MAIN) + fenced("fn main() {\n    // ...\n}\n")],
  ["main with dots for a body, after", fenced(MAIN) + fenced("fn main() {\n    let x = 1;\n    ...\n}\n")],
  ["main without its type, after", fenced(TYPED) + fenced("fn main() {\n    Greeter::run();\n}\n"), TYPED],
  ["a last program that imports what a draft defined", fenced(MAIN) + fenced(IMPORTS), IMPORTS],
  ["a last program with a variadic function", fenced(OLD) + fenced(VARIADIC), VARIADIC],
  ["a last program that does not parse", fenced(OLD) + fenced(`${MAIN}}\n`), `${MAIN}}\n`],
  [
    "a last program with no label and a bad first line",
    fenced(OLD) + fenced(`import io\n${MAIN}`, ""),
    `import io\n${MAIN}`,
  ],
  ["two unfenced programs", `${OLD}\nIt's 5" off. Again:\n\n${MAIN}`],
  ["an unfenced program after a fenced one", `${fenced(OLD)}Again:\n${MAIN}`],
  ["an unknown tag after the fence", `<code>\n${fenced(MAIN).trimEnd()}</code>`],
  ["main in a comment after", fenced(MAIN) + fenced("// fn main() calls it\nfn other() {}\n")],
  ["the old version before", `${fenced(OLD)}The previous code was wrong. Try this:\n${fenced(MAIN)}`],
  [
    "the old version after, which is the last",
    `${fenced(MAIN)}For comparison, the old version:\n\n${fenced(OLD)}`,
    OLD,
  ],
  ["a fix of the old version", `${fenced(OLD)}The old version, fixed:\n${fenced(MAIN)}`],
  ["a cut-off block after", `${fenced(MAIN)}\`\`\`rust\nfn main() {\n    let`],
  ["only a cut-off block", "```rust\nfn main() {\n    let", "fn main() {\n    let\n"],
  ["no main anywhere", fenced(ADD) + fenced("add(1);\n"), ADD],
  ["thinking", `<think>\n${fenced(OLD)}\`\`\`rust\nfn\n</think>\n${MAIN}`],
  ["unopened thinking", `Hmm.\n${fenced(OLD)}Right.</think>${MAIN}`],
  ["unclosed thinking after", `${fenced(MAIN)}<think>\n${fenced(OLD)}`],
  ["a stray closing tag at the end", `${fenced(MAIN)}</think>\n`],
  ["think tags in the code", fenced(TAGS), TAGS],
])("%s", (_, reply, code = MAIN) => {
  expect(extractCode(reply, EXECUTABLE).code).toBe(code);
});

test.each([
  "fn main() -> io::Result<()>\n",
  "fn main() -> ExitCode {\n    // as above\n}\n",
  "fn main() -> io::Result<()> {\n    // as above\n    Ok(())\n}\n",
  "fn main() {\n    todo!()\n}\n",
  "use std::io::prelude::*;\nfn main() {\n    greet();\n}\n",
])("%j after a program does not take its place", (remark) => {
  expect(extractCode(fenced(MAIN) + fenced(remark), EXECUTABLE).code).toBe(MAIN);
});

test.each(["pub(crate)", "const", 'pub unsafe extern "C"'])("an example that calls a %s fn is not whole", (words) => {
  const program = MAIN.replace("fn greet", `${words} fn greet`);
  expect(extractCode(fenced(program) + fenced("fn main() {\n    greet();\n}\n"), EXECUTABLE).code).toBe(program);
});

const SCRIPT = 'fn main() {\n    println!("cargo:rustc-link-lib=m");\n}\n';

test.each([
  ["a build script", fenced(SCRIPT)],
  ["a script that compiles C", fenced('fn main() {\n    cc::Build::new().file("a.c").compile("a");\n}\n')],
  ["a script that writes code", fenced('fn main() {\n    let out = std::env::var("OUT_DIR").unwrap();\n}\n')],
  ["a block below the name build.rs", `**build.rs**\n${fenced(OLD)}`],
  ["a block that names itself build.rs", fenced(`// build.rs\n${OLD}`)],
  ["a block that is named as an example", fenced(OLD, "rust examples/demo.rs")],
  ["an example that imports the program's function", fenced("use port::greet;\nfn main() {\n    greet();\n}\n")],
  ["an example that imports all of the program", fenced("use port::*;\nfn main() {\n    greet();\n}\n")],
  ["an example that calls it by a path", fenced("fn main() {\n    port::greet();\n}\n")],
  ["an example that starts it", fenced('fn main() {\n    Command::new("./target/release/port").status();\n}\n')],
])("%s is not graded in place of a program, even of one that is not whole", (_, aside) => {
  expect(extractCode(fenced(OLD) + fenced(MAIN) + aside, EXECUTABLE).code).toBe(MAIN);
  const elided = MAIN.replace("greet();", "...");
  expect(extractCode(fenced(elided) + aside, EXECUTABLE).code).toBe(elided);
});

test.each([
  ["is far shorter", OLD],
  ["has the name of the root file", `// src/main.rs\n${OLD}`],
  ["takes from std what the draft wrote by hand", "use std::{fmt::greet, io};\nfn main() {\n    greet();\n}\n"],
  ["takes it from a crate, and has more", "use words::greet;\nfn run() {}\nfn main() {\n    greet();\n}\n"],
  ["has it as a method", "struct A;\nfn main() {\n    A::greet();\n}\n"],
  ["only speaks of cargo", `// "cargo:rustc-link-lib=m" is not needed.\n${OLD}`],
])("a corrected program that %s is graded", (_, last) => {
  expect(extractCode(fenced(MAIN) + fenced(last), EXECUTABLE).code).toBe(last);
});

test("of programs that all look like build scripts, the last is graded", () => {
  expect(extractCode(fenced(SCRIPT.replace("=m", "=z")) + fenced(SCRIPT), EXECUTABLE).code).toBe(SCRIPT);
});

test("a program that uses the libc crate does not depend on a draft's module of that name", () => {
  const last = "fn main() {\n    unsafe { libc::exit(1) }\n}\n";
  expect(extractCode(fenced(`mod libc {}\n${OLD}`) + fenced(last), EXECUTABLE).code).toBe(last);
});

test("an empty impl for closures is no placeholder", () => {
  const last = `impl<F: Fn(u8) -> u8> Step for F {}\n${MAIN}`;
  expect(extractCode(fenced(OLD) + fenced(last), EXECUTABLE).code).toBe(last);
});

test("a library's signature may hold arrays and function pointers", () => {
  const last = LIB.replace("a: i32", "a: &[[u8; 4]; N + 1], f: fn (i32) -> i32");
  expect(extractCode(fenced(LIB) + fenced(last), LIBRARY).code).toBe(last);
});

test.each([
  ["one of its functions", fenced(ADD)],
  ["its signatures", fenced('pub extern "C" fn add(a: i32) -> i32\npub extern "C" fn sub();\n')],
  ["its outline", fenced(LIB.replace("    a\n", "    // as above\n"))],
  ["a caller", fenced('extern "C" {\n    fn add(a: i32) -> i32;\n    fn sub();\n}\nfn main() {}\n')],
])("a library is preferred to %s", (_, other) => {
  expect(extractCode(fenced(LIB) + other, LIBRARY).code).toBe(LIB);
  expect(extractCode(other + fenced(LIB), LIBRARY).code).toBe(LIB);
});

test.each([
  "Let me use u8 instead of i32:",
  "This version behaves exactly like the original:",
  "The earlier one was buggy and broken:",
  "Example usage:",
  "Here is the final, complete, corrected file:",
])("the last program counts, with %j before it or before the draft", (words) => {
  expect(extractCode(`${fenced(OLD)}${words}\n${fenced(MAIN)}`, EXECUTABLE).code).toBe(MAIN);
  expect(extractCode(`${words}\n${fenced(OLD)}Or:\n${fenced(MAIN)}`, EXECUTABLE).code).toBe(MAIN);
});

test.each(["// ... and so on.", "// …", "/* ... */", "// rest of the code", 'const S: &str = "\n...\n";'])(
  "%j in the last program does not make a draft count",
  (remark) => {
    const last = `${remark}\n${MAIN}`;
    expect(extractCode(fenced(OLD) + fenced(last), EXECUTABLE).code).toBe(last);
  },
);

test.each([
  `typedef long wide;\n\n${MAIN}`,
  `#include <stdio.h>\n${MAIN}`,
  `use std::fmt\n${MAIN}`,
  `static fn word() -> String {\n    String::new()\n}\n\n${MAIN}`,
  `Pub fn one() -> u8 { 1 }\n${MAIN}`,
  `${MAIN}}\n`,
  `${MAIN}\nreturn 0;\n`,
  `${MAIN}#[derive(Debug)]\n`,
  `${MAIN}end\n`,
])("unfenced code is not repaired: %j", (code) => {
  expect(extractCode(code, EXECUTABLE).code).toBe(code);
  expect(extractCode(`## Answer\n\nHere it is:\n\n${code}\nThat is all.\n- It greets.\n`, EXECUTABLE).code).toBe(code);
});

test("a bare library is found", () => {
  expect(extractCode(`Here:\n${LIB}Done.`, LIBRARY).code).toBe(LIB);
});

test.each([
  "",
  "I cannot translate this; sorry.",
  "You would write fn main() { } and\nuse std::io for input.",
  "fn main() is where it starts.",
  "struct point { int x; };\nint main(void) { return 0; }\n",
  fenced("\n"),
  fenced("int main() {}\n", "c"),
  fenced("int main() {}\n", ""),
  `<think>\n${fenced(MAIN)}`,
  `<think>\n${fenced(MAIN)}</think>\nI give up.`,
])("no code in %j", (reply) => {
  expect(extractCode(reply, EXECUTABLE).code).toBeUndefined();
});

test("the program is found whatever surrounds it", () => {
  const clutter = fc.array(
    fc.constantFrom(
      "It's a \"port.\n",
      "Call `fn main` with ```care```.\n",
      "\n",
      fenced("let x = '\"';\n"),
      fenced("fn part() {}\n", "rust", "~~~"),
      fenced("int main() { /* } */ }\n", "c"),
      fenced("it's 5\" long\n", "text"),
      `<think>\n${fenced(OLD)}</think>\n`,
    ),
    { maxLength: 5 },
  );
  const style = fc.record({
    code: fc.constantFrom(MAIN, RAW, DOC, TAGS),
    label: fc.constantFrom("rust", "rs", ""),
    mark: fc.constantFrom("```", "````", "~~~"),
    margin: fc.constantFrom("", "  ", "\t"),
    lineEnd: fc.constantFrom("\n", "\r\n"),
  });
  fc.assert(
    fc.property(clutter, style, clutter, (before, { code, label, mark, margin, lineEnd }, after) => {
      const reply = [...before, indented(fenced(code, label, mark), margin), ...after].join("");
      expect(extractCode(reply.replaceAll("\n", lineEnd), EXECUTABLE).code).toBe(code);
    }),
    { seed: 1, numRuns: 1000 },
  );
});

const SCRAPS = [
  "```",
  "```rust\n",
  "~~~\n",
  "\n",
  " ",
  '"',
  "/*",
  "r#",
  "{",
  "fn a(",
  "<think>",
  "</think>",
  "a",
  ") ",
];

test("any reply gives nothing, or text that ends in one newline", () => {
  fc.assert(
    fc.property(fc.array(fc.constantFrom(...SCRAPS), { size: "medium" }), (scraps) => {
      expect(extractCode(scraps.join(""), EXECUTABLE).code ?? "none\n").toMatch(/\S\n$/);
    }),
    { seed: 1, numRuns: 1000 },
  );
});

// A closing tag marks all before it as thinking.
test.each([
  ...SCRAPS.filter((scrap) => scrap !== "</think>"),
  '```rust\n"\n```\n',
  "```\n/*\n",
  "extern {",
  "fn main() {}\n",
])("a model that gets stuck repeating %j after its program has still given one", (scrap) => {
  const tail = scrap.repeat(20_000 / scrap.length);
  expect(extractCode(`\`\`\`rust\nfn main() {}\n\`\`\`\n${tail}`, EXECUTABLE).code).toContain("fn main() {}");
});
