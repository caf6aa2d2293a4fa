/* The settings of one run, and the notes that it leaves. */
#include "oracle.h"
#include <fcntl.h>
#include <limits.h>
#include <sys/syscall.h>
#include <sys/uio.h>

#define AS_WORD(name) #name,
static const char *const NAMES[] = {INFLUENCES(AS_WORD)};
#define AS_LISTED(name) "," #name ",",
static const char *const LISTED[] = {INFLUENCES(AS_LISTED)};

/* Nothing here may call what is wrapped, as `getenv` and `strncmp` are. */
static const char *variable(const char *name_and_sign) {
  for (char **entry = environ; entry && *entry; entry++) {
    const char *at = *entry, *wanted = name_and_sign;
    while (*wanted && *at == *wanted) at++, wanted++;
    if (!*wanted) return at;
  }
  return NULL;
}

/* The program's own constructors may run before ours. */
const struct settings *oxbench_settings(void) {
  static struct settings settings;
  static bool is_read;
  if (is_read) return &settings;
  const char *names = variable("OXBENCH_OTHERWISE="), *way = variable("OXBENCH_WAY=");
  for (size_t i = 0; names && i < sizeof LISTED / sizeof *LISTED; i++) {
    if (strstr(names, LISTED[i])) settings.otherwise |= 1u << i;
  }
  for (; way && *way; way++) settings.way = 10 * settings.way + *way - '0';
  settings.checks_calls = variable("OXBENCH_CHECK_CALLS=1");
  settings.has_date = variable("FAKETIME=");
  settings.notes = variable("OXBENCH_NOTES=");
  settings.run_folder = variable("OXBENCH_RUN_FOLDER=");
  is_read = true;
  return &settings;
}

/* Beside the address sanitizer, gcc's other one takes no notice of `log_path`, so its own library is told. */
__attribute__((constructor(101))) static void start(void) {
  const char *notes = oxbench_settings()->notes;
  void *library = notes && variable("UBSAN_OPTIONS=") ? dlopen("libubsan.so.1", RTLD_LAZY | RTLD_NOLOAD) : NULL;
  void (*log_to)(const char *) = library ? dlsym(library, "__sanitizer_set_report_path") : NULL;
  char path[PATH_MAX];
  if (log_to) log_to(strcat(strcpy(path, notes), "-undefined"));
  errno = 0;
}

/* The file is not held open, since the program may count or close its descriptors. */
void oxbench_note(const char *kind, const char *detail) {
  const char *notes = oxbench_settings()->notes;
  if (!notes) return;
  int earlier = errno;
  int file = syscall(SYS_openat, AT_FDCWD, notes, O_WRONLY | O_APPEND | O_CLOEXEC);
  size_t length = strcspn(detail, "\n");
  if (length > 200) length = 200;
  struct iovec line[] = {{(char *)kind, strlen(kind)}, {" ", 1}, {(char *)detail, length}, {"\n", 1}};
  syscall(SYS_writev, file, line, 4);
  syscall(SYS_close, file);
  errno = earlier;
}

bool oxbench_varies(enum influence influence) {
  static unsigned noted;
  unsigned bit = 1u << influence;
  if (!(noted & bit)) {
    __atomic_or_fetch(&noted, bit, __ATOMIC_RELAXED);
    oxbench_note(NAMES[influence], "");
  }
  return oxbench_settings()->otherwise & bit;
}
