/** The compilations and links that make the program under test, as its project's own build ran them. */
import { z } from "zod";
import { File } from "./files.ts";

/** SOURCE_DATE_EPOCH in every build of the C, which decides `__DATE__` and `__TIME__`: 1 January 2001, 00:00 UTC. */
export const BUILD_EPOCH = 978307200;

/** In flags and generated files, it stands for the program's folder, which holds `test_case/`. */
export const PROGRAM_FOLDER = "@PROGRAM_FOLDER@";

const Word = z.string().regex(/^[^\0]*$/, "holds a NUL");
export const InnerPath = Word.refine(
  (path) => path.split("/").every((part) => !["", ".", ".."].includes(part)),
  "must be a plain path within its folder",
);
/** Relative to the program's folder. */
const Folder = z.union([z.literal("."), InnerPath]);

/** One compilation. It runs in `folder`, from where `source` and the flags name their files. */
const Unit = z.strictObject({ folder: Folder, source: Word, flags: z.array(Word) });
export type Unit = z.infer<typeof Unit>;

/** An index into the recipe's `units`. */
const UnitNumber = z.number().int().nonnegative();

/** A word for the linker, a unit's object, or an archive of such objects. */
const LinkArgument = z.union([Word, UnitNumber, z.array(UnitNumber)]);
export type LinkArgument = z.infer<typeof LinkArgument>;

/** The units among a link's arguments, those in archives too. */
export const unitsOf = (args: LinkArgument[]): number[] => args.flat().filter((arg) => typeof arg === "number");

const Link = z.strictObject({
  output: InnerPath.refine((name) => !name.includes("/"), "must be a file's name"),
  folder: Folder,
  args: z.array(LinkArgument),
});
export type Link = z.infer<typeof Link>;

export const Recipe = z.strictObject({
  /** Which build it was noted from. */
  system: z.enum(["configure", "cmake", "make", "meson", "autoreconf", "command"]),
  /** The files of `test_case/` that the compiler and the linker read, relative to it. */
  sources: z.array(InnerPath),
  /** The build's own inputs among the files of `test_case/`, such as a grammar. A replay does not need them. */
  inputs: z.array(InnerPath),
  /**
   * What the build wrote and the compiler then read. Paths are relative to the program's folder, as in
   * `test_case/config.h` or `build-ninja/config.h`.
   */
  generated: z.array(File.extend({ path: InnerPath })),
  /** Those that a path only passes through, as in `obj/../a.h`. */
  folders: z.array(Folder),
  units: z.array(Unit),
  /** The last makes the program under test. Any others make shared libraries that go beside it. */
  links: z.array(Link).min(1),
});
export type Recipe = z.infer<typeof Recipe>;
export type ProjectSystem = Recipe["system"];
