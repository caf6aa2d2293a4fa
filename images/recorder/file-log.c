// file-log.so: notes every process, and the files that it opens, in the file that OXBENCH_FILE_LOG names.
#include "recorder.h"

static char log_path[PATH_MAX];
static pid_t announced;

static void announce(const char *kind) {
  char path[PATH_MAX], parent[24];
  announced = getpid();
  snprintf(parent, sizeof parent, "%d", getppid());
  read_link("/proc/self/exe", path);
  append(log_path, announced, kind, path, parent);
  if (descriptor_path(AT_FDCWD, path)) append(log_path, announced, "cwd", path, "");
}

static void note(const char *kind, const char *path) {
  if (announced != getpid()) announce("fork");
  append(log_path, announced, kind, path, "");
}

void before_use(enum use use, int folder, const char *path) {
  char absolute[PATH_MAX];
  if (!log_path[0] || use == LOOK) return;
  // A compiler seeks each header in many folders.
  bool is_read = use != WRITE && syscall(SYS_faccessat, folder, path, F_OK) == 0;
  bool is_written = use == WRITE || use == UPDATE;
  if (!(is_read || is_written) || !absolute_path(folder, path, absolute)) return;
  if (is_read) note("read", absolute);
  if (is_written) note("write", absolute);
}

void after_temporary(const char *path) { before_use(WRITE, AT_FDCWD, path); }

// In `generator < table | sort > table.h`, it is the shell that opens the files.
static void note_stream(int descriptor, const char *kind) {
  char path[PATH_MAX];
  if (descriptor_path(descriptor, path)) note(kind, path);
}

__attribute__((constructor)) static void start(int count, char **arguments, char **environment) {
  const char *path = variable(environment, "OXBENCH_FILE_LOG");
  if (!path || strlen(path) >= PATH_MAX) return;
  int saved = errno;
  strcpy(log_path, path);
  announce("start");
  for (int i = 0; i < count; i++) note("argument", arguments[i]);
  note_stream(0, "stdin");
  note_stream(1, "stdout");
  errno = saved;
}
