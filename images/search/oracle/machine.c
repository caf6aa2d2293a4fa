/* Answers as another machine would, to another user. */
#include "oracle.h"
#include <grp.h>
#include <locale.h>
#include <pwd.h>
#include <sched.h>
#include <sys/resource.h>
#include <sys/sysinfo.h>
#include <sys/utsname.h>

WRAP_TO_NOTE(getpid, process)
WRAP_TO_NOTE(gettid, process)
WRAP_TO_NOTE(getpgrp, process)
WRAP_TO_NOTE(getrandom, chance)
WRAP_TO_NOTE(getentropy, chance)
WRAP_TO_NOTE(arc4random, chance)
WRAP_TO_NOTE(arc4random_buf, chance)
WRAP_TO_NOTE(arc4random_uniform, chance)
/* Not `tmpnam` and its like: the linker has a warning for each, and fails if such a name is hidden. */
WRAP_TO_NOTE(mkstemp, temporary)
WRAP_TO_NOTE(mkstemp64, temporary)
WRAP_TO_NOTE(mkstemps, temporary)
WRAP_TO_NOTE(mkostemp, temporary)
WRAP_TO_NOTE(mkostemp64, temporary)
WRAP_TO_NOTE(mkdtemp, temporary)
WRAP_TO_NOTE(pthread_create, threads)

/* In a container it is always 1. */
WRAPPER(pid_t, getppid, void) {
  pid_t parent = REAL(getppid)();
  return VARIES(process) && parent == 1 ? 4000000 + (pid_t)oxbench_settings()->way : parent;
}

enum { OTHER_ID = 4321 };

unsigned oxbench_shown_id(unsigned id) { return VARIES(user) ? id ^ OTHER_ID : id; }
/* To change an owner, -1 stands for no change. */
static unsigned real_id(unsigned shown) { return shown == -1u ? shown : oxbench_shown_id(shown); }

#define WRAP_ID(name) \
  WRAPPER(unsigned, name, void) { return oxbench_shown_id(REAL(name)()); }
WRAP_ID(getuid)
WRAP_ID(geteuid)
WRAP_ID(getgid)
WRAP_ID(getegid)

#define WRAP_SETTING_ID(name) \
  WRAPPER(int, name, unsigned id) { return REAL(name)(real_id(id)); }
WRAP_SETTING_ID(setuid)
WRAP_SETTING_ID(seteuid)
WRAP_SETTING_ID(setgid)
WRAP_SETTING_ID(setegid)

#define WRAP_SETTING_OWNER(name) \
  WRAPPER(int, name, long file, uid_t user, gid_t group) { return REAL(name)(file, real_id(user), real_id(group)); }
WRAP_SETTING_OWNER(chown)
WRAP_SETTING_OWNER(lchown)
WRAP_SETTING_OWNER(fchown)
WRAPPER(int, fchownat, int at, const char *path, uid_t user, gid_t group, int flags) {
  return REAL(fchownat)(at, path, real_id(user), real_id(group), flags);
}

static struct passwd someone = {"someone", "*", OTHER_ID, OTHER_ID, "Some One", "/home/someone", "/bin/other"};
static struct group others = {"others", "*", OTHER_ID, (char *[]){NULL}};

#define WRAP_LOOKUP(name, type, key, other)                                                  \
  WRAPPER(type *, name, key wanted) { return VARIES(user) ? &other : REAL(name)(wanted); }   \
  WRAPPER(int, name##_r, key wanted, type *entry, char *buffer, size_t size, type **found) { \
    if (!VARIES(user)) return REAL(name##_r)(wanted, entry, buffer, size, found);            \
    *entry = other;                                                                          \
    *found = entry;                                                                          \
    return 0;                                                                                \
  }
WRAP_LOOKUP(getpwuid, struct passwd, uid_t, someone)
WRAP_LOOKUP(getgrgid, struct group, gid_t, others)

/* A name that is known here may be unknown elsewhere. */
#define WRAP_UNKNOWN(name) \
  WRAPPER(void *, name, const char *wanted) { return VARIES(user) ? NULL : REAL(name)(wanted); }
WRAP_UNKNOWN(getpwnam)
WRAP_UNKNOWN(getgrnam)
WRAP_UNKNOWN(getpwent)
WRAP_UNKNOWN(getgrent)

WRAPPER(char *, getlogin, void) { return VARIES(user) ? someone.pw_name : REAL(getlogin)(); }

WRAPPER(int, gethostname, char *name, size_t size) {
  int result = REAL(gethostname)(name, size);
  if (VARIES(machine) && result == 0 && size > 2) strcpy(name, "pc");
  return result;
}

WRAPPER(int, uname, struct utsname *names) {
  int result = REAL(uname)(names);
  if (VARIES(machine)) *names = (struct utsname){"Linux", "pc", "4.4.0", "#1", "riscv64", "lan"};
  return result;
}

/* One way has more than this machine, and the other has only one. */
static long processors(long real) {
  if (!VARIES(machine)) return real;
  return IS_SECOND_WAY ? 1 : real + 3;
}

WRAPPER(int, get_nprocs, void) { return processors(REAL(get_nprocs)()); }
WRAPPER(int, get_nprocs_conf, void) { return processors(REAL(get_nprocs_conf)()); }

WRAPPER(int, sched_getaffinity, pid_t process, size_t size, cpu_set_t *set) {
  if (REAL(sched_getaffinity)(process, size, set) != 0) return -1;
  long real = CPU_COUNT_S(size, set), shown = processors(real);
  if (shown == real) return 0;
  CPU_ZERO_S(size, set);
  for (long i = 0; i < shown; i++) CPU_SET_S(i, size, set);
  return 0;
}

WRAPPER(long, sysconf, int name) {
  long real = REAL(sysconf)(name);
  if (name == _SC_NPROCESSORS_ONLN || name == _SC_NPROCESSORS_CONF) return processors(real);
  bool is_amount = name == _SC_PHYS_PAGES || name == _SC_AVPHYS_PAGES || name == _SC_OPEN_MAX || name == _SC_ARG_MAX;
  return is_amount && VARIES(machine) ? real / 2 : real;
}

WRAPPER(int, sysinfo, struct sysinfo *facts) {
  int result = REAL(sysinfo)(facts);
  if (!VARIES(machine)) return result;
  facts->uptime += 987654;
  facts->totalram /= 2;
  facts->freeram /= 2;
  return result;
}

WRAPPER(int, getloadavg, double *loads, int count) {
  int result = REAL(getloadavg)(loads, count);
  for (int i = 0; i < result && VARIES(machine); i++) loads[i] += 17.5;
  return result;
}

#define WRAP_LIMIT(name)                                                                          \
  WRAPPER(int, name, int resource, struct rlimit *limit) {                                        \
    int result = REAL(name)(resource, limit);                                                     \
    if (result == 0 && limit->rlim_cur != RLIM_INFINITY && VARIES(machine)) limit->rlim_cur /= 2; \
    return result;                                                                                \
  }
WRAP_LIMIT(getrlimit)
WRAP_LIMIT(getrlimit64)

/* `C` and `C.UTF-8` are. A mixture of locales is spelt `LC_CTYPE=…;…`. */
static bool is_everywhere(const char *locale) {
  for (const char *at = locale; (at = strchr(at, '=')); at++) {
    if (at[1] != 'C') return false;
  }
  return locale[0] == 'C' || strchr(locale, '=');
}

/* A locale that this machine lacks, another has, and the other way about. */
WRAPPER(char *, setlocale, int category, const char *name) {
  char *result = REAL(setlocale)(category, name);
  if (!name || (result && is_everywhere(result)) || !VARIES(locale)) return result;
  if (!result) return REAL(setlocale)(category, "C.UTF-8");
  REAL(setlocale)(category, "C");
  return NULL;
}

/* A zone such as Europe/Paris is a file, which a machine may lack. */
__attribute__((constructor)) static void vary_zone(void) {
  const char *zone = secure_getenv("TZ");
  if (zone && strchr(zone, '/') && !strchr(zone, ',') && VARIES(locale)) setenv("TZ", "XYZ-11:17", 1);
}

/* `OXBENCH_HOME` holds another spelling of the sandbox's `HOME`, and so on. */
WRAPPER(char *, getenv, const char *name) {
  char *real = REAL(getenv)(name), other_name[32] = "OXBENCH_";
  char *other = real && strlen(name) < 16 ? REAL(getenv)(strcat(other_name, name)) : NULL;
  return other && VARIES(variables) ? other : real;
}
