/** From a contestant's files to the project that cargo is given. docs/rank-models/corpora.md has the rules. */
import { posix } from "node:path";
import type { Dependency } from "../../domain/cargo-toml.ts";
import type { File } from "../../domain/files.ts";
import type { VectorProgram } from "../../domain/program.ts";
import { COMPILE_C, type Features } from "./allowed-crates.ts";
import { findBuildScript } from "./build-script.ts";
import { listVersions } from "./crates.ts";
import { withManifest } from "./manifests.ts";
import { Refusal, whyRefusedFiles } from "./project-files.ts";
import { manifestIn, type Package, readWorkspace, type Workspace } from "./workspace.ts";

/** Allowed crate to its version. */
type Versions = Record<string, string>;

interface ScreenedProject {
  /** What cargo may see of its manifests. */
  workspace: Workspace;
  /** The crates that its build scripts ask for and do not get. */
  withheld: string[];
  features: Features;
  config?: string;
}

export const CONFIG_FILES = [".cargo/config.toml", ".cargo/config"];
/** What CRAT asks for with flags that need nightly: a function that is missing matters only once it is called. */
const LAZY_BINDING = '[build]\nrustflags = ["-C", "relro-level=partial"]\n';

/** Throws `Refusal`. */
export function screenProject(files: File[], program: VectorProgram, versions: Versions): ScreenedProject {
  const refused = whyRefusedFiles(files);
  if (refused) throw new Refusal(refused);
  const workspace = readWorkspace(withManifest(files, program, Object.keys(versions)));
  workspace.packages.forEach(refuseOtherTargets);
  const replaces = (["patch", "replace"] as const).find((table) => Object.keys(workspace.root[table] ?? {}).length > 0);
  if (replaces) throw new Refusal(`Cargo.toml has a [${replaces}] table. ${mayUse(versions)}`);
  for (const each of workspace.packages) refuseOtherCrates(each, versions);
  refuseLackingCrates(workspace.packages, versions);

  const features = listRequestedFeatures(workspace.packages, versions);
  const packages = workspace.packages.map((each) => {
    const script = findBuildScript(each, files);
    const build = script ? posix.relative(`/${each.folder}`, `/${script}`) : false;
    return { ...withAllowedCrates(each, versions, features), package: { ...each.package, build } };
  });
  const forScripts = workspace.packages.flatMap(({ dependencies }) => dependencies.filter(isCrateOfScript));
  const isLazy = files.some(({ path, content }) => CONFIG_FILES.includes(path) && /^[^#\n]*-z,? ?lazy/m.test(content));
  return {
    workspace: { ...workspace, packages },
    withheld: forScripts.map(({ name }) => name).filter((name) => !Object.hasOwn(versions, name)),
    features,
    config: isLazy ? LAZY_BINDING : undefined,
  };
}

const mayUse = (versions: Versions) =>
  `A project may use only the standard library, its own packages, and these crates from crates.io: ${listVersions(versions)}.`;

const CRATE_TYPES = ["bin", "lib", "rlib", "cdylib", "staticlib"];

/** A procedural macro runs inside the compiler, where it could swap what is built. */
function refuseOtherTargets({ folder, package: { name }, lib, bin }: Package): void {
  // Our tools would take it for a script, and pass over it.
  if (/^build[-_]script[-_]/.test(lib?.name ?? name)) {
    throw new Refusal(`${manifestIn(folder)} has a name that cargo gives to build scripts. Choose another.`);
  }
  for (const target of [lib ?? {}, ...bin]) {
    const types = [...(target["crate-type"] ?? []), ...(target.crate_type ?? [])];
    if (target["proc-macro"] || target.proc_macro || types.includes("proc-macro")) {
      throw new Refusal(`${manifestIn(folder)} makes a procedural macro. Use macro_rules! instead.`, true);
    }
    const other = types.find((type) => !CRATE_TYPES.includes(type));
    if (other) throw new Refusal(`${manifestIn(folder)} has the crate type ${other}. Use lib or cdylib.`);
  }
}

const isCrate = ({ table, spec }: Dependency) => table === "dependencies" && spec.path === undefined;
const isCrateOfScript = ({ table, spec }: Dependency) => table !== "dependencies" && spec.path === undefined;

function refuseOtherCrates({ folder, dependencies }: Package, versions: Versions): void {
  for (const { name, spec } of dependencies.filter(isCrate)) {
    const crate = spec.package ?? name;
    const refusal = (what: string, isForbidden?: boolean) =>
      new Refusal(`${manifestIn(folder)} ${what}. ${mayUse(versions)}`, isForbidden);
    if (COMPILE_C.includes(crate)) throw refusal(`depends on ${crate}, which compiles C`, true);
    if (!Object.hasOwn(versions, crate)) continue;
    if (crate !== name) throw refusal(`renames ${crate} to ${name}. Use its own name`);
    if (spec.git !== undefined || spec.registry !== undefined) throw refusal(`takes ${name} from another source`);
  }
}

/** All in one message, so that one attempt, or one `--crates`, can put them right. */
function refuseLackingCrates(packages: Package[], versions: Versions): void {
  const messages = packages.flatMap(({ folder, dependencies }) => {
    const named = new Set(dependencies.filter(isCrate).map(({ name, spec }) => spec.package ?? name));
    const lacking = [...named].filter((crate) => !Object.hasOwn(versions, crate));
    if (lacking.length === 0) return [];
    return `${manifestIn(folder)} depends on ${lacking.join(", ")}, which ${lacking.length > 1 ? "are" : "is"} not allowed.`;
  });
  if (messages.length > 0)
    throw new Refusal(`${messages.join(" ")} ${mayUse(versions)} The run's --crates sets that list.`);
}

/** In `[features]`: `dep:crate`, `crate/feature` or `crate?/feature`. */
const parseDependencyFeature = (entry: string) => /^(?:dep:([^/]*)|([^/?]*)\??\/(.*))$/.exec(entry);

function listRequestedFeatures(packages: Package[], versions: Versions): Features {
  const direct = packages.flatMap(({ dependencies }) => dependencies.filter(isCrate));
  const forwarded = packages.flatMap(({ features }) => Object.values(features).flat().map(parseDependencyFeature));
  const featuresOf = (crate: string) => [
    ...direct.flatMap(({ name, spec }) => (name === crate ? (spec.features ?? []) : [])),
    ...forwarded.flatMap((found) => (found?.[2] === crate ? (found[3] ?? []) : [])),
  ];
  const all = Object.keys(versions).map((crate) => [crate, [...new Set(featuresOf(crate))].sort()] as const);
  return Object.fromEntries(all.filter(([, features]) => features.length > 0));
}

/** Every package gets every allowed crate. Cargo unites features, so with fewer it would compile the crates again. */
function withAllowedCrates(given: Package, versions: Versions, features: Features): Package {
  const local = given.dependencies.filter(({ spec }) => spec.path !== undefined);
  const declared = given.dependencies.filter(isCrate);
  const ownNames = [
    given.lib?.name ?? given.package.name,
    ...local.flatMap(({ name, table }) => (table === "dependencies" ? name : [])),
  ];
  const isWanted = (crate: string) => !ownNames.includes(crate) || declared.some(({ name }) => name === crate);
  const crates = Object.entries(versions)
    .filter(([name]) => isWanted(name))
    .map(([name, version]): Dependency => ({
      name,
      table: "dependencies",
      spec: { version, features: features[name] },
    }));
  const forScript = given.dependencies
    .filter((dependency) => isCrateOfScript(dependency) && Object.hasOwn(versions, dependency.name))
    .map(({ name, table, spec }) => ({ name, table, spec: { version: versions[name], features: spec.features } }));

  // No crate is optional now, so features neither turn one on nor come with one.
  const isKept = (entry: string) => {
    const found = parseDependencyFeature(entry);
    return !found || local.some(({ name }) => name === (found[1] ?? found[2]));
  };
  const implied = given.dependencies
    .filter(({ spec }) => spec.optional && spec.path === undefined)
    .map(({ name }) => [name, []] as [string, string[]]);
  const own = Object.entries(given.features).map(([name, entries]) => [name, entries.filter(isKept)] as const);
  return {
    ...given,
    dependencies: [...crates, ...forScript, ...local],
    features: Object.fromEntries([...implied, ...own]),
  };
}
