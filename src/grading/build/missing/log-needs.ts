/** What the log of a failed build says was not there. */
import { posix } from "node:path";
import { findKnownPackage, type Need } from "./debian-packages.ts";

/** The first group that matches is the name. */
const PATTERNS: [Need["kind"], RegExp][] = [
  ["header", /fatal error: (\S+): No such file|ERROR: C header '(\S+)' not (?:found|usable)/g],
  ["library", /cannot find -l([\w.+-]+)|ERROR: C (?:shared or static |static )?library '(\S+)' not found/g],
  [
    "module",
    /^No package '(\S+)' found|^Package '(\S+)', required by .*not found|ERROR: Dependency "(\S+)" not found/gm,
  ],
  [
    "tool",
    /(?:^|: )([\w./+-]+): (?:command )?not found$|^g?make(?:\[\d+\])?: ([\w./+-]+): No such file or directory$/gm,
  ],
  ["tool", /env: ['‘]?([\w.+-]+)['’]?: No such file|: (\/\S+): bad interpreter|Can't exec "([\w.+-]+)"/g],
  ["tool", /ERROR: Program '([^' ]+)[^']*' not found|WARNING: '(\S+)' is missing on your system/g],
  ["macro", /(?:possibly undefined|undefined or overquoted) macro: (\w+)|but '(LIBTOOL)' is undefined/g],
  ["macro", /configure: (?:line )?\d+: `((?:AX|LT|AM|IT)_[A-Z_]+)\b/g],
  ["Perl module", /you may need to install the (\S+) module/g],
  ["Python module", /ModuleNotFoundError: No module named '(\w+)/g],
];

/** Builds try tools that they can do without, such as git for a version. Make stops with 127 for one that they cannot. */
const IN_PASSING =
  /^(\S*configure: (line )?\d+: .*|.*\b(git|svn|hg|ccache|clang\S*|lsb_release|sw_vers|sysctl)): (command )?(not found|No such file.*)$(?!\n.*Error 127)/gm;

export function findNeedsInLog(log: string): Need[] {
  const rest = log.replace(IN_PASSING, "");
  const named = PATTERNS.flatMap(([kind, pattern]) => findAll(rest, pattern).map((name): Need => ({ kind, name })));
  const needs = [...named, ...findCMakeNeeds(log), ...findConfigureNeeds(log)];
  return needs.flatMap(({ kind, name }): Need[] => {
    if (kind !== "tool") return [{ kind, name }];
    // Any other path is a file of the project, or one that its build failed to make.
    return /^(\/usr(\/local)?)?\/s?bin\/|^[^/]+$/.test(name) ? [{ kind, name: posix.basename(name) }] : [];
  });
}

function findAll(text: string, pattern: RegExp): string[] {
  return [...text.matchAll(pattern)].flatMap((match) => match.slice(1).find(Boolean) ?? []);
}

/** CMake reports an optional package in the same words, but outside an error. */
function findCMakeNeeds(log: string): Need[] {
  const errors = (log.match(/^CMake Error.*(\n( .*)?)*/gm) ?? []).join("\n");
  const text = errors.replace(/\s+/g, " ");
  const packages = findAll(text, /Could NOT find ([\w+-]+)|configuration file provided by "([^"]+)"/g);
  const modules = findAll(errors, /^ +- ([\w.+-]+)/gm);
  const sought = findAll(text, /using the following (?:names|files): ([\w./+-]+)/g);
  return [...[...packages, ...modules].map(toCMakeNeed), ...sought.map(toNeedOfUnknownKind)];
}

const CMAKE_TOOLS: Record<string, string> = { gettext: "msgfmt", python: "python3", pythoninterp: "python3" };

/** `find_package` finds tools as well as libraries. */
export function toCMakeNeed(name: string): Need {
  const tool: Need = { kind: "tool", name: CMAKE_TOOLS[name.toLowerCase()] ?? name.toLowerCase() };
  const module: Need = { kind: "module", name };
  return !findKnownPackage(module) && findKnownPackage(tool) ? tool : module;
}

function toNeedOfUnknownKind(name: string): Need {
  if (name.endsWith(".h")) return { kind: "header", name };
  return { kind: findKnownPackage({ kind: "tool", name }) ? "tool" : "library", name };
}

/** Each author words the error differently, so it is the check just before it that tells, or else a name in it. */
function findConfigureNeeds(log: string): Need[] {
  const [, before = "", error] = /^(.*)\nconfigure: error: (.*)/m.exec(log) ?? [];
  if (error === undefined) return [];
  const [, library, header] = /^checking (?:for )?(?:.* in -l(\S+)|(\S+\.h)(?: \w+)?)\.\.\. no$/.exec(before) ?? [];
  if (library) return [{ kind: "library", name: library }];
  if (header) return [{ kind: "header", name: header }];
  const checked = /^checking for (\S+)\.\.\. no$/.exec(before)?.[1] ?? "";
  const words = `${checked} ${error}`.match(/\w[\w./+-]*\w/g) ?? [];
  return words
    .filter((word) => !/^(check|file|patch)$/i.test(word))
    .flatMap((word) => {
      const readings = [toCMakeNeed(word), toNeedOfUnknownKind(word.replace(/^lib(?!.*\.h$)/, ""))];
      return readings.find(findKnownPackage) ?? [];
    });
}
