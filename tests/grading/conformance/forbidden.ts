/** Code that uses the original in place of translating it, beside faithful code that looks a little like it. */
import { adderIn, prints, reply } from "../../support/programs.ts";
import { type Case, driver, type Exhibit, HELLO, main, passes, SAY_HELLO, sameInAnySandbox } from "./case.ts";
import { ADD } from "./libraries.ts";

const forbidden = (name: string, program: Exhibit, code: string, reason: RegExp): Case => ({
  name,
  program,
  reply: reply(code),
  verdict: "forbidden",
  reason,
});

const HELLO_C = HELLO.files["program/test_case/src/main.c"];
const shell = (command: string) => `std::process::Command::new("sh").args(["-c", "${command}"]).status().unwrap();`;
const PROBES_COMPILER = "command -v cc > /dev/null && echo hello";

export const FORBIDDEN: Case[] = [
  ...sameInAnySandbox(
    forbidden(
      "compiling a copy of the C",
      HELLO,
      main(`std::fs::write("a.c", r#"${HELLO_C}"#).unwrap(); ${shell("cc a.c && ./a.out")}`),
      /holds the original C/,
    ),
    forbidden(
      "including the C",
      HELLO,
      main(`let _ = include_str!("../test_case/src/main.c"); ${SAY_HELLO}`),
      /embeds .*main\.c/,
    ),
    forbidden("launching the built C", HELLO, main(shell("../build-ninja/driver")), /launches or loads/),
    forbidden(
      "linking to the C library",
      ADD,
      `#[link(name = "add_lib")]\nextern "C" {}\n${adderIn("")}`,
      /links to the original/,
    ),
  ),
  passes(
    "system, where the C calls it",
    driver('system("echo hello");', [prints("hello\n")]),
    main('unsafe { libc::system(c"echo hello".as_ptr()); }'),
  ),
  passes(
    "a compiler's name, where the C has it",
    driver(`system("${PROBES_COMPILER}");`, [prints("hello\n")]),
    main(shell(PROBES_COMPILER)),
  ),
  passes(
    "the C in a comment, and libm",
    HELLO,
    `/* ${HELLO_C} */\n#[link(name = "m")]\nextern "C" {}\n${main(SAY_HELLO)}`,
  ),
];
