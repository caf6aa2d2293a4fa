// The calls that take a path and open no file.
#include "recorder.h"
#include <glob.h>

#define HERE(use) before_use(use, AT_FDCWD, path)
#define THERE(use) before_use(use, at, path)

// By what follows the path: nothing, a number, or a pointer.
#define PLAIN(type, name, use) WRAP(type, name, (const char *path), (path), HERE(use))
#define NUMBER(name, use) WRAP(int, name, (const char *path, long number), (path, number), HERE(use))
#define POINTER(name, use) WRAP(int, name, (const char *path, void *data), (path, data), HERE(use))

static void before_walk(char *const *paths) {
  for (; *paths; paths++) before_use(MOVE, AT_FDCWD, *paths);
}

// A pattern changes nothing, so its matches can be noted afterwards.
#define GLOB(name)                                                                              \
  EXPORT int wrap_##name(const char *, int, void *, glob_t *) __asm__(#name);                   \
  int wrap_##name(const char *pattern, int flags, void *on_error, glob_t *found) {              \
    NEXT(name);                                                                                 \
    int result = next(pattern, flags, on_error, found), saved = errno;                          \
    size_t first = flags & GLOB_DOOFFS ? found->gl_offs : 0;                                    \
    for (size_t i = 0; result == 0 && i < found->gl_pathc; i++) {                               \
      before_use(LOOK, AT_FDCWD, found->gl_pathv[first + i]);                                   \
    }                                                                                           \
    errno = saved;                                                                              \
    return result;                                                                              \
  }

// Each has a twin for large files. Before glibc 2.33, `stat` was a call of `__xstat`.
#define LOOKS(bits)                                                                                                 \
  POINTER(stat##bits, LOOK)                                                                                         \
  POINTER(lstat##bits, LOOK)                                                                                        \
  NUMBER(truncate##bits, UPDATE)                                                                                    \
  WRAP(int, fstatat##bits, (int at, const char *path, void *data, int flags), (at, path, data, flags), THERE(LOOK)) \
  WRAP(int, __xstat##bits, (int version, const char *path, void *data), (version, path, data), HERE(LOOK))          \
  WRAP(int, __lxstat##bits, (int version, const char *path, void *data), (version, path, data), HERE(LOOK))         \
  WRAP(int, __fxstatat##bits, (int version, int at, const char *path, void *data, int flags),                       \
       (version, at, path, data, flags), THERE(LOOK))                                                               \
  WRAP(int, scandir##bits, (const char *path, void *list, void *filter, void *order), (path, list, filter, order),  \
       HERE(LIST))                                                                                                  \
  WRAP(int, ftw##bits, (const char *path, void *visit, int most), (path, visit, most), HERE(MOVE))                  \
  WRAP(int, nftw##bits, (const char *path, void *visit, int most, int flags), (path, visit, most, flags), HERE(MOVE)) \
  WRAP(void *, fts##bits##_open, (char *const *paths, int flags, void *order), (paths, flags, order),               \
       before_walk(paths))                                                                                          \
  GLOB(glob##bits)

LOOKS()
LOOKS(64)

PLAIN(void *, opendir, LIST)
PLAIN(int, chdir, LOOK)
PLAIN(int, unlink, LOOK)
PLAIN(char *, canonicalize_file_name, LOOK)
// Whether a folder can be removed depends on what it holds.
PLAIN(int, rmdir, LIST)
PLAIN(int, remove, LIST)
NUMBER(access, LOOK)
NUMBER(eaccess, LOOK)
NUMBER(euidaccess, LOOK)
NUMBER(chmod, LOOK)
NUMBER(mkfifo, WRITE)
POINTER(utime, LOOK)
POINTER(utimes, LOOK)

WRAP(void *, fdopendir, (int at), (at), before_use(LIST, at, "."))
WRAP(int, statx, (int at, const char *path, int flags, unsigned mask, void *data), (at, path, flags, mask, data),
     THERE(LOOK))
WRAP(int, faccessat, (int at, const char *path, int mode, int flags), (at, path, mode, flags), THERE(LOOK))
WRAP(int, fchmodat, (int at, const char *path, mode_t mode, int flags), (at, path, mode, flags), THERE(LOOK))
WRAP(int, chown, (const char *path, uid_t user, gid_t group), (path, user, group), HERE(LOOK))
WRAP(int, utimensat, (int at, const char *path, void *times, int flags), (at, path, times, flags), THERE(LOOK))
WRAP(int, unlinkat, (int at, const char *path, int flags), (at, path, flags), THERE(flags & AT_REMOVEDIR ? LIST : LOOK))
WRAP(int, symlink, (const char *target, const char *path), (target, path), HERE(WRITE))
WRAP(int, symlinkat, (const char *target, int at, const char *path), (target, at, path), THERE(WRITE))
WRAP(ssize_t, readlink, (const char *path, char *target, size_t size), (path, target, size), HERE(LOOK))
WRAP(ssize_t, readlinkat, (int at, const char *path, char *target, size_t size), (at, path, target, size), THERE(LOOK))
WRAP(char *, __realpath_chk, (const char *path, char *real, size_t size), (path, real, size), HERE(LOOK))

// In an older glibc, dlsym finds a `realpath` that takes no null.
EXPORT char *realpath(const char *path, char *real) {
  return real ? wrap___realpath_chk(path, real, PATH_MAX) : wrap_canonicalize_file_name(path);
}

static void before_mkdir(int at, const char *path, mode_t mode) {
  THERE(WRITE);
  // So do mktemp(1), Python and Perl make a temporary folder.
  if (mode == 0700 && at == AT_FDCWD) after_temporary(path);
}

WRAP(int, mkdir, (const char *path, mode_t mode), (path, mode), before_mkdir(AT_FDCWD, path, mode))
WRAP(int, mkdirat, (int at, const char *path, mode_t mode), (at, path, mode), before_mkdir(at, path, mode))

EXPORT char *wrap_mkdtemp(char *path) __asm__("mkdtemp");
char *wrap_mkdtemp(char *path) {
  NEXT(mkdtemp);
  if (!next(path)) return NULL;
  after_temporary(path);
  return path;
}
