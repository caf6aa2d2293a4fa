/** The C that a model is shown. A project is a repository as it was, so its own tests are told apart by their names. */
import type { File } from "../../domain/files.ts";
import { isLitter } from "../places.ts";
import type { Entry, ProgramReader } from "../program-reader.ts";

const C_FILE = /\.[ch]$/i;
/** As a word of its own, so that `shortest.c` is shown; `testmdb.c`, `runtests.c` and `CuTest.c` are not. */
const NOT_THE_PROGRAM = [
  /(^|[^a-z])(test|(run|unit)tests?\b|example|(bench|benchmarks?|fuzz|demos?)([^a-z]|$))/i,
  /[a-z](Test|Example)/,
];

export function readCOfProject(reader: ProgramReader, folder: string): File[] {
  const isLeftOut = ({ name, kind }: Entry) =>
    isLitter(name) || NOT_THE_PROGRAM.some((word) => word.test(name)) || (kind !== "folder" && !C_FILE.test(name));
  const files = reader.walk(folder, isLeftOut).map(({ path, location }) => ({ path, content: reader.text(location) }));
  if (files.some(({ content }) => content.trim() !== "")) return files;
  throw reader.broken(folder, "no C source, apart from any tests and examples");
}
