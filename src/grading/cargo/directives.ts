/** What a build script may ask of the compiler and the linker. It can bring in no machine code but a library's. */
import { excerpt } from "../../domain/text/display.ts";
import type { NamedLibrary } from "../shortcuts/expanded-code.ts";
import { Refusal } from "./project-files.ts";

const DIRECTIVE = /^cargo::?(rustc-[\w-]+)=(.*)$/;
/** Tests, examples and benchmarks are not built. */
const NEVER_APPLIES = /^rustc-link-arg-(tests|examples|benches)$/;
/** Variables that tell the compiler, the linker or our own tools which programs to run, and what they are building. */
const STEERS_TOOLS =
  /^(PATH|LD_\w+|GCC_\w+|COLLECT_\w+|(COMPILER|LIBRARY)_PATH|RUSTC_BOOTSTRAP|CLIPPY_\w+|SYSROOT|CARGO_(CRATE|BIN)_NAME)=/;

const FOR_CC =
  /^-(rdynamic|pthread|shared|nostartfiles|static-libgcc|(no-)?pie|fPIC|m64|O\d|g|s|fuse-ld=(lld|bfd|gold))$/;
const LINKER_FLAG =
  /^--?((no-)?(as-needed|undefined-version|allow-shlib-undefined|gc-sections|whole-archive|export-dynamic|fatal-warnings)|no-undefined|allow-multiple-definition|Bsymbolic(-functions)?|Bdynamic|(en|dis)able-new-dtags|(start|end)-group|(push|pop)-state|build-id(=\w+)?|default-symver|strip-(all|debug)|O\d|[EsS]|z\w+|L.+)$/;
/** The value follows a `=`, or is the next word. */
const LINKER_OPTION =
  /^--?(soname|h|version-script|dynamic-list|rpath(-link)?|L|z|u|undefined|export-dynamic-symbol|exclude-libs|wrap|defsym|hash-style|icf|init|fini|unresolved-symbols)(=|$)/;
/** A file to compile or link, or a way to have the linker's driver run something else. */
const BRINGS_CODE = /^([^-]|-(x|T|B(?!static)|b$)|--?(script|format|specs|wrapper|f?plugin))/;

/** The lines of a script's output that change what is built. Throws `Refusal`. */
export function screenDirectives(script: string, output: string): string[] {
  const lines = output.split("\n").map((line) => line.trim());
  const directives = lines.filter((line) => DIRECTIVE.test(line) && !NEVER_APPLIES.test(parseDirective(line).key));
  const steering = directives
    .map(parseDirective)
    .find(({ key, value }) => key === "rustc-env" && STEERS_TOOLS.test(value));
  if (steering)
    throw new Refusal(`${script} sets ${steering.value.split("=", 1).join()}, which steers the build's tools.`, true);

  const { other } = readLinkArguments(directives);
  if (other === undefined) return directives;
  const given = `${script} gives the linker \`${excerpt(other, 200)}\``;
  if (BRINGS_CODE.test(other)) throw new Refusal(`${given}, which could bring in code that is not its Rust.`, true);
  throw new Refusal(`${given}, which is not supported. Build without it.`);
}

export function listRequestedLibraries(directives: string[]): NamedLibrary[] {
  const specs = directives.map(parseDirective).flatMap(({ key, value }) => {
    if (key === "rustc-link-lib") return [value];
    return key === "rustc-flags" ? [...value.matchAll(/(?:^|\s)-l\s*(\S+)/g)].map(([, spec = ""]) => spec) : [];
  });
  return [...specs.map(namedLibrary), ...readLinkArguments(directives).libraries];
}

function parseDirective(directive: string): { key: string; value: string } {
  const [, key = "", value = ""] = DIRECTIVE.exec(directive) ?? [];
  return { key, value };
}

/** From rustc's `[KIND[:MODIFIERS]=]NAME[:RENAME]`. */
function namedLibrary(spec: string): NamedLibrary {
  const [, kind = "dylib", name = ""] = /^(?:([^=]*)=)?(?:[^:]*:)?(.*)$/s.exec(spec) ?? [];
  return { name: kind.includes("+verbatim") ? `:${name}` : name, isStatic: !kind.startsWith("dylib") };
}

/** `other` is the first argument that is not known to be harmless. */
function readLinkArguments(directives: string[]): { libraries: NamedLibrary[]; other?: string } {
  const libraries: NamedLibrary[] = [];
  // An option and its value must reach the same targets, or the value could pass for a file to link.
  for (const given of groupLinkArguments(directives)) {
    const forLinker: string[] = [];
    for (let arg = given.shift(); arg !== undefined; arg = given.shift()) {
      if (arg === "-Xlinker") forLinker.push(given.shift() ?? arg);
      else if (arg.startsWith("-Wl,")) forLinker.push(...arg.split(",").slice(1));
      else if (/^-[Lzu]$/.test(arg)) forLinker.push(arg, ...given.splice(0, 1));
      else if (/^-[lLz]./.test(arg)) forLinker.push(arg);
      else if (!FOR_CC.test(arg)) return { libraries, other: arg };
    }
    for (let word = forLinker.shift(); word !== undefined; word = forLinker.shift()) {
      if (/^-l./.test(word)) {
        libraries.push({ name: word.slice(2), isStatic: false });
        continue;
      }
      const takesNextWord = LINKER_OPTION.exec(word)?.at(-1) === "";
      const isKnown = LINKER_FLAG.test(word) || LINKER_OPTION.test(word);
      if (!isKnown || (takesNextWord && !/^[^-@]/.test(forLinker.shift() ?? ""))) return { libraries, other: word };
    }
  }
  return { libraries };
}

/** The arguments in their order, with a new group wherever the targets that they are for change. */
function groupLinkArguments(directives: string[]): string[][] {
  const groups: string[][] = [];
  let lastTarget: string | undefined;
  for (const { key, value } of directives.map(parseDirective)) {
    if (!key.includes("link-arg")) continue;
    const namesBinary = key === "rustc-link-arg-bin";
    const target = namesBinary ? value.split("=", 1).join() : key;
    if (target !== lastTarget) groups.push([]);
    groups.at(-1)?.push(namesBinary ? value.replace(/^[^=]*=/, "") : value);
    lastTarget = target;
  }
  return groups;
}
