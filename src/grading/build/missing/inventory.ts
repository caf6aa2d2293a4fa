/** Asks a box what it holds, and its compiler what a project's C includes. */
import { posix } from "node:path";
import type { File } from "../../../domain/files.ts";
import type { Box } from "../../../sandbox/sandbox.ts";
import { placed, runTool } from "../../tool.ts";
import { isSideFolder } from "./declared-needs.ts";

export interface Inventory {
  /** By their whole paths. */
  headers: string[];
  /** As after `-l`. */
  libraries: string[];
  modules: string[];
  tools: string[];
  packages: string[];
  /** What the project's C includes and the compiler does not find. Some may be for the build to write. */
  notFound: string[];
}

const MOST_SOURCES = 300;

/** With -MG the compiler goes on past a header that is not there, and lists it as the C names it. */
const SCRIPT = `find /usr/include /usr/local/include -name '*.h'; echo =
find /usr/lib /usr/local/lib -maxdepth 4 \\( -name 'lib*.so' -o -name 'lib*.a' \\) | sed 's|.*/lib||; s|\\.[a-z]*$||'; echo =
pkg-config --list-all | cut -d ' ' -f 1; echo =
(IFS=:; for folder in $PATH; do ls "$folder"; done); echo =
dpkg-query -W -f '\${Package}, \${Provides}\\n' | tr -s ', ' '\\n'; echo =
cc -M -MG -w "$@"`;

export async function takeInventory(box: Box, files: File[]): Promise<Inventory> {
  const cwd = `${box.paths.work}/project`;
  const code = files.filter(({ path }) => /\.[ch]$/.test(path) && !isSideFolder(path));
  const folders = new Set(code.map(({ path }) => posix.dirname(`${cwd}/${path}`)));
  const sources = code.filter(({ path }) => path.endsWith(".c")).map(({ path }) => `${cwd}/${path}`);
  const args = [...[...folders].map((folder) => `-idirafter${folder}`), ...sources.slice(0, MOST_SOURCES)];
  const command = { program: "sh", args: ["-c", SCRIPT, "sh", ...args] };
  const { stdout } = await runTool(box, { files: placed(code, cwd), command, cwd });
  const parts = stdout.toString().split(/^=$/m);
  const [headers = [], libraries = [], modules = [], tools = [], packages = [], rules = []] = parts.map(
    (part) => part.match(/\S+/g) ?? [],
  );
  const notFound = new Set(rules.filter((word) => /^[^/].*\.h$/.test(word)));
  return { headers, libraries, modules, tools, packages, notFound: [...notFound] };
}
