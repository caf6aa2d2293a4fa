/** What a drop-in program has beside its library's C: the interface, and the C programs that call it. */
import { z } from "zod";
import { File } from "./files.ts";
import { InnerPath, Recipe } from "./recipe.ts";

/** These become names of files, and words for the linker. */
const PlainName = z.string().regex(/^\w[\w.+-]*$/, "may hold only letters, digits and _ . + -");

export const PublicSymbol = z.strictObject({
  name: z.string().regex(/^[A-Za-z_$][\w$]*$/, "must be a C identifier"),
  kind: z.enum(["function", "data"]),
});
export type PublicSymbol = z.infer<typeof PublicSymbol>;

/** A symbol that no translation need export, or a client that is not run. */
export const SetAside = z.strictObject({ kind: z.enum(["symbol", "client"]), name: z.string(), reason: z.string() });
export type SetAside = z.infer<typeof SetAside>;

export const Library = z.strictObject({
  /** `bz2`, of `libbz2`. */
  name: PlainName,
  /** The file that clients load, such as `libbz2.so.1`. */
  soname: PlainName,
  /** All that a translation must export. None of them is set aside. */
  symbols: z.array(PublicSymbol).min(1),
  /** The public ones, relative to the program's folder: `test_case/bzlib.h`, or a generated file's path. */
  headers: z.array(InnerPath),
  setAside: z.array(SetAside),
});
export type Library = z.infer<typeof Library>;

export const Client = z.strictObject({
  name: PlainName,
  /** It has no `main`. It is linked with ours, which gives standard input to `LLVMFuzzerTestOneInput`. */
  isFuzzTarget: z.literal(true).optional(),
});
export type Client = z.infer<typeof Client>;

/** It is kept apart from the program's `c`, so that nothing which shows the C to a contestant can show a test. */
export const ClientsC = z.object({
  /** Relative to `test_case/`: the recipe's `sources` and `inputs`. The library's files are there too in a build. */
  files: z.array(File),
  /**
   * It has one link for each client, whose `output` is the client's name. No link names the library or its objects,
   * which each build adds in its own way. Any other code of the project is among the link's objects and archives.
   */
  recipe: Recipe,
});
export type ClientsC = z.infer<typeof ClientsC>;

export const symbolNames = ({ symbols }: Library, kind?: PublicSymbol["kind"]): string[] =>
  symbols.filter((symbol) => kind === undefined || symbol.kind === kind).map(({ name }) => name);
