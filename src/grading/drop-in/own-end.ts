/**
 * A test that prints nothing would pass under a library that calls `exit(0)`. So each client is linked with an object
 * that notes its status when its `main` returns, or when its own code ends the process. A test framework may fork for
 * each test and take status 0 for a pass, so the note is also removed when the library ends any process.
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

/** Options for objcopy. The linker's `--wrap` could not tell a client's calls from those of a linked-in library. */
export const renameExits = (whose: "own" | "library"): string[] =>
  EXITS.map((name) => `--redefine-sym=${name}=oxbench_${whose}_${name}`);

const renamedExit = (name: string) => `
__attribute__((weak)) void oxbench_own_${name}(int status) { ${name}(note(status)); }
__attribute__((weak)) void oxbench_library_${name}(int status) { syscall(SYS_unlinkat, AT_FDCWD, path, 0); ${name}(status); }`;

/** The calls of a library that is loaded come here before they reach libc. */
const watchedExit = (name: string, soname: string) => `
void ${name}(int status) {
  Dl_info caller;
  if (dladdr((char *)__builtin_return_address(0) - 1, &caller) && !strcmp(basename(caller.dli_fname), "${soname}"))
    syscall(SYS_unlinkat, AT_FDCWD, path, 0);
  ((void (*)(int))dlsym(RTLD_NEXT, "${name}"))(status);
  __builtin_unreachable();
}`;

/** The search wraps `main` itself. */
export const WRAP_START = "-Wl,--wrap=__libc_start_main";

/**
 * It makes its own system calls, which the oracle does not take for the client's. `soname` is absent if the library is
 * linked in.
 */
export const ownEndSource = ({ work, workInAnyBox = work }: Paths, soname?: string): string => `
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

typedef int Main(int, char **, char **);
static Main *own_main;
static long process;
static const char path[] = "${workInAnyBox}/${NOTE}";

static int note(int status) {
  int error = errno;
  if (!process || process == syscall(SYS_getpid)) syscall(SYS_truncate, path, status & 255L);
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

${EXITS.map(renamedExit).join("")}
${soname ? EXITS.map((name) => watchedExit(name, soname)).join("") : ""}
`;
