/** Which ways to build a project its files offer, and which Debian packages each of those needs. */
import { posix } from "node:path";
import type { File } from "../../domain/files.ts";
import type { BuildPlan } from "../../grading/build/project/build-systems.ts";
import { findNeedsInLog } from "../../grading/build/missing/log-needs.ts";

const PLAIN_MAKEFILE = /^(GNUmakefile|[Mm]akefile)$/;
const MAKEFILE_FOR_US = /^makefile[._-](linux|unix|unx|posix|gnu|gcc)$/i;
/** Where a project that has no build file at its top keeps one. */
const SUBFOLDERS = ["src", "source"];

/** In the order in which they are tried: those that need no further tools come first. */
export function findBuildPlans(paths: string[], command?: string): BuildPlan[] {
  if (command !== undefined) return [{ system: "command", entry: command }];
  const below = SUBFOLDERS.map((subfolder) => {
    const names = paths
      .filter((path) => path.startsWith(`${subfolder}/`))
      .map((path) => path.slice(subfolder.length + 1));
    return plansIn(names).map((plan) => ({ ...plan, subfolder }));
  });
  return [plansIn(paths), ...below].find((plans) => plans.length > 0) ?? [];
}

function plansIn(paths: string[]): BuildPlan[] {
  const plans: BuildPlan[] = [];
  const script = ["configure", "configure.sh"].find((name) => paths.includes(name));
  const otherMakefile = paths.find((path) => MAKEFILE_FOR_US.test(path));
  if (script) plans.push({ system: "configure", entry: script });
  if (paths.includes("CMakeLists.txt")) plans.push({ system: "cmake" });
  if (paths.some((path) => PLAIN_MAKEFILE.test(path))) plans.push({ system: "make" });
  else if (otherMakefile) plans.push({ system: "make", entry: otherMakefile });
  if (paths.includes("meson.build")) plans.push({ system: "meson" });
  if (paths.includes("configure.ac") || paths.includes("configure.in")) plans.push({ system: "autoreconf" });
  return plans;
}

const LACKS_AUTOTOOLS =
  /cannot find (required auxiliary|install-sh|input file)|(aclocal|automake|autoconf|autoheader)[-\d.]*'?:? (is missing|(command )?not found)|cannot (run|guess).*(config\.sub|build type)|syntax error near|ltmain\.sh: /;

/** A shipped configure script may be out of date. But a new one would lack the same library or tool. */
export function mayAutoreconfHelp(log: string): boolean {
  return LACKS_AUTOTOOLS.test(log) || (!log.includes("configure: error") && findNeedsInLog(log).length === 0);
}

/** Meson stops without the compiler, even if only a test would use it. */
const ASKS_FOR_CXX = /^[^#\n]*\b(project|add_languages)\s*\([^)]*'cpp'/m;

/** The system's own, where a configure script would have written one. */
const RUNS_LIBTOOL = /^\s*LIBTOOL\s*[?:]?=\s*libtool\b|^\t@?libtool\s/m;

/** Each tool, with the packages that bring it. Few different lists mean few layers to build. */
export function findTools({ system, subfolder, entry = "" }: BuildPlan, files: File[]): Record<string, string[]> {
  const textOf = (...names: string[]) =>
    files.find(({ path }) => names.some((name) => path === posix.join(subfolder ?? "", name)))?.content ?? "";
  const runs = (tool: RegExp) => system === "command" && tool.test(entry);
  if (system === "meson" || runs(/\bmeson\b/)) {
    const asksForCxx = files.some(
      ({ path, content }) => posix.basename(path) === "meson.build" && ASKS_FOR_CXX.test(content),
    );
    return { meson: ["meson"], ...(asksForCxx && { "g++": ["g++"] }) };
  }
  if (system === "make" && RUNS_LIBTOOL.test(textOf(entry, "GNUmakefile", "Makefile", "makefile"))) {
    return { libtool: ["libtool-bin"] };
  }
  if (system !== "autoreconf" && !runs(/\b(autoreconf|autoconf|autogen|bootstrap)\b/)) return {};
  const translates = /\bAM_(GNU_GETTEXT|ICONV)/.test(textOf("configure.ac", "configure.in"));
  return {
    autoreconf: ["autoconf", "autoconf-archive"],
    automake: ["automake"],
    libtoolize: ["libtool"],
    ...(translates && { autopoint: ["autopoint", "gettext"] }),
  };
}
