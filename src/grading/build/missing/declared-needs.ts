/** What a project's build files ask for. A build stops at the first lack, so only they can tell of the rest. */
import { posix } from "node:path";
import { isReadByMake } from "../../../domain/build-system.ts";
import type { File } from "../../../domain/files.ts";
import { findKnownPackage, type Need } from "./debian-packages.ts";
import { toCMakeNeed } from "./log-needs.ts";

export interface DeclaredNeed extends Need {
  /** `required`: the build stops without it. `used`: it seems to. `conditional`: in some configurations. */
  level: "required" | "used" | "conditional" | "optional";
}

/** A build may well leave these folders out. */
export const isSideFolder = (path: string): boolean =>
  /(^|\/)(tests?|testsuite|examples?|samples?|contrib|fuzz\w*|bench\w*|subprojects|third.?party|debian|win\w*)\//i.test(
    path,
  );

export function findDeclaredNeeds(files: File[]): DeclaredNeed[] {
  const texts = files.filter(({ encoding }) => !encoding);
  const isAutotools = texts.some(({ path }) => /^configure\.(ac|in)$/.test(path));
  return texts.flatMap((file) => {
    const name = posix.basename(file.path);
    const code = () => file.content.replace(/^\s*(#|dnl\b).*/gm, "");
    let needs: DeclaredNeed[] = [];
    if (name === "CMakeLists.txt") needs = readCMake(code());
    else if (name === "meson.build") needs = readMeson(code());
    else if (/^configure\.(ac|in)$/.test(name)) needs = readAutoconf(code(), texts);
    else if (name === "Makefile.am" || (!isAutotools && isReadByMake(name))) needs = readMakefile(code(), texts);
    if (!isSideFolder(file.path)) return needs;
    return needs.map((need) => (need.level === "optional" ? need : { ...need, level: "conditional" }));
  });
}

interface Call {
  name: string;
  args: string[];
  /** Within a condition, a loop or another macro. */
  isNested: boolean;
}

/** The calls of these functions, with their arguments split at the commas that no bracket holds. */
function findCalls(code: string, names: RegExp, isNestedAfter: (before: string) => boolean): Call[] {
  return [...code.matchAll(new RegExp(`\\b(${names.source}) ?\\(`, "gi"))].map((match) => {
    const args: string[] = [];
    let [depth, current] = [0, ""];
    const start = match.index + match[0].length;
    for (const character of code.slice(start, start + 2000)) {
      if ("([".includes(character)) depth++;
      if (")]".includes(character) && depth-- === 0) break;
      if (character === "," && depth === 0) args.push(current);
      current = character === "," && depth === 0 ? "" : current + character;
    }
    const name = match[1]?.toLowerCase() ?? "";
    return {
      name,
      args: [...args, current].map((arg) => arg.trim()),
      isNested: isNestedAfter(code.slice(0, match.index)),
    };
  });
}

const count = (text: string, pattern: RegExp) => text.match(pattern)?.length ?? 0;
const isOpen = (opens: RegExp, closes: RegExp) => (before: string) => count(before, opens) > count(before, closes);

function declare(needs: Need[], isRequired: boolean, { isNested }: Call): DeclaredNeed[] {
  const level = isNested ? "conditional" : "required";
  return needs.map((need) => ({ ...need, level: isRequired ? level : "optional" }));
}

/** Less versions, and whatever a variable holds. */
const toNeeds = (kind: Need["kind"], list: string): Need[] =>
  list
    .split(/[\s[\]"']+/)
    .flatMap((word) => /^[a-z][\w./+-]*(?=$|[<>=])/i.exec(word)?.[0] ?? [])
    .map((name) => ({ kind, name }));

function readCMake(code: string): DeclaredNeed[] {
  const isNested = isOpen(/^\s*(if|function|macro)\s*\(/gim, /^\s*end(if|function|macro)\s*\(/gim);
  return findCalls(code, /find_(?:package|program|library)|pkg_check_modules/, isNested).flatMap((call) => {
    const [first = "", ...rest] = call.args.join(" ").split(/\s+/);
    const names = rest.filter((word) => !/^[A-Z_]+$/.test(word));
    const isRequired = rest.includes("REQUIRED");
    if (call.name === "pkg_check_modules") return declare(toNeeds("module", names.join(" ")), isRequired, call);
    // CMake has modules of its own for such as Threads, so a name that we do not know may lack nothing.
    if (call.name === "find_package") return declare([toCMakeNeed(first)].filter(findKnownPackage), isRequired, call);
    return declare(toNeeds(call.name === "find_program" ? "tool" : "library", names[0] ?? ""), isRequired, call);
  });
}

const MESON_KINDS: Record<string, Need["kind"]> = {
  dependency: "module",
  find_program: "tool",
  find_library: "library",
};
const BUILT_INTO_MESON = /^(threads|dl|iconv|intl|openmp|atomic)$/;

function readMeson(code: string): DeclaredNeed[] {
  const isNested = isOpen(/^\s*(if|foreach)\b/gm, /^\s*end(if|foreach)\b/gm);
  return findCalls(code, /dependency|find_program|find_library/, isNested).flatMap((call) => {
    const name = /^'([\w.+-]+)'$/.exec(call.args[0] ?? "")?.[1];
    const kind = MESON_KINDS[call.name];
    if (!name || !kind || BUILT_INTO_MESON.test(name)) return [];
    const isOptional = call.args.some((arg) => /^required\s*:(?!\s*true)|^fallback\s*:/.test(arg));
    return declare([{ kind, name }], !isOptional, call);
  });
}

/** What a macro looks for, which argument names it, and which is run if it is absent. */
const AUTOCONF_CHECKS: Record<string, [Need["kind"], number, number]> = {
  pkg_check_modules: ["module", 1, 3],
  ac_check_lib: ["library", 0, 3],
  ac_search_libs: ["library", 1, 3],
  ac_check_header: ["header", 0, 2],
  ac_check_headers: ["header", 0, 2],
};

function readAutoconf(code: string, files: File[]): DeclaredNeed[] {
  const isInShell = isOpen(/^\s*(if|case)\s/gm, /(^|;)\s*(fi|esac)\b/gm);
  const isNested = (before: string) => isInShell(before) || isOpen(/\[/g, /\]/g)(before);
  const checked = findCalls(code, new RegExp(Object.keys(AUTOCONF_CHECKS).join("|")), isNested).flatMap((call) => {
    const [kind, named, ifAbsent] = AUTOCONF_CHECKS[call.name] ?? ["module", 0, 0];
    const action = (call.args[ifAbsent] ?? "").replace(/^\[\s*|\s*\]$/g, "");
    const isRequired = /^AC_MSG_(ERROR|FAILURE)/.test(action) || (kind === "module" && action === "");
    const needs = toNeeds(kind, call.args[named] ?? "");
    // It takes the first that has the function, which may be the C library.
    return declare(
      call.name === "ac_search_libs" ? needs.filter(findKnownPackage).slice(0, 1) : needs,
      isRequired,
      call,
    );
  });
  if (files.some(({ path }) => path === "configure")) return checked;
  const tools = [
    "autoconf",
    ...(code.includes("AM_INIT_AUTOMAKE") ? ["automake"] : []),
    ...(/LT_INIT|PROG_LIBTOOL/.test(code) ? ["libtoolize"] : []),
    ...(code.includes("AM_GNU_GETTEXT") ? ["autopoint", "msgfmt"] : []),
  ];
  const macros = (code.match(/\bAX_[A-Z_]+/g) ?? []).filter(
    (name) => !files.some(({ content }) => content.includes(`AC_DEFUN([${name}`)),
  );
  const needs = [...toNeeds("tool", tools.join(" ")), ...toNeeds("macro", macros.join(" "))];
  return [...checked, ...needs.map((need) => ({ ...need, level: "required" as const }))];
}

const RULE_FOR_C = /^[^\s:=][^:=\n]*\.(?:c|h|inc|def)\b[^:=\n]*:.*((?:\n\t.*)+)/gm;
const COMMAND = /(?<=^[\s@-]*|[|;&`(]\s*|^#!.*[/ ])[a-z][\w+-]*(?=\s)/gm;
const TOOL_VARIABLES: Record<string, string> = { YACC: "bison", BISON: "bison", LEX: "flex", FLEX: "flex" };

/** The tools that write its C, also by way of a script, and the libraries that it links whatever the conditions. */
function readMakefile(text: string, files: File[]): DeclaredNeed[] {
  const code = text.replaceAll("\\\n", " ");
  const recipes = [...code.matchAll(RULE_FOR_C)].map(([, recipe]) => recipe).join("\n");
  const words = new Set(recipes.split(/[\s/]+/));
  const scripts = files.filter(
    ({ path }) => words.has(posix.basename(path)) && /(^|\/)[^.]+(\.(sh|py|pl))?$/.test(path),
  );
  const commands = [
    recipes.replace(/\$[({](\w+)[)}]/g, (_, name: string) => TOOL_VARIABLES[name] ?? ""),
    ...scripts.map(({ path, content }) => (/\.p[yl]$/.test(path) ? `${content.split("\n", 1).join()}\n` : content)),
    code.includes("info_TEXINFOS") ? "makeinfo " : "",
  ];
  const always = code.replace(/^if[^]*?^endif/gm, "");
  const settings = always.match(/^\w*(LIBS|LDFLAGS|LDADD|CFLAGS)\s*[:+?]?=.*/gm)?.join("\n") ?? "";
  const known = [
    ...toNeeds("tool", commands.join("\n").match(COMMAND)?.join(" ") ?? ""),
    ...toNeeds("library", settings.match(/(?<=\s-l)\S+/g)?.join(" ") ?? ""),
  ].filter(findKnownPackage);
  const modules = toNeeds(
    "module",
    settings
      .match(/(?<=pkg.config\)? --)[\w. +-]+(?=[)`])/gi)
      ?.map((each) => `--${each}`)
      .join(" ") ?? "",
  );
  const used = [...known, ...modules].map((need): DeclaredNeed => ({ ...need, level: "used" }));
  return [...used, ...findGrammarTools(code, files)];
}

/** Automake runs these by a rule of its own. A release holds what they write, and make may be content with that. */
function findGrammarTools(code: string, files: File[]): DeclaredNeed[] {
  const grammars =
    code
      .match(/^\w+_SOURCES\s*\+?=.*/gm)
      ?.join(" ")
      .match(/[\w-]+\.[yl]\b/g) ?? [];
  return grammars.map((grammar) => {
    const isShipped = files.some(({ path }) => posix.basename(path) === grammar.replace(/.$/, "c"));
    return { kind: "tool", name: grammar.endsWith("y") ? "bison" : "flex", level: isShipped ? "conditional" : "used" };
  });
}
