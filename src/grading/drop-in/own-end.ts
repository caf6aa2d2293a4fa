/**
 * A test that prints nothing would pass under a library that calls `exit(0)`. So each client is linked with an object
 * that notes its status when its `main` returns, or when its own code ends the process.
 */
import type { JobResult, Paths, Placement } from "../../sandbox/sandbox.ts";

/** The note is the length of this file, which starts longer than any status. Cutting it needs no free descriptor. */
const NOTE = ".own-end";
const NO_END = "-".repeat(256);

export const emptyNote = ({ work }: Paths): Placement => ({ path: `${work}/${NOTE}`, content: NO_END });

/** A library may also change the status afterwards, in a destructor. */
export function cameToOwnEnd({ collected, code }: JobResult, paths: Paths): boolean {
  return collected.get(emptyNote(paths).path)?.length === code;
}

const EXITS = ["exit", "_exit", "_Exit", "quick_exit"];

/** For objcopy, on the clients' objects alone. The linker's `--wrap` would catch a linked-in library's calls too. */
export const RENAME_EXITS = EXITS.map((name) => `--redefine-sym=${name}=oxbench_own_${name}`);

/** The search wraps `main` itself. */
export const WRAP_START = "-Wl,--wrap=__libc_start_main";

/** It makes its own system calls, which the oracle does not take for the client's. A forked child leaves no note. */
export const ownEndSource = ({ work, workInAnyBox = work }: Paths): string => `
#include <errno.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

typedef int Main(int, char **, char **);
static Main *own_main;
static long process;

static int note(int status) {
  int error = errno;
  if (!process || process == syscall(SYS_getpid)) syscall(SYS_truncate, "${workInAnyBox}/${NOTE}", status & 255L);
  errno = error;
  return status;
}

static int run_main(int count, char **arguments, char **variables) {
  process = syscall(SYS_getpid);
  return note(own_main(count, arguments, variables));
}

int __real___libc_start_main(Main *, int, char **, void *, void *, void *, void *);
int __wrap___libc_start_main(Main *start, int count, char **arguments, void *a, void *b, void *c, void *d) {
  own_main = start;
  return __real___libc_start_main(run_main, count, arguments, a, b, c, d);
}

${EXITS.map((name) => `__attribute__((weak)) void oxbench_own_${name}(int status) { ${name}(note(status)); }`).join("\n")}
`;
