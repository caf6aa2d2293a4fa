/** Says all that a failed build lacks, and the `--packages` that brings it. */
import { posix } from "node:path";
import type { File } from "../../../domain/files.ts";
import { groupBy } from "../../../domain/lists.ts";
import type { Box } from "../../../sandbox/sandbox.ts";
import { findKnownPackage, findListedPackage, guessPackage, type Need, parseBuildDepends } from "./debian-packages.ts";
import { type DeclaredNeed, findDeclaredNeeds } from "./declared-needs.ts";
import { type Inventory, takeInventory } from "./inventory.ts";
import { findNeedsInLog } from "./log-needs.ts";

export interface FailedBuild {
  /** Standard output and standard error, as they were written. */
  log: string;
  /** The project's, relative to its folder. */
  files: File[];
}

/** Some lines for the user, or nothing if the build did not fail for lack of something. */
export async function explainMissing(box: Box, build: FailedBuild, given: string[]): Promise<string | undefined> {
  if (!mayLackSomething(build.log)) return undefined;
  return describeMissing(build, await takeInventory(box, build.files), given);
}

const FAILED_TO_CONFIGURE = /^(configure: error|CMake Error)/m;
const mayLackSomething = (log: string) => findNeedsInLog(log).length > 0 || FAILED_TO_CONFIGURE.test(log);

interface Lack extends DeclaredNeed {
  package?: string;
  isGuess: boolean;
}

/** `given` are the packages that the box has by `--packages` already. */
export function describeMissing({ log, files }: FailedBuild, box: Inventory, given: string[] = []): string | undefined {
  const control = files.find(({ path }) => path === "debian/control");
  const listed = parseBuildDepends(control?.content ?? "");
  const toLack = (need: DeclaredNeed): Lack => {
    const known = findKnownPackage(need) ?? findListedPackage(need, listed);
    return { ...need, package: known ?? guessPackage(need), isGuess: known === undefined };
  };
  const isLacking = (lack: Lack) =>
    !isInBox(lack, box) && !isInProject(lack, files) && ![...box.packages, ...given].includes(lack.package ?? "");

  const logged = findNeedsInLog(log).map((need) => toLack({ ...need, level: "required" }));
  // A header in quotes that no package is known for is one that the project should have held or written.
  const stopping = logged.filter(
    (lack) => isLacking(lack) && !(lack.isGuess && log.includes(`include "${lack.name}"`)),
  );
  const isUnexplained = stopping.length === 0;
  if (isUnexplained && !FAILED_TO_CONFIGURE.test(log)) return undefined;

  const included = box.notFound.map((name) => toLack({ kind: "header", name, level: "used" }));
  const declared = [...findDeclaredNeeds(files).map(toLack), ...included.filter(({ isGuess }) => !isGuess)];
  const lacks = groupBy([...stopping, ...declared.filter(isLacking)], (lack) => lack.package ?? lack.name);
  const certain: Lack[][] = [];
  const likely: Lack[][] = [];
  for (const [name, group] of lacks) {
    const has = (level: Lack["level"]) => group.some((lack) => lack.level === level);
    const isListed = listed.includes(name) || group.some((lack) => findListedPackage(lack, listed));
    // Debian builds with most options on, so its list only confirms what the project's own files suggest.
    const isLikely = control
      ? isListed && (has("used") || group.some(({ kind, level }) => kind === "tool" && level === "conditional"))
      : has("used") && !has("optional") && !has("conditional");
    if (has("required")) certain.push(group.filter(({ level }) => level === "required"));
    else if (isLikely) likely.push(group);
  }

  const wanted = [...certain, ...likely].flatMap(([first]) => first?.package ?? []);
  const others = listed.filter((name) => ![...wanted, ...given, ...box.packages].includes(name));
  if (wanted.length === 0 && isUnexplained && others.length > 0) {
    return `debian/control asks for packages that the sandbox lacks. Try ${formatFlag([...given, ...others])}`;
  }
  if (certain.length + likely.length === 0) return undefined;
  return [
    ...formatList("The build needs these, and the sandbox lacks them:", certain),
    ...formatList("By its files, it probably needs these too:", likely),
    ...(others.length > 0 ? [`debian/control also names ${others.join(", ")}, which it may do without.`] : []),
    ...(wanted.length > 0 ? [`Give ${formatFlag([...given, ...wanted])}`] : []),
  ].join("\n");
}

function isInBox({ kind, name }: Need, box: Inventory): boolean {
  if (kind === "header") return box.headers.some((path) => path.endsWith(`/include/${name}`));
  if (kind === "library") return box.libraries.includes(name);
  if (kind === "module") return box.modules.includes(name);
  return kind === "tool" && box.tools.includes(name);
}

/**
 * Whether the project holds it or its build makes it, as config.h from config.h.in, or a library from its own sources.
 */
function isInProject({ kind, name }: Need, files: File[]): boolean {
  const base = posix.basename(name);
  const names: Partial<Record<Need["kind"], string[]>> = {
    header: [base, `${base}.in`, base.replace(/\.h$/, ".in.h")],
    library: [`${name}.h`, `lib${name}.h`, `${name}.pc.in`, `lib${name}.pc.in`],
    module: [`${name}.pc.in`],
    tool: [`${name}.c`, ...(name.includes(".") ? [name] : [])],
  };
  const isOwnScript = ({ path, executable }: File) => kind === "tool" && executable && posix.basename(path) === name;
  return files.some((file) => isOwnScript(file) || names[kind]?.includes(posix.basename(file.path)));
}

const formatFlag = (packages: string[]) => `--packages ${[...new Set(packages)].sort().join(",")}`;

function formatList(heading: string, groups: Lack[][]): string[] {
  const lines = groups.map((group) => {
    const things = new Set(group.map(({ kind, name }) => `the ${kind} ${name}`));
    const { package: name, isGuess } = group.find((lack) => !lack.isGuess) ?? group[0] ?? {};
    const where = isGuess ? `perhaps in ${name}, which is a guess from its name` : `in ${name}`;
    return `- ${[...things].slice(0, 3).join(", ")}: ${name ? where : "no package is known"}`;
  });
  return lines.length > 0 ? [heading, ...lines] : [];
}
