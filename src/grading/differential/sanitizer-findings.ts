/** Reads the sanitizers' logs, and finds the line of the C that each report is about. */
import { basename, normalize } from "node:path/posix";
import { binaryNameOf, DRIVER } from "../../domain/crate.ts";
import type { VectorProgram } from "../../domain/program.ts";
import { excerpt } from "../../domain/text/display.ts";
import type { Vector } from "../../domain/vector.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { runTool } from "../tool.ts";
import type { BinaryUnderTest } from "../vectors/harness.ts";

/** What a sanitizer says of one place in the C. */
export interface SanitizerFinding {
  /** As `src/main.c:12`, relative to `test_case/`. */
  place: string;
  /** Such as `signed integer overflow: …` or `heap-buffer-overflow`. */
  what: string;
}

const UNDEFINED_BEHAVIOUR = /^(.+?):(\d+)(?::\d+)?: runtime error: (.+)/gm;
/** The first stack of a report is the error's. Later ones say where the memory was allocated and freed. */
const MEMORY_ERROR = /ERROR: AddressSanitizer[^]*?((?:^ +#\d+ .*\n)+)[^]*?^SUMMARY: AddressSanitizer: ([\w-]+)/gm;
const FRAME = /\((\/.+)\+(0x[\da-f]+)\)/g;
/** Enough to get past the sanitizer's own functions and our wrappers. */
const MOST_FRAMES = 5;

/** The same for any values that trip one check at one place. */
export const findingKey = ({ place, what }: SanitizerFinding): string =>
  `${place} ${/^[a-z-]+$/i.test(what) ? what : ""}`.trim();

/** C gives the lowest integer here, and Rust the nearest. */
export const isFloatCast = ({ what }: SanitizerFinding): boolean =>
  what.includes("outside the range of representable values");

export const describeFinding = ({ place, what }: SanitizerFinding): string =>
  `undefined behaviour at ${place}: ${what}`;

/** The sanitizer would take a tenth of a second to name the lines in each run, so they are looked up once, here. */
export class FindingReader {
  private readonly places = new Map<string, Promise<string>>();

  constructor(
    private readonly box: Box,
    private readonly program: VectorProgram,
  ) {}

  async read(log: string, underTest: BinaryUnderTest, { client, calledAs }: Vector): Promise<SanitizerFinding[]> {
    const findings = [...log.matchAll(UNDEFINED_BEHAVIOUR)].map(([, file = "", line = "", what = ""]) => ({
      place: `${this.inProgram(file)}:${line}`,
      // An address would make the same input give another reason each time.
      what: excerpt(what.replace(/0x[\da-f]{6,}/g, "0x…"), 200),
    }));
    const { binary, companions, clients } = underTest;
    const linkedIn = clients?.[client ?? ""];
    const modules = {
      ...companions,
      [calledAs ?? (linkedIn ? DRIVER : binaryNameOf(this.program))]: linkedIn ?? binary,
    };
    for (const [, stack = "", what = ""] of log.matchAll(MEMORY_ERROR)) {
      findings.push({ place: await this.placeOf(stack, new Map(Object.entries(modules)), client), what });
    }
    return findings;
  }

  private async placeOf(stack: string, modules: Map<string, Buffer>, client?: string): Promise<string> {
    for (const [, path = "", address = ""] of [...stack.matchAll(FRAME)].slice(0, MOST_FRAMES)) {
      const content = modules.get(basename(path));
      if (!content) continue;
      // Every client runs at the same path.
      const key = [client, path, address].join();
      const looking = this.places.get(key) ?? this.lookUp(content, address);
      this.places.set(key, looking);
      const [, file, line = ""] = /^([^?].*):([1-9]\d*)/.exec(await looking) ?? [];
      if (file !== undefined) return `${this.inProgram(file)}:${line}`;
    }
    return "an unknown line";
  }

  private async lookUp(content: Buffer, address: string): Promise<string> {
    const path = `${this.box.paths.work}/module`;
    const command = { program: "addr2line", args: ["-e", path, address] };
    const { stdout } = await runTool(this.box, { files: [{ path, content }], command, cwd: this.box.paths.work });
    return stdout.toString();
  }

  /** The compiler names a file as its command did: in full, or from the folder that it ran in. */
  private inProgram(named: string): string {
    const path = normalize(named).replace(/^(\.\.\/)+/, "");
    const [, below] = /(?:^|\/)test_case\/(.*)/.exec(path) ?? [];
    if (below !== undefined) return below;
    if (path.startsWith(this.box.paths.work)) return basename(path);
    const candidates = this.program.c?.files.filter((file) => `/${file.path}`.endsWith(`/${path}`)) ?? [];
    return candidates.length === 1 ? (candidates[0]?.path ?? path) : path;
  }
}
