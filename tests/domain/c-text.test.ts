import { expect, test } from "vitest";
import { blankC, literalsInC } from "../../src/domain/text/c-text.ts";

test.each([
  ["a comment does not nest", '/* src/*.c */ f("a");', ['"a"']],
  ["there is no raw string", 'r"a\\"b" "c"', ['"a\\"b"', '"c"']],
  ["a character may be a quote, octal or long", `'"' '\\033' 'a"b' "c"`, [`'"'`, "'\\033'", `'a"b'`, '"c"']],
  ["a prefix is no part of a literal", `u8'a' L"b"`, ["'a'", '"b"']],
  ["digits may be separated", `1'000 + f("a", 'b')`, ['"a"', "'b'"]],
  ["a lone quote opens nothing", '#error don\'t use 5" disks\nf("a");', ['"a"']],
  ["a string continues over a splice", '"a\\\nb"', ['"ab"']],
  ["a line comment continues over a splice", '// a \\\n"b"\n"c"', ['"c"']],
  ["a splice may part a comment's marks", '/\\\n* "a" *\\\n/ "b"', ['"b"']],
  ["a string may hold a comment's marks", '"/*" "//"', ['"/*"', '"//"']],
])("%s", (_, code, literals) => {
  expect(literalsInC(code)).toEqual(literals);
});

test("only the kinds asked for are blanked", () => {
  expect(blankC('/* /* */ f("a"); // b', "comment")).toBe('         f("a");     ');
});
