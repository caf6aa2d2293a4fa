// What both libraries need, done without the functions that they wrap.
#include "recorder.h"
#include <sys/resource.h>
#include <sys/uio.h>

int open_unseen(const char *path, int flags) {
  return syscall(SYS_openat, AT_FDCWD, path, flags | O_CLOEXEC, 0644);
}

int lstat_unseen(const char *path, struct stat *status) {
  return syscall(SYS_newfstatat, AT_FDCWD, path, status, AT_SYMLINK_NOFOLLOW);
}

// Under `ulimit -f`, a write past the limit would kill the process.
static bool may_grow(int descriptor) {
  struct rlimit limit;
  if (getrlimit(RLIMIT_FSIZE, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) return true;
  return (rlim_t)lseek(descriptor, 0, SEEK_END) + (1 << 20) < limit.rlim_cur;
}

void append(const char *log, long id, const char *kind, const char *first, const char *second) {
  char number[24];
  snprintf(number, sizeof number, "%ld", id);
  const char *fields[] = {number, kind, first, second};
  struct iovec parts[4];
  for (int i = 0; i < 4; i++) parts[i] = (struct iovec){(char *)fields[i], strlen(fields[i]) + 1};
  int descriptor = open_unseen(log, O_WRONLY | O_APPEND);
  if (descriptor < 0) return;
  if (may_grow(descriptor)) syscall(SYS_writev, descriptor, parts, 4);
  syscall(SYS_close, descriptor);
}

bool read_link(const char *path, char target[PATH_MAX]) {
  long length = syscall(SYS_readlinkat, AT_FDCWD, path, target, PATH_MAX - 1);
  target[length < 0 ? 0 : length] = 0;
  return length > 0;
}

bool descriptor_path(int descriptor, char path[PATH_MAX]) {
  if (descriptor == AT_FDCWD) return syscall(SYS_getcwd, path, PATH_MAX) > 0;
  char link[32];
  snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
  return read_link(link, path);
}

bool absolute_path(int folder, const char *path, char absolute[PATH_MAX]) {
  absolute[0] = 0;
  if (!path || !path[0]) return false;
  if (path[0] != '/' && (!descriptor_path(folder, absolute) || absolute[0] != '/')) return false;
  if (strlen(absolute) + strlen(path) + 2 > PATH_MAX) return false;
  if (path[0] != '/') strcat(absolute, "/");
  strcat(absolute, path);
  return true;
}

const char *variable(char *const *environment, const char *name) {
  size_t length = strlen(name);
  for (; environment && *environment; environment++) {
    if (strncmp(*environment, name, length) == 0 && (*environment)[length] == '=') return *environment + length + 1;
  }
  return NULL;
}
