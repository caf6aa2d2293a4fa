/**
 * A test that prints nothing would pass under a library that calls `exit(0)`. So each client is linked with an object
 * that notes its status when its `main` returns, or when its own code ends the process. The note is a file that starts
 * with a new secret for each status. The client takes them out before any code of the library runs, and puts one back.
 */
import { randomBytes } from "node:crypto";
import type { JobResult, Paths } from "../../sandbox/sandbox.ts";

const NOTE = ".own-end";
const SECRET_BYTES = 8;
/** One for each status, and one for children. */
const SECRETS = 257;

interface ExitReceipt {
  path: string;
  content: Buffer;
}

export const newExitReceipt = ({ work }: Paths): ExitReceipt => ({
  path: `${work}/${NOTE}`,
  content: randomBytes(SECRETS * SECRET_BYTES),
});

/** A library may also change the status afterwards, in a destructor. */
export function cameToOwnEnd({ collected, code }: JobResult, { path, content }: ExitReceipt): boolean {
  if (code === null) return false;
  const expected = Buffer.alloc(content.length);
  content.copy(expected, 0, code * SECRET_BYTES, (code + 1) * SECRET_BYTES);
  return collected.get(path)?.equals(expected) ?? false;
}

const EXITS = ["exit", "_exit", "_Exit", "quick_exit"];

const renames = (whose: string, names: string[]) =>
  names.map((name) => `--redefine-sym=${name}=oxbench_${whose}_${name}`).join(" ");

/** Shell commands for the object `$object`. The linker's `--wrap` could not tell a client's calls from a library's. */
export const RENAME_CALLS = {
  library: `objcopy ${renames("library", EXITS)} "$object"`,
  // A child that is to become another program leaves no note.
  own: `objcopy ${renames("own", [...EXITS, "wait", "waitpid"])} \\
    $(nm -u "$object" | grep -Eq ' f?exec[lv]' || echo ${renames("own", ["fork"])}) "$object"`,
};

const renamedExit = (name: string) => `
RENAMED void oxbench_own_${name}(int status) { ${name}(note(status)); }
RENAMED void oxbench_library_${name}(int status) { spoil(); ${name}(status); }`;

/** The calls of a library that is loaded come here before they reach libc, even in a child that a framework forked. */
const watchedExit = (name: string) => `
void ${name}(int status) {
  Dl_info caller;
  if (dladdr((char *)__builtin_return_address(0) - 1, &caller) && !strcmp(basename(caller.dli_fname), SONAME)) spoil();
  ((void (*)(int))dlsym(RTLD_NEXT, "${name}"))(status);
  __builtin_unreachable();
}`;

/** The search wraps `main` itself. */
export const WRAP_START = "-Wl,--wrap=__libc_start_main";

/** It makes its own system calls, which the oracle does not take for the client's. */
export const OWN_END = `
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

/* A client exports all else to its library. */
#define HIDDEN __attribute__((visibility("hidden")))
#define RENAMED HIDDEN __attribute__((weak))
enum { SECRETS = ${SECRETS}, OF_CHILDREN = SECRETS - 1, SLOTS = 1 << 15 };

typedef int Main(int, char **, char **);
static Main *own_main;
static long process;
static uint64_t secrets[SECRETS];
/* All the client's processes share these two. A child's slot goes by its id. */
static volatile uint64_t *file, *child_notes;
static pid_t children[SLOTS];
static int lost_child;

static void *share(size_t size, long flags, long descriptor) {
  long address = syscall(SYS_mmap, 0L, size, (long)(PROT_READ | PROT_WRITE), MAP_SHARED | flags, descriptor, 0L);
  return address == -1 ? NULL : (void *)address;
}

/* It lies beside the client, as the library does. */
static long open_note(void) {
  static const char name[] = "${NOTE}";
  static char path[4096];
  long length = syscall(SYS_readlinkat, AT_FDCWD, "/proc/self/exe", path, sizeof path - sizeof name);
  while (length > 0 && path[length - 1] != '/') length--;
  if (length <= 0) return -1;
  for (size_t i = 0; i < sizeof name; i++) path[length + i] = name[i];
  return syscall(SYS_openat, AT_FDCWD, path, O_RDWR);
}

/* A client that is started again in the same run finds no secrets, and so cannot answer for the first. */
static void take_secrets(void) {
  int error = errno;
  long descriptor = open_note();
  if (descriptor >= 0) {
    volatile uint64_t *found = share(sizeof secrets, 0, descriptor);
    syscall(SYS_close, descriptor);
    child_notes = share(SLOTS * sizeof *child_notes, MAP_ANONYMOUS, -1);
    if (found && child_notes && found[OF_CHILDREN]) file = found;
    for (int i = 0; file && i < SECRETS; i++) {
      secrets[i] = file[i];
      file[i] = 0;
    }
    process = syscall(SYS_getpid);
  }
  errno = error;
}
__attribute__((used, section(".preinit_array"))) static void (*const before_libraries)(void) = take_secrets;

static int note(int status) {
  if (!file || lost_child) return status;
  long self = syscall(SYS_getpid);
  if (self == process) file[0] = secrets[status & 255];
  else if ((status & 255) == 0) child_notes[self % SLOTS] = secrets[OF_CHILDREN];
  return status;
}

static void spoil(void) {
  if (file) file[1] = 1;
}

static int run_main(int count, char **arguments, char **variables) {
  return note(own_main(count, arguments, variables));
}

int __real___libc_start_main(Main *, int, char **, void *, void *, void *, void *);
HIDDEN int __wrap___libc_start_main(Main *start, int count, char **arguments, void *a, void *b, void *c, void *d) {
  own_main = start;
  return __real___libc_start_main(run_main, count, arguments, a, b, c, d);
}

RENAMED pid_t oxbench_own_fork(void) {
  pid_t child = fork();
  if (child > 0) children[child % SLOTS] = child;
  return child;
}

/* A client may fork for each test, and take status 0 for a pass. */
RENAMED pid_t oxbench_own_waitpid(pid_t which, int *status, int options) {
  int own_status;
  if (!status) status = &own_status;
  pid_t child = waitpid(which, status, options);
  if (file && child > 0 && *status == 0 && children[child % SLOTS] == child) {
    if (child_notes[child % SLOTS] != secrets[OF_CHILDREN]) lost_child = 1;
    children[child % SLOTS] = child_notes[child % SLOTS] = 0;
  }
  return child;
}

RENAMED pid_t oxbench_own_wait(int *status) { return oxbench_own_waitpid(-1, status, 0); }
${EXITS.map(renamedExit).join("")}
#ifdef SONAME
${EXITS.map(watchedExit).join("")}
#endif
`;

/** `soname` is absent if the library is linked in. */
export const ownEndSource = (soname?: string): string => (soname ? `#define SONAME "${soname}"${OWN_END}` : OWN_END);
