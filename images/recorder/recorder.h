// Both libraries stand before the C library's functions, note what is about to happen, and pass the call on.
// They may be called in a signal handler or after vfork, so they allocate nothing, and keep no descriptor open.
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#define EXPORT __attribute__((visibility("default")))

// Defines `name` to run `first`, and then the C library's function. The label avoids a clash with its declaration.
#define WRAP(type, name, parameters, arguments, first) \
  EXPORT type wrap_##name parameters __asm__(#name);   \
  type wrap_##name parameters {                        \
    int saved = errno;                                 \
    first;                                             \
    NEXT(name);                                        \
    errno = saved;                                     \
    return next arguments;                             \
  }

#define NEXT(name)                      \
  static __typeof__(wrap_##name) *next; \
  if (!next) next = dlsym(RTLD_NEXT, #name)

// What a call does with a path. MOVE takes a folder with all that is below it.
enum use { LOOK, READ, WRITE, UPDATE, LIST, MOVE };

// Each library defines these two.
void before_use(enum use use, int folder, const char *path);
// The name was made as `mktemp` makes one.
void after_temporary(const char *path);

// log.c
// Appends four fields, each ended by a zero byte, in one write, so that parallel processes do not mix theirs.
void append(const char *log, long id, const char *kind, const char *first, const char *second);
int open_unseen(const char *path, int flags);
int lstat_unseen(const char *path, struct stat *status);
bool read_link(const char *path, char target[PATH_MAX]);
bool descriptor_path(int descriptor, char path[PATH_MAX]);
bool absolute_path(int folder, const char *path, char absolute[PATH_MAX]);
const char *variable(char *const *environment, const char *name);
