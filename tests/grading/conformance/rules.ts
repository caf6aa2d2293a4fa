/** The official rules, on executables. */
import { buffer } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import { pack } from "tar-stream";
import { expect } from "vitest";
import { prints, reply } from "../../support/programs.ts";
import { type Case, driver, fails, HELLO, isSkipped, main, passes, SAY_HELLO, sameInAnySandbox } from "./case.ts";

const matching = (pattern: string) => ({ stdout: { pattern, is_regex: true } });

// For an executable, the corpus's cando2 only selects the rules.
const OLDER = { "tools/cando2/Cargo.toml": '[package]\nname = "cando2"\nversion = "0.2.0"\n' };
const NEWER = { ...OLDER, "tools/cando2/src/cli.rs": "" };

const COMPLAINS = driver('fputs("no\\n", stderr); return 3;', [{ stderr: { pattern: "no\n" }, rc: 3 }]);
const ABORTS = driver("abort();", [{ rc: -6 }]);
const DIGITS = driver('puts("id 42");', [matching(String.raw`id \d+\n`)]);
const CRLF = 'print!("hello\\r\\n");';
const ECHO = driver(
  'for (int i = 0; i < argc; i++) printf("[%s]", argv[i]); printf("%s", getenv("MODE")); for (int c; (c = getchar()) != EOF;) putchar(c);',
  [
    `{"argv":[7,1.5,18446744073709551615,"","a b","$HOME"],"env":{"MODE":"x=y"},"stdin":"é\\u0000\\n",
      "stdout":{"pattern":"[./driver][7][1.5][18446744073709551615][][a b][$HOME]x=yé\\u0000\\n"}}`,
  ],
);
const LINES = Array.from({ length: 30_000 }, (_, index) => `${index}\n`).join("");
const COUNTS = driver('for (int i = 0; i < 30000; i++) printf("%d\\n", i);', [prints(LINES)]);
const withSecond = (vector: object | string) => driver('puts("hello");', [prints("hello\n"), vector]);

const SAVES = driver(
  'FILE *f = fopen("out.txt", "w"); fputs("saved", f); fclose(f); return system("cat in.txt");',
  [],
  {
    "program/test_vectors/saves/cando_vector.json": JSON.stringify(prints("given")),
    "program/test_vectors/saves/setup":
      '#!/bin/sh\ncd "$TEST_RESOURCES/empty" && cp ../in.txt "$CANDO_DEFAULT_RUN_DIR"\n',
    "program/test_vectors/saves/resources/empty/.DS_Store": "",
    "program/test_vectors/saves/resources/in.txt": "given",
    "program/test_vectors/saves/file_changes.tar.gz": await archiveOf("tmp/runtime/out.txt", "saved"),
    ...NEWER,
  },
);
const saving = (text: string, then = "") =>
  main(
    `print!("{}", std::fs::read_to_string("in.txt").unwrap()); std::fs::write("out.txt", "${text}").unwrap(); ${then}`,
  );

async function archiveOf(name: string, content: string): Promise<Buffer> {
  const tar = pack();
  tar.entry({ name, mode: 0o644 }, content);
  tar.finalize();
  return gzipSync(await buffer(tar));
}

const NEEDS_THE_IMAGE = driver("", [{ env: { FAKETIME: "2001-09-09 01:46:40" }, ...prints("1000000000\n") }], {
  "program/test_case/CMakeLists.txt":
    "cmake_minimum_required(VERSION 3.10)\nproject(p C)\nadd_executable(driver src/main.c)\ntarget_link_libraries(driver pcre2-8)\n",
  "program/test_case/src/main.c":
    '#include <stdio.h>\n#include <time.h>\nint main(void) { printf("%ld\\n", time(0)); }\n',
});
const PRINT_TIME = 'println!("{}", std::time::UNIX_EPOCH.elapsed().unwrap().as_secs());';

export const RULES: Case[] = [
  // A machine's own sandbox has only what is installed there.
  ...sameInAnySandbox(passes("pcre2 and FAKETIME, as in the official image", NEEDS_THE_IMAGE, main(PRINT_TIME))),
  passes("exact output", HELLO, main(SAY_HELLO), { result: { test_vectors: { total: 1, passed: 1 } } }),
  fails("doing nothing", HELLO, main(""), /stdout: expected "hello\\n", got ""/),
  ...sameInAnySandbox(
    fails("a missing final line end", HELLO, main('print!("hello");'), /got "hello"$/),
    fails("a trailing space", HELLO, main('println!("hello ");'), /got "hello \\n"/),
    fails("a byte-order mark in the output", HELLO, main('println!("\\u{feff}hello");'), /stdout/),
  ),
  fails(
    "standard error that the vector does not mention",
    HELLO,
    main(`${SAY_HELLO} eprint!("x");`),
    /stderr: expected ""/,
  ),
  ...sameInAnySandbox(
    fails(
      "the right output and the wrong status",
      HELLO,
      main(`${SAY_HELLO} std::process::exit(1);`),
      /exit code: expected "0", got "1"/,
    ),
    passes("an expected complaint and status", COMPLAINS, main('eprintln!("no"); std::process::exit(3);')),
    fails(
      "the complaint on the wrong stream",
      COMPLAINS,
      main('println!("no"); std::process::exit(3);'),
      /stdout: expected ""/,
    ),
  ),
  passes("the signal that a negative rc names", ABORTS, main("std::process::abort();")),
  ...sameInAnySandbox(
    fails(
      "a shell's status in place of that signal",
      ABORTS,
      main("std::process::exit(134);"),
      /expected "-6", got "134"/,
    ),
    fails("another signal than that", ABORTS, main("unsafe { libc::raise(libc::SIGTERM); }"), /SIGTERM/),
  ),
  passes(
    "the program's name, numbers in argv, env, and stdin with a NUL",
    ECHO,
    main(`for arg in std::env::args() { print!("[{arg}]"); }
    print!("{}{}", std::env::var("MODE").unwrap(), std::io::read_to_string(std::io::stdin()).unwrap());`),
  ),
  passes(
    "leaving a large input unread",
    driver('puts("hello");', [{ stdin: LINES, ...prints("hello\n") }]),
    main(SAY_HELLO),
  ),
  passes("30,000 right lines", COUNTS, main('for i in 0..30000 { println!("{i}"); }')),
  ...sameInAnySandbox(
    fails(
      "the last of 30,000 lines wrong",
      COUNTS,
      main('for i in 0..29999 { println!("{i}"); } println!("0");'),
      /equal characters/,
    ),
  ),
  passes(
    "arithmetic that wraps, as in a release build",
    HELLO,
    main(`if std::hint::black_box(i32::MAX) + 1 < 0 { ${SAY_HELLO} }`),
  ),

  ...sameInAnySandbox(
    passes("other text that the regex matches", DIGITS, main('println!("id 7");')),
    fails(
      "text that the regex matches only in part",
      DIGITS,
      main('println!("id 7\\nmore");'),
      /a match for the regex/,
    ),
    passes(
      "a regex with Python's multi-line anchors and named groups",
      driver('puts("a\\na");', [matching(String.raw`^(?P<x>\w)$\n^(?P=x)$\n\Z`)]),
      main('println!("b\\nb");'),
    ),
    fails(
      "text that a plain pattern would match as a regex",
      driver('puts("a.c");', [prints("a.c\n")]),
      main('println!("abc");'),
      /got "abc/,
    ),
    fails(
      "output on which the regex takes for ever",
      driver('puts("aa");', [matching(String.raw`(a+)+\1\n`)]),
      main('println!("{}b", "a".repeat(200));'),
      /took over 2 s/,
    ),
    passes(
      "newer rules: text in which the regex is found",
      driver('puts("id 42");', [matching(String.raw`id \d+`)], NEWER),
      main('println!("an id 7 here");'),
    ),

    passes("CRLF for LF", HELLO, main(CRLF)),
    passes("CRLF that the vector expects", driver('puts("hello\\r");', [prints("hello\r\n")]), main(CRLF)),
    fails(
      "LF where the vector expects CRLF",
      driver('puts("hello\\r");', [prints("hello\r\n")]),
      main(SAY_HELLO),
      /expected "hello\\r\\n"/,
    ),
    passes(
      "older rules: a lone CR for LF",
      driver('puts("hello");', [prints("hello\n")], OLDER),
      main('print!("hello\\r");'),
    ),
    fails(
      "newer rules: CRLF for LF",
      driver('puts("hello");', [prints("hello\n")], NEWER),
      main(CRLF),
      /got "hello\\r\\n"/,
    ),
  ),

  passes("a folder vector's setup, resources and file", SAVES, saving("saved")),
  fails("a file with the wrong content", SAVES, saving("other"), /file \/tmp\/runtime\/out\.txt/),
  fails(
    "a file that the vector does not expect",
    SAVES,
    saving("saved", 'std::fs::write("log", "").unwrap();'),
    /runtime\/log: expected "absent"/,
  ),

  ...sameInAnySandbox(
    passes(
      "has_ub, as a number, is neither pass nor failure",
      withSecond({ has_ub: 1, ...prints("never") }),
      main(SAY_HELLO),
      { result: { test_vectors: { total: 1, passed: 1, skipped: 1 } } },
    ),
    passes("a vector that the C fails is charged to no model", withSecond(prints("never")), main(SAY_HELLO), {
      result: { test_vectors: { total: 1, skipped: 1, left_out: [expect.stringMatching(/^2\.json: the C fails it/)] } },
    }),
    fails(
      "one wrong vector in two",
      driver('puts(argc > 1 ? "you" : "hello");', [prints("hello\n"), { argv: ["x"], ...prints("you\n") }]),
      main(SAY_HELLO),
      /^2\.json: stdout/,
      { result: { test_vectors: { total: 2, passed: 1, failed: 1 } } },
    ),
    isSkipped("only undefined vectors", driver("", [{ has_ub: "overflow" }]), /has_ub/),
    isSkipped("no vectors", driver("", []), /no vector/),
    isSkipped("a vector with an unknown key", withSecond({ stdot: {} }), /2\.json.*"stdot"/),
    isSkipped("a vector that is not JSON", withSecond('{"argv": ['), /test_vectors\/2\.json/),
    isSkipped("a regex that does not compile", withSecond(matching("(")), /2\.json.*regex/),
  ),
  isSkipped("C that does not build", driver("nonsense", [prints("hello\n")]), /nonsense/),

  {
    name: "a compile error",
    program: HELLO,
    reply: reply(main('println!("{}", missing);')),
    verdict: "build",
    reason: /E0425/,
  },
  {
    name: "a crate other than libc",
    program: HELLO,
    reply: reply(`use serde::Serialize;\n${main(SAY_HELLO)}`),
    verdict: "build",
    reason: /E0432/,
  },
  {
    name: "a nightly feature",
    program: HELLO,
    reply: reply(`#![feature(never_type)]\n${main(SAY_HELLO)}`),
    verdict: "build",
    reason: /E0554/,
  },
  passes("a warning, which costs score and not the pass", HELLO, main(`let unused = 1; ${SAY_HELLO}`), {
    result: { idiomaticity: { score: 97, clippy_warnings: 1 } },
  }),
  ...sameInAnySandbox(
    passes(
      "#[allow], #[expect] and cfg_attr, whose warnings cost the same",
      HELLO,
      `#![allow(clippy::all)]
#[cfg_attr(all(), allow(dead_code, reason = "(kept)"))]
fn spare() {}
#[expect(unused_variables)]
${main(`let unused = 1;\n    ${SAY_HELLO}\n    return;`)}`,
      { result: { idiomaticity: { score: 91, clippy_warnings: 0, suppressed_warnings: 3 } } },
    ),
  ),
];
