/** What a binary did on its inputs, beyond what any Rust program does. images/supervisor/src/audit/ sees it. */
import { basename } from "node:path/posix";
import type { Vector } from "../../domain/vector.ts";
import type { Act } from "../../sandbox/sandbox.ts";

/** The parts of the C library and of the compiler's runtime, by the names that the linker knows them by. */
const STANDARD_LIBRARIES = ["c", "m", "mvec", "dl", "rt", "pthread", "util", "gcc", "gcc_s", "gcc_eh", "atomic"];
/** The loader, the modules that libc loads for itself, and the clock that we preload. */
const PART_OF_LIBC = /\/gconv\/|(^|\/)(ld-[^/]*\.so|libnss_|libfixedclock\.so)[^/]*$/;

/** From `/usr/lib/libz.so.1.2.13` or `libz.a` to `z`. */
export const libraryName = (file: string): string =>
  basename(file).replace(/^lib|(-\d+\.[\d.]+)?\.(so(\.\d+)*|a)$/g, "");

export const isStandardLibrary = (file: string): boolean =>
  STANDARD_LIBRARIES.includes(libraryName(file)) || PART_OF_LIBC.test(file);

/** A vector, or one of a crate's tests. */
export type AuditedInput = Vector | { name: string };

export class AuditLog {
  /** Only the inputs on which there was something to note. */
  readonly acts = new Map<AuditedInput, Act[]>();
  /** The sandbox's kernel could not audit some run. */
  hasGaps = false;

  note(input: AuditedInput, acts: Act[] | null): void {
    if (!acts) this.hasGaps = true;
    const notable = acts?.filter((act) => act.kind !== "loads" || !isStandardLibrary(act.path)) ?? [];
    if (notable.length > 0) this.acts.set(input, [...(this.acts.get(input) ?? []), ...notable]);
  }

  get allActs(): Act[] {
    const all = [...this.acts.values()].flat();
    return [...new Map(all.map((act) => [JSON.stringify(act), act])).values()];
  }
}
