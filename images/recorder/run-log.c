// run-log.so: notes each run of the program OXBENCH_PROGRAM in the folder OXBENCH_RECORDS, with a copy of what it uses
// below the folders OXBENCH_ROOTS. OXBENCH_RUN numbers the run that a process is part of, and names its executable.
// If OXBENCH_PROGRAM ends in a slash, it stands for every executable below that folder, since the tests may have yet to
// build them.
#include "run-log.h"
#include <stdint.h>
#include <sys/mman.h>
#include <sys/wait.h>

// The records lie in the box's memory.
#define MOST_RUNS 20000
#define MOST_BYTES (96 << 20)
#define MOST_NOTES 5000
// A smaller process id in a file's name could not be told from a test's number.
#define FIRST_PID 1100

static const char *const NAMES[] = {"LD_PRELOAD", "OXBENCH_RECORDS", "OXBENCH_PROGRAM", "OXBENCH_ROOTS"};
static char entries[5][PATH_MAX];
char *settings[6];

static const char *records, *program, *roots;
static char log_path[PATH_MAX];
// 0 in a process of the tests' own.
static long run;
static int notes;
// Shared by all processes.
static struct {
  long runs, bytes;
} *spent;

static bool spend(size_t bytes) {
  if (!spent || __atomic_add_fetch(&spent->bytes, bytes, __ATOMIC_RELAXED) <= MOST_BYTES) return true;
  __atomic_sub_fetch(&spent->bytes, bytes, __ATOMIC_RELAXED);
  return false;
}

void set_aside(const char *reason) { append(log_path, run, "aside", reason, ""); }

void note(const char *kind, const char *first, const char *second) {
  if (notes > MOST_NOTES) return;
  if (++notes <= MOST_NOTES && spend(strlen(first) + strlen(second) + 16)) {
    append(log_path, run, kind, first, second);
  } else {
    notes = MOST_NOTES + 1;
    set_aside("large");
  }
}

bool keep(const char *bytes, size_t size, char name[NAME_SIZE]) {
  if (size > LARGEST_FILE || notes > MOST_NOTES) return false;
  uint64_t hash = 0xcbf29ce484222325;
  for (size_t i = 0; i < size; i++) hash = (hash ^ (unsigned char)bytes[i]) * 0x100000001b3;
  snprintf(name, NAME_SIZE, "%lx-%zu", hash, size);
  char path[PATH_MAX];
  snprintf(path, sizeof path, "%s/%s", records, name);
  if (syscall(SYS_faccessat, AT_FDCWD, path, F_OK) == 0) return true;
  if (!spend(size + 4096)) return false;
  int descriptor = open_unseen(path, O_WRONLY | O_CREAT);
  if (descriptor < 0) return false;
  // The test's umask may hide it.
  fchmod(descriptor, 0644);
  bool is_whole = write(descriptor, bytes, size) == (ssize_t)size;
  close(descriptor);
  return is_whole;
}

bool is_in_roots(const char *path) {
  for (const char *root = roots; *root;) {
    size_t length = strcspn(root, ":");
    if (strncmp(path, root, length) == 0 && (path[length] == '/' || !path[length])) return true;
    root += length + (root[length] == ':');
  }
  return false;
}

static bool have_same_bytes(const char *one, const char *other) {
  struct stat a, b;
  if (lstat_unseen(one, &a) != 0 || lstat_unseen(other, &b) != 0 || a.st_size != b.st_size) return false;
  int first = open_unseen(one, O_RDONLY), second = open_unseen(other, O_RDONLY);
  char these[2048], those[2048];
  ssize_t count;
  do count = read(first, these, sizeof these);
  while (count > 0 && read(second, those, sizeof those) == count && memcmp(these, those, count) == 0);
  close(first);
  close(second);
  return count == 0;
}

bool is_program(const char *path) {
  const char *name = strrchr(program, '/');
  if (!name || !name[1]) return false;
  // libtool links .libs/NAME again as .libs/lt-NAME.
  size_t folder = ++name - program;
  bool is_relinked = strncmp(path, program, folder) == 0 && strncmp(path + folder, "lt-", 3) == 0 &&
                     strcmp(path + folder + 3, name) == 0;
  return is_relinked || strcmp(path, program) == 0 || have_same_bytes(path, program);
}

static bool is_in_folder(const char *executable) {
  size_t length = strlen(program);
  return length > 0 && program[length - 1] == '/' && strncmp(executable, program, length) == 0;
}

void before_use(enum use use, int folder, const char *path) {
  char absolute[PATH_MAX];
  if (run && notes <= MOST_NOTES && absolute_path(folder, path, absolute)) snapshot(use, absolute);
}

void after_temporary(const char *path) {
  char absolute[PATH_MAX];
  if (records && absolute_path(AT_FDCWD, path, absolute)) note("temporary", absolute, program_invocation_short_name);
}

static char *read_variable(const char *name) {
  const char *value = variable(environ, name);
  int saved = errno;
  // Some programs ask in a loop.
  static const char *noted[64];
  const char **slot = &noted[(uintptr_t)value % 64];
  if (run && value && *slot != value) note("variable", name, "");
  if (run && value) *slot = value;
  errno = saved;
  return (char *)value;
}

EXPORT char *getenv(const char *name) { return read_variable(name); }
EXPORT char *secure_getenv(const char *name) { return read_variable(name); }

static void note_environment(char **environment) {
  size_t size = 1;
  for (char **entry = environment; *entry; entry++) size += strlen(*entry) + 1;
  char *all = malloc(size), *end = all, name[NAME_SIZE];
  for (char **entry = environment; all && *entry; entry++) end = stpcpy(end, *entry) + 1;
  if (all && keep(all, end - all, name)) note("environment", name, "");
  else set_aside("large");
  free(all);
}

// A script names its files after `$$`.
static void note_ancestors(void) {
  for (int pid = getpid(); pid >= FIRST_PID;) {
    char text[512] = "";
    snprintf(text, sizeof text, "%d", pid);
    note("ancestor", text, "");
    snprintf(text, sizeof text, "/proc/%d/stat", pid);
    int descriptor = open_unseen(text, O_RDONLY);
    ssize_t count = read(descriptor, text, sizeof text - 1);
    close(descriptor);
    text[count < 0 ? 0 : count] = 0;
    const char *rest = strrchr(text, ')');
    if (!rest || sscanf(rest, ") %*c %d", &pid) != 1) return;
  }
}

static void use_up_small_pids(void) {
  for (;;) {
    pid_t pid = vfork();
    if (pid == 0) _exit(0);
    if (pid < 0 || waitpid(pid, NULL, 0) >= FIRST_PID) return;
  }
}

static bool share_counts(void) {
  char path[PATH_MAX];
  snprintf(path, sizeof path, "%s/counts", records);
  int descriptor = open_unseen(path, O_RDWR);
  void *shared = mmap(NULL, sizeof *spent, PROT_READ | PROT_WRITE, MAP_SHARED, descriptor, 0);
  close(descriptor);
  if (shared != MAP_FAILED) spent = shared;
  return spent;
}

static void begin_run(const char *executable, int count, char **arguments, char **environment) {
  long number = __atomic_add_fetch(&spent->runs, 1, __ATOMIC_RELAXED);
  if (number > MOST_RUNS) return;
  run = number;
  char cwd[PATH_MAX] = "";
  descriptor_path(AT_FDCWD, cwd);
  note("start", cwd, executable);
  for (int i = 0; i < count; i++) note("argument", arguments[i], "");
  note_environment(environment);
  note_ancestors();
  before_use(LOOK, AT_FDCWD, ".");
  snprintf(entries[4], PATH_MAX, "OXBENCH_RUN=%ld %.4000s", run, executable);
  putenv(settings[4] = entries[4]);
  watch();
}

__attribute__((constructor)) static void start(int count, char **arguments, char **environment) {
  const char *values[4];
  for (int i = 0; i < 4; i++) {
    values[i] = variable(environment, NAMES[i]);
    if (!values[i]) return;
  }
  int saved = errno;
  // Where a test adds a library of its own, that is not handed on.
  Dl_info self;
  if (dladdr(settings, &self)) values[0] = self.dli_fname;
  for (int i = 0; i < 4; i++) {
    snprintf(settings[i] = entries[i], PATH_MAX, "%s=%s", NAMES[i], values[i]);
    values[i] = strchr(entries[i], '=') + 1;
  }
  records = values[1], program = values[2], roots = values[3];
  snprintf(log_path, sizeof log_path, "%s/log", records);

  const char *inherited = variable(environment, "OXBENCH_RUN");
  char executable[PATH_MAX];
  if (!read_link("/proc/self/exe", executable)) executable[0] = 0;
  char *outer = NULL;
  if (inherited) run = strtol(inherited, &outer, 10);
  if (outer && *outer && is_in_folder(executable) && strcmp(outer + 1, executable) != 0) {
    // A runner of tests that is written in C. No vector can hold it, but one can hold what it starts.
    set_aside("starts");
    run = 0;
    if (share_counts()) begin_run(executable, count, arguments, environment);
  } else if (inherited) {
    snprintf(settings[4] = entries[4], PATH_MAX, "OXBENCH_RUN=%s", inherited);
    share_counts();
    if (descriptor_path(AT_FDCWD, executable)) note("start", executable, "");
  } else if (is_in_folder(executable) || is_program(executable)) {
    if (share_counts()) begin_run(executable, count, arguments, environment);
  } else if (getpid() < FIRST_PID) {
    use_up_small_pids();
  }
  errno = saved;
}
