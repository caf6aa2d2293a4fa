/* The system calls that filter.c stops. Each is made and noted, or acted out, or sends the input to a fork. */
#include "server.h"
#include <fcntl.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>

enum { MOST_MAPPINGS = 64 };

/* As the kernel has it. */
struct action {
  void *handler;
  unsigned long flags, restorer, mask;
};

/* What the program believes. No signal reaches it in this process: one that would sends the input to a fork. */
static struct action actions[NSIG];
static uint64_t handled, blocked;

static struct mapping {
  long start, size;
} mappings[MOST_MAPPINGS];
static int mapping_count;

static uint64_t bit_of(int signal) { return (uint64_t)1 << (signal - 1); }

void note_signal_actions(void) {
  for (int signal = 1; signal < NSIG; signal++) system_call(SYS_rt_sigaction, signal, 0, (long)&actions[signal], 8, 0, 0);
}

void end_by_signal(int signal) { end_run((handled | blocked) & bit_of(signal) ? NEEDS_FORK : signal); }

void undo_mappings(void) {
  for (int i = 0; i < mapping_count; i++) system_call(SYS_munmap, mappings[i].start, mappings[i].size, 0, 0, 0, 0);
}

static long set_action(int signal, const struct action *wanted, struct action *old) {
  if (signal < 1 || signal >= NSIG || signal == SIGKILL || signal == SIGSTOP) end_run(NEEDS_FORK);
  struct action before = actions[signal];
  if (wanted) actions[signal] = *wanted, handled |= bit_of(signal);
  if (old) *old = before;
  return 0;
}

static long set_mask(int how, const uint64_t *wanted, uint64_t *old) {
  uint64_t before = blocked;
  if (wanted && how == SIG_BLOCK) blocked |= *wanted;
  else if (wanted && how == SIG_UNBLOCK) blocked &= ~*wanted;
  else if (wanted && how == SIG_SETMASK) blocked = *wanted;
  else if (wanted) end_run(NEEDS_FORK);
  if (old) *old = before;
  return 0;
}

static long pass_on(long number, const long *with) {
  return system_call(number, with[0], with[1], with[2], with[3], with[4], with[5]);
}

static long open_file(long number, const long *with, long flags) {
  struct shared *shared = oxbench_shared;
  if (flags & (O_ACCMODE | O_CREAT | O_TRUNC) || shared->opened_count >= MOST_OPENED) shared->changed_files = 1;
  long descriptor = pass_on(number, with);
  struct stat file;
  if (descriptor >= 0 && !shared->changed_files && system_call(SYS_fstat, descriptor, (long)&file, 0, 0, 0, 0) == 0) {
    shared->opened[shared->opened_count++] = file.st_ino;
  }
  return descriptor;
}

/* The program may do as it likes with what it has mapped in this run. */
static struct mapping *require_mapping(long start, long size) {
  for (struct mapping *each = mappings; each < mappings + mapping_count; each++) {
    if (start >= each->start && size >= 0 && size <= each->start + each->size - start) return each;
  }
  end_run(NEEDS_FORK);
}

static long map(const long *with) {
  if (with[3] & MAP_FIXED) {
    require_mapping(with[0], with[1]);
    return pass_on(SYS_mmap, with);
  }
  if (mapping_count == MOST_MAPPINGS) end_run(NEEDS_FORK);
  long start = pass_on(SYS_mmap, with);
  if (start >= 0) mappings[mapping_count++] = (struct mapping){start, (with[1] + 4095) & -4096};
  return start;
}

static long unmap(const long *with) {
  struct mapping *mapping = require_mapping(with[0], with[1]);
  long result = pass_on(SYS_munmap, with);
  if (result == 0 && mapping->size - with[1] < 4096 && with[0] == mapping->start) *mapping = mappings[--mapping_count];
  return result;
}

long make_call(long number, const long *with) {
  switch (number) {
  case SYS_exit_group:
    end_run((with[0] & 255) << 8);
  case SYS_rt_sigaction:
    return set_action(with[0], (void *)with[1], (void *)with[2]);
  case SYS_rt_sigprocmask:
    return set_mask(with[0], (void *)with[1], (void *)with[2]);
  case SYS_tgkill:
    if ((int)with[1] == own_process && (int)with[2] == SIGABRT) end_by_signal(SIGABRT);
    break;
  case SYS_prlimit64:
    if (!with[2]) return pass_on(number, with);
    break;

  case SYS_mmap:
    return map(with);
  case SYS_munmap:
    return unmap(with);
  case SYS_mprotect:
  case SYS_madvise:
    require_mapping(with[0], with[1]);
    return pass_on(number, with);

  case SYS_openat:
    return open_file(number, with, with[2]);
#ifdef __x86_64__
  case SYS_open:
    return open_file(number, with, with[1]);
  case SYS_creat:
  case SYS_mkdir:
  case SYS_rmdir:
  case SYS_unlink:
  case SYS_rename:
  case SYS_link:
  case SYS_symlink:
  case SYS_chmod:
  case SYS_chown:
  case SYS_lchown:
#endif
  case SYS_mkdirat:
  case SYS_unlinkat:
  case SYS_renameat:
  case SYS_renameat2:
  case SYS_linkat:
  case SYS_symlinkat:
  case SYS_fchmod:
  case SYS_fchmodat:
  case SYS_fchown:
  case SYS_fchownat:
  case SYS_truncate:
  case SYS_utimensat:
    oxbench_shared->changed_files = 1;
    return pass_on(number, with);
  }
  end_run(NEEDS_FORK);
}
