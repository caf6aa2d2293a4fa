/* Shows the run folder under another name, and a machine that has no other files. */
#include "oracle.h"
#include <fcntl.h>
#include <limits.h>
#include <sys/syscall.h>

/* The length of `folder` if `path` is it or lies below it, else 0. */
static size_t within(const char *path, const char *folder) {
  size_t length = 0;
  while (folder[length] && path[length] == folder[length]) length++;
  return !folder[length] && (!path[length] || path[length] == '/') ? length : 0;
}

/* A link to the run folder. */
static const char *alias(void) {
  static char path[PATH_MAX];
  if (*path) return path;
  strcpy(strrchr(strcpy(path, oxbench_settings()->notes), '/'), "-elsewhere");
  int earlier = errno;
  syscall(SYS_symlinkat, oxbench_settings()->run_folder, AT_FDCWD, path);
  errno = earlier;
  return path;
}

/* Makes an absolute path with no `.` or `..`, where the root is empty. `whole` has room for two paths. */
static bool resolve(int at, const char *path, char *whole) {
  long length = 0;
  if (*path != '/') {
    char link[32] = "/proc/self/cwd";
    if (at != AT_FDCWD) sprintf(link, "/proc/self/fd/%d", at);
    length = syscall(SYS_readlinkat, AT_FDCWD, link, whole, PATH_MAX - 2);
    if (length < 0) return false;
  }
  while (*path) {
    size_t part = strcspn(path, "/");
    if (part == 2 && path[0] == '.' && path[1] == '.') {
      while (length > 0 && whole[--length] != '/') continue;
    } else if (part > 1 || (part == 1 && *path != '.')) {
      whole[length++] = '/';
      length = (char *)mempcpy(whole + length, path, part) - whole;
    }
    path += part + (path[part] == '/');
  }
  whole[length] = 0;
  return true;
}

static const char *const ON_EVERY_MACHINE[] = {"/dev/null",   "/dev/zero",   "/dev/full", "/dev/tty",      "/dev/stdin",
                                               "/dev/stdout", "/dev/stderr", "/dev/fd",   "/proc/self/fd", NULL};

/* The run folder's parent is the folder for temporary files, which holds nothing else at the start. */
static bool is_outside(const char *path, bool looks_inside) {
  const char *run_folder = oxbench_settings()->run_folder;
  for (const char *const *each = ON_EVERY_MACHINE; *each; each++) {
    if (within(path, *each)) return false;
  }
  if (within(path, "/dev/urandom") || within(path, "/dev/random")) {
    VARIES(chance);
    return false;
  }
  size_t parent = strrchr(run_folder, '/') + 1 - run_folder, same = 0;
  while (same < parent && path[same] == run_folder[same]) same++;
  if (same == parent || within(path, alias())) return false;
  bool leads_to_it = !*path || within(run_folder, path) || within(alias(), path);
  return looks_inside || !leads_to_it;
}

bool oxbench_hides(int at, const char *path, bool looks_inside) {
  if (!oxbench_settings()->notes || !path || !*path || strlen(path) >= PATH_MAX) return false;
  int earlier = errno;
  char whole[2 * PATH_MAX];
  bool is_out = resolve(at, path, whole) && is_outside(whole, looks_inside);
  static bool is_named;
  if (is_out && !is_named && syscall(SYS_faccessat, at, path, F_OK) == 0) {
    is_named = true;
    oxbench_note("outside", *whole ? whole : "/");
  }
  bool hides = is_out && VARIES(outside);
  errno = hides ? ENOENT : earlier;
  return hides;
}

#define WRAP_PATH(name, failure, looks_inside)                                                           \
  WRAPPER(long, name, ANY_PARAMETERS) {                                                                  \
    return oxbench_hides(AT_FDCWD, (const char *)a, looks_inside) ? failure : REAL(name)(ANY_ARGUMENTS); \
  }
#define WRAP_PATH_AT(name, looks_inside)                                                     \
  WRAPPER(long, name, ANY_PARAMETERS) {                                                      \
    return oxbench_hides(a, (const char *)b, looks_inside) ? -1 : REAL(name)(ANY_ARGUMENTS); \
  }
WRAP_PATH(open, -1, !(b & (O_PATH | O_DIRECTORY)))
WRAP_PATH(open64, -1, !(b & (O_PATH | O_DIRECTORY)))
WRAP_PATH_AT(openat, !(c & (O_PATH | O_DIRECTORY)))
WRAP_PATH_AT(openat64, !(c & (O_PATH | O_DIRECTORY)))
WRAP_PATH(creat, -1, true)
WRAP_PATH(creat64, -1, true)
WRAP_PATH(fopen, 0, true)
WRAP_PATH(fopen64, 0, true)
WRAP_PATH(freopen, 0, true)
WRAP_PATH(freopen64, 0, true)
WRAP_PATH(opendir, 0, true)
WRAP_PATH(access, -1, false)
WRAP_PATH(euidaccess, -1, false)
WRAP_PATH_AT(faccessat, false)
WRAP_PATH(chdir, -1, false)
WRAP_PATH(mkdir, -1, false)

/* These list folders with the C library's own `readdir`. */
#define WRAP_WALK(name)                                                                     \
  WRAPPER(long, name, ANY_PARAMETERS) {                                                     \
    VARIES(listing);                                                                        \
    return oxbench_hides(AT_FDCWD, (const char *)a, true) ? -1 : REAL(name)(ANY_ARGUMENTS); \
  }
WRAP_WALK(scandir)
WRAP_WALK(scandir64)
WRAP_WALK(ftw)
WRAP_WALK(ftw64)
WRAP_WALK(nftw)
WRAP_WALK(nftw64)
WRAP_TO_NOTE(fts_open, listing)
WRAP_TO_NOTE(fts64_open, listing)

/* Its result is read even where nothing matches. */
#define WRAP_GLOB(name)                                                             \
  WRAPPER(int, name, const char *pattern, int flags, void *on_error, void *found) { \
    if (oxbench_hides(AT_FDCWD, pattern, true)) pattern = "/dev/null/*";            \
    return REAL(name)(pattern, flags, on_error, found);                             \
  }
WRAP_GLOB(glob)
WRAP_GLOB(glob64)

WRAPPER(void *, fdopendir, int folder) { return oxbench_hides(folder, ".", true) ? NULL : REAL(fdopendir)(folder); }

/* Gives an absolute path under its other name. `room` is the size of its buffer, or 0 if that may be replaced. */
static char *renamed(char *path, size_t room) {
  if (!path || !oxbench_settings()->notes || !VARIES(folder)) return path;
  size_t prefix = within(path, oxbench_settings()->run_folder);
  char other[2 * PATH_MAX];
  if (prefix == 0 || strlen(path) >= PATH_MAX) return path;
  strcat(strcpy(other, alias()), path + prefix);
  if (room > 0) return strlen(other) < room ? strcpy(path, other) : path;
  free(path);
  return strdup(other);
}

WRAPPER(char *, getcwd, char *buffer, size_t size) { return renamed(REAL(getcwd)(buffer, size), size); }
WRAPPER(char *, get_current_dir_name, void) { return renamed(REAL(get_current_dir_name)(), 0); }

static const char OTHER_BINARY[] = "/opt/another/program";
static bool moves_binary(const char *path) { return path && within(path, "/proc/self/exe") && VARIES(folder); }

WRAPPER(char *, realpath, const char *path, char *buffer) {
  if (moves_binary(path)) return buffer ? strcpy(buffer, OTHER_BINARY) : strdup(OTHER_BINARY);
  if (oxbench_hides(AT_FDCWD, path, false)) return NULL;
  return renamed(REAL(realpath)(path, buffer), buffer ? PATH_MAX : 0);
}
WRAPPER(char *, canonicalize_file_name, const char *path) { return wrap_realpath(path, NULL); }

WRAPPER(ssize_t, readlink, const char *path, char *buffer, size_t size) {
  size_t length = sizeof OTHER_BINARY - 1;
  if (moves_binary(path) && length < size) return (char *)mempcpy(buffer, OTHER_BINARY, length) - buffer;
  return oxbench_hides(AT_FDCWD, path, false) ? -1 : REAL(readlink)(path, buffer, size);
}
