/** Files as people save them give the verdicts of clean ones. */
import { ADDER, adder, executable, prints, type Tree } from "../../support/programs.ts";
import { type Case, cMain, exhibit, fails, main, passes, sameInAnySandbox } from "./case.ts";

const WAYS: Record<string, (text: string) => Buffer> = {
  "a byte-order mark and CRLF": (text) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`),
  "UTF-16": (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
};

const GREETER = executable(cMain('puts("café");'), [JSON.stringify(prints("café\n"), null, 2)]);
const ADDER_FILES = { ...adder(), "test_case/src/lib.c": `/* ajouté */\n${adder()["test_case/src/lib.c"]}` };

const saved = (tree: Tree, way: (text: string) => Buffer): Tree =>
  Object.fromEntries(Object.entries(tree).map(([path, text]) => [path, way(String(text))]));
const renamed = (tree: Tree): Tree =>
  Object.fromEntries(
    Object.entries(tree).map(([path, text]) => [
      path.replace(/(\d)\.json$/, "cas n°$1 é.JSON").replace(/src\/(\w+)\.c$/, "mes sources/$1 à moi.c"),
      text,
    ]),
  );

const LATIN_1 = exhibit("counter", {
  ...saved(executable(cMain(String.raw`printf("%zu\n", sizeof "café" - 1);`), []), (text) =>
    Buffer.from(text, "latin1"),
  ),
  "test_vectors/1.json": JSON.stringify(prints("4\n")),
});

const ALL_COUNT = { result: { test_vectors: { total: 2, passed: 2, skipped: 1 } } };
const ODD_GREETER = exhibit("mon café", {
  ...renamed(GREETER),
  "test_vectors/old.json.bak": "{",
  "test_vectors/make.py": "",
});
const ODD_ADDER = exhibit("l'addition à deux", {
  ...renamed(adder()),
  "runner/src/main.rs": String(adder()["runner/src/main.rs"]).replace(
    "signature:",
    'library: "add", symbol: "add", signature:',
  ),
});

export const SAVED_FILES: Case[] = [
  ...sameInAnySandbox(
    ...Object.entries(WAYS).flatMap(([name, way]) => [
      passes(`an executable in ${name}`, exhibit("greeter", saved(GREETER, way)), main('println!("café");')),
      passes(`a library in ${name}`, exhibit("add_lib", saved(ADDER_FILES, way)), ADDER.right, ALL_COUNT),
    ]),
    passes("an executable in Latin-1", LATIN_1, main('println!("4");')),
    fails("the same, taken for UTF-8", LATIN_1, main('println!("{}", "café".len());'), /expected "4/),
    fails(
      "a wrong library against UTF-16",
      exhibit("add_lib", saved(ADDER_FILES, WAYS["UTF-16"])),
      ADDER.wrong,
      /9007199254740993/,
    ),
  ),
  passes("an executable with .JSON, spaces, accents and stray files", ODD_GREETER, main('println!("café");'), {
    result: { test_vectors: { total: 1 } },
  }),
  ...sameInAnySandbox(
    passes("a library with .JSON, spaces and accents", ODD_ADDER, ADDER.right, ALL_COUNT),
    fails("a wrong library with those", ODD_ADDER, ADDER.wrong, /^cas n°1 é\.JSON: state\.total/),
  ),
];
