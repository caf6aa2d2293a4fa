/**
 * A build script could run a C compiler, so cargo never sees a project's own. We read the link flags that it prints,
 * which is all that C2Rust's and CRAT's do, and write a script that prints those.
 */
import type { File } from "../../domain/files.ts";
import { excerpt } from "../../domain/text/excerpt.ts";
import { blank } from "../../domain/text/rust-text.ts";
import { MOST_BUILD_FILE_BYTES, Refusal } from "./project-files.ts";

/** An attribute, `fn main() {`, `}` or a `println!` of one plain literal. Only `cfg` and lints may be attributes. */
const PIECE =
  /\s*(?:#!?\[(?:cfg|allow)\((?:[\w\s(),=:]|"[\w-]*")*\)\]|(?:pub\s+)?fn\s+main\s*\(\s*\)\s*\{|\}|println!\s*\(\s*"([^"\\{}\n]*)"[\s,]*\)(?:\s*;)?)/gy;

const LIBRARY = String.raw`\w[\w+.-]*`;
/** None can name a file or folder of the project. */
const HARMLESS = [
  `rustc-link-lib=(dylib=)?${LIBRARY}`,
  `rustc-flags=(-l ?${LIBRARY})( -l ?${LIBRARY})*`,
  String.raw`rustc-link-search=(native=)?/(usr/)?(local/)?lib(64)?(/[\w-]+)*/?`,
  String.raw`rustc-(cdylib-link-arg|link-arg(-bins|-cdylib)?)=(-l${LIBRARY}|-rdynamic|-Wl(,(-z,\w+|--(no-)?as-needed|-soname,${LIBRARY}))+)`,
  "(rustc-cfg|rustc-check-cfg|rerun-if-changed|rerun-if-env-changed|warning)=.*",
];
const DIRECTIVE = new RegExp(`^cargo::?(${HARMLESS.join("|")})$`);

const RULE = `A build script may only print link flags for the system's libraries, as in println!("cargo:rustc-link-lib=m"). Do all else in the program's own Rust, and compile no C.`;

/** The script to run in its place, or nothing if it prints nothing. Throws `Refusal`. */
export function screenBuildScript({ path, content }: File): File | undefined {
  if (content.length > MOST_BUILD_FILE_BYTES) throw new Refusal(`${path} is too long. ${RULE}`, true);
  const code = blank(content, "comment").trimEnd();
  const pieces = [...code.matchAll(PIECE)];
  const understood = pieces.map(([piece]) => piece).join("");
  if (understood !== code) {
    const rest = code.slice(understood.length).trimStart();
    const line = code.slice(0, code.length - rest.length).split("\n").length;
    throw new Refusal(`${path}:${line}: \`${excerpt(rest.split("\n", 1).join(), 200)}\` is not allowed. ${RULE}`, true);
  }
  const printed = pieces.flatMap(([, directive]) => directive ?? []);
  const other = printed.find((directive) => !DIRECTIVE.test(directive));
  if (other !== undefined) throw new Refusal(`${path} prints \`${excerpt(other, 200)}\`. ${RULE}`, true);
  const changesTheBuild = printed.some((directive) => directive.includes(":rustc-"));
  return changesTheBuild ? { path, content: `${understood.replace(/ +$/gm, "").trimStart()}\n` } : undefined;
}
