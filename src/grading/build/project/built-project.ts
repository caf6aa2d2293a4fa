/** What a project's own build leaves, whether it works or fails. */
import { BrokenProgram } from "../../../domain/fault.ts";
import { BUILD_EPOCH, type ProjectSystem, type Recipe } from "../../../domain/recipe.ts";
import type { Job, Paths } from "../../../sandbox/sandbox.ts";

/** For every command that builds the C. */
export const BUILD_VARIABLES = { SOURCE_DATE_EPOCH: String(BUILD_EPOCH) };

/** Its paths are absolute, and hold in the box that built it. `buildSource` in src/add gives both. */
export interface BuiltProject {
  system: ProjectSystem;
  /** A tar of the program's folder after the build. `inBuiltTree` unpacks it. */
  tree: Buffer;
  /** The program's folder, which holds `root` and `buildFolder`. */
  folder: string;
  /** The project's top folder: `test_case/`. */
  root: string;
  /** Where the build ran. For CMake and Meson it lies beside `root`. */
  buildFolder: string;
  /** For a shell in `buildFolder`. Absent if the project has no tests that its build system knows of. */
  testCommand?: string;
  /** The real file under test, never libtool's script. */
  executable: string;
  /** The file under test, if it needs none of the project's shared libraries. */
  standalone?: Buffer;
  recipe: Recipe;
  /** All that the build printed. */
  log: string;
}

/** The project's own build did not make the program. */
export class BuildFailed extends BrokenProgram {
  constructor(
    message: string,
    /** All that it printed, on both streams. */
    readonly log: string,
  ) {
    super(message);
  }
}

/** In the program's folder. It holds the stand-ins for the compiler, which a configured tree may name. */
export const STAND_INS = ".compilers";

/** A job that unpacks the built tree where it was, and runs a shell script in `buildFolder`, with the build's variables. */
export function inBuiltTree(
  paths: Paths,
  { tree, folder, buildFolder }: Pick<BuiltProject, "tree" | "folder" | "buildFolder">,
  script: string,
): Pick<Job, "files" | "command" | "cwd"> {
  const archive = `${paths.work}/.tree.tar`;
  const unpack = `mkdir -p "$2" && tar -xpf "$1" -C "$2" && rm "$1" && cd "$3" || exit
PATH="$2/${STAND_INS}:$PATH"; set --`;
  return {
    files: [{ path: archive, content: tree }],
    command: {
      program: "sh",
      args: ["-c", `${unpack}\n${script}`, "sh", archive, folder, buildFolder],
      env: { ...BUILD_VARIABLES, HOME: paths.tmp },
    },
    cwd: paths.work,
  };
}

/** What a list of files cannot say of a project. Paths are relative to its top folder. */
export interface FolderLayout {
  links: { path: string; target: string }[];
  /** Empty ones too. */
  folders: string[];
}
