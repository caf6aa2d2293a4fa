// The calls that open, make or rename a file. The C library's calls to itself cannot be wrapped, so each is here.
#include "recorder.h"
#include <stdarg.h>

static enum use use_of_flags(int flags) {
  if (flags & O_PATH) return LOOK;
  if ((flags & O_ACCMODE) == O_RDONLY) return flags & O_CREAT ? UPDATE : READ;
  if (flags & (O_TRUNC | O_EXCL)) return WRITE;
  return (flags & O_ACCMODE) == O_RDWR || flags & O_APPEND ? UPDATE : WRITE;
}

static enum use use_of_mode(const char *mode) {
  if (mode[0] == 'w') return WRITE;
  return mode[0] == 'a' || strchr(mode, '+') ? UPDATE : READ;
}

static void before_open(int folder, const char *path, int flags, mode_t mode) {
  before_use(use_of_flags(flags), folder, path);
  // So do mktemp(1), Python and Perl make a temporary file, and little else does.
  const int temporary = O_RDWR | O_CREAT | O_EXCL;
  if (path && (flags & temporary) == temporary && mode == 0600) after_temporary(path);
}

#define OPEN(name, parameters, folder, ...)                                                 \
  EXPORT int wrap_##name parameters __asm__(#name);                                         \
  int wrap_##name parameters {                                                              \
    int saved = errno;                                                                      \
    va_list rest;                                                                           \
    va_start(rest, flags);                                                                  \
    mode_t mode = flags & O_CREAT || (flags & O_TMPFILE) == O_TMPFILE ? va_arg(rest, int) : 0; \
    va_end(rest);                                                                           \
    before_open(folder, path, flags, mode);                                                 \
    NEXT(name);                                                                             \
    errno = saved;                                                                          \
    return next(__VA_ARGS__, flags, mode);                                                  \
  }

// The name is known only afterwards.
#define TEMPORARY(name, parameters, arguments)      \
  EXPORT int wrap_##name parameters __asm__(#name); \
  int wrap_##name parameters {                      \
    NEXT(name);                                     \
    int descriptor = next arguments;                \
    int saved = errno;                              \
    if (descriptor >= 0) after_temporary(path);     \
    errno = saved;                                  \
    return descriptor;                              \
  }

// Each has a twin for large files.
#define OPENS(bits)                                                                                            \
  OPEN(open##bits, (const char *path, int flags, ...), AT_FDCWD, path)                                         \
  OPEN(openat##bits, (int at, const char *path, int flags, ...), at, at, path)                                 \
  WRAP(int, __open##bits##_2, (const char *path, int flags), (path, flags), before_open(AT_FDCWD, path, flags, 0)) \
  WRAP(int, __openat##bits##_2, (int at, const char *path, int flags), (at, path, flags),                      \
       before_open(at, path, flags, 0))                                                                        \
  WRAP(int, creat##bits, (const char *path, mode_t mode), (path, mode), before_use(WRITE, AT_FDCWD, path))     \
  WRAP(FILE *, fopen##bits, (const char *path, const char *mode), (path, mode),                                \
       before_use(use_of_mode(mode), AT_FDCWD, path))                                                          \
  WRAP(FILE *, freopen##bits, (const char *path, const char *mode, FILE *file), (path, mode, file),            \
       before_use(use_of_mode(mode), AT_FDCWD, path))                                                          \
  TEMPORARY(mkstemp##bits, (char *path), (path))                                                               \
  TEMPORARY(mkostemp##bits, (char *path, int flags), (path, flags))                                            \
  TEMPORARY(mkstemps##bits, (char *path, int suffix), (path, suffix))                                          \
  TEMPORARY(mkostemps##bits, (char *path, int suffix, int flags), (path, suffix, flags))

OPENS()
OPENS(64)

static void before_move(int from_folder, const char *from, int to_folder, const char *to) {
  before_use(MOVE, from_folder, from);
  before_use(WRITE, to_folder, to);
}

WRAP(int, rename, (const char *from, const char *to), (from, to), before_move(AT_FDCWD, from, AT_FDCWD, to))
WRAP(int, renameat, (int a, const char *from, int b, const char *to), (a, from, b, to), before_move(a, from, b, to))
WRAP(int, renameat2, (int a, const char *from, int b, const char *to, unsigned flags), (a, from, b, to, flags),
     before_move(a, from, b, to))
WRAP(int, link, (const char *from, const char *to), (from, to), before_move(AT_FDCWD, from, AT_FDCWD, to))
WRAP(int, linkat, (int a, const char *from, int b, const char *to, int flags), (a, from, b, to, flags),
     before_move(a, from, b, to))
