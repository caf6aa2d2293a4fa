/** What a binary needs, offers and holds, as `readelf` tells it. */
import { unzipSync } from "fflate";
import type { Program } from "../../domain/program.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { runTool } from "../tool.ts";

export interface BuiltFile {
  /** The shared libraries that it names, such as `libz.so.1`. */
  needed: string[];
  /** The symbols that it takes from elsewhere. */
  imports: string[];
  /** Of every type. */
  exports: string[];
  exportedFunctions: string[];
  exportedData: string[];
  /** It asks the loader to run its constructors before all others. */
  startsFirst: boolean;
  /** How it lets data run as code, if it does: the end of a sentence that begins "It has". */
  executableData?: string;
}

/** Of a translation's binary. A crate's is an archive, which holds the crates that it uses too. */
export function ownFile(program: Program, binary: Buffer): Buffer {
  if (program.type !== "crate") return binary;
  const wanted = `lib${program.crate.library}.rlib`;
  return Buffer.from(unzipSync(binary, { filter: ({ name }) => name === wanted })[wanted] ?? []);
}

/** `content` is an executable, a shared library or an archive. Without `allSymbols`, only the dynamic ones are read. */
export async function readBuiltFile(box: Box, content: Buffer, allSymbols = false): Promise<BuiltFile> {
  const path = `${box.paths.work}/built`;
  const parts = [
    "--file-header",
    "--segments",
    "--dynamic",
    ...(allSymbols ? ["--sections", "--syms"] : ["--dyn-syms"]),
  ];
  const command = { program: "readelf", args: ["--wide", ...parts, path], env: { LC_ALL: "C" } };
  const result = await runTool(box, { files: [{ path, content }], command, cwd: box.paths.work });
  const listing = result.stdout.toString();
  if (result.stopped || !listing.includes("ELF Header:")) {
    throw new Error(`readelf cannot read a built file: ${result.stopped ?? result.stderr.toString()}`);
  }

  const symbols = symbolsIn(listing);
  const exported = symbols.filter(({ binding, section }) => binding !== "LOCAL" && section !== "UND");
  const namesOf = (types: RegExp) =>
    [...new Set(exported.flatMap(({ type, name }) => (types.test(type) ? name : [])))].sort();
  return {
    needed: [...listing.matchAll(/\((?:NEEDED|AUXILIARY|FILTER)\).*?\[(.*)\]$/gm)].map(([, name = ""]) => name),
    imports: [...new Set(symbols.filter(({ section }) => section === "UND").map(({ name }) => name))],
    exports: namesOf(/./),
    exportedFunctions: namesOf(/FUNC$/),
    exportedData: namesOf(/^OBJECT$/),
    startsFirst: /\(FLAGS_1\).* INITFIRST\b/.test(listing),
    executableData: executableSegment(listing) ?? dataAmongCode(listing),
  };
}

const SYMBOL = /^ *\d+: [\da-f]+ +\w+ (\w+) +(\w+) +\w+(?: \[.*?\])? +(\w+) ([^@\s]+)/gm;

function symbolsIn(listing: string) {
  const rows = [...listing.matchAll(SYMBOL)];
  return rows.map(([, type = "", binding = "", section = "", name = ""]) => ({ type, binding, section, name }));
}

function executableSegment(listing: string): string | undefined {
  if (/^ +(LOAD|GNU_STACK) .* [R ]WE /m.test(listing)) return "memory that is both writable and executable";
  // On arm64, the linker puts constants beside the code unasked.
  const keepsConstantsApart = /Machine:.*X86-64/.test(listing);
  const sectionsBySegment = listing.match(/^ {3}\d\d {5}\..*/gm) ?? [];
  const isMixed = sectionsBySegment.some((sections) => / \.text /.test(sections) && / \.rodata /.test(sections));
  return keepsConstantsApart && isMixed ? "its constants in executable memory" : undefined;
}

const SECTION = /^ +\[ *(\d+)\] (.*?) +\w+ +[\da-f]{16} [\da-f]+ [\da-f]+ [\da-f]+ +([A-Za-z]*) /gm;
/** The linker puts these among the code, whatever an object says of them. */
const ALWAYS_CODE = /^\.(text(\..*)?|init|fini|plt.*)$/;

/** Each member of an archive numbers its own sections, and the linker joins those of one name. */
function dataAmongCode(listing: string): string | undefined {
  const executable = new Set(
    [...listing.matchAll(SECTION)].flatMap(([, , name, flags]) => (flags?.includes("X") ? name : [])),
  );
  if (executable.size > 0 && !listing.includes("Symbol table '.symtab'")) {
    return "no symbols, by which to tell its data from its code";
  }
  const dataSections = listing.split(/^File: /m).flatMap((member) => {
    const names = new Map([...member.matchAll(SECTION)].map(([, number, name]) => [number, name]));
    return symbolsIn(member).flatMap(({ type, section }) => (type === "OBJECT" && names.get(section)) || []);
  });
  const mixed = dataSections.find((name) => executable.has(name) || ALWAYS_CODE.test(name));
  return mixed && `data in the executable section ${mixed}`;
}
