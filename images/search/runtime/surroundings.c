/* The time, the process's number and random bytes are the same in every run, for the C and a translation alike. */
#include "server.h"
#include <signal.h>
#include <sys/random.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

enum { NOW = 1700000000, PROCESS = 1 << 22, STEPS_PER_MICROSECOND = 100, MILLION = 1000000 };

int own_process;

pid_t getpid(void) {
  pid_t real = syscall(SYS_getpid);
  return real == own_process ? PROCESS : real;
}

int kill(pid_t process, int signal) { return syscall(SYS_kill, process == PROCESS ? own_process : process, signal); }

/* Rust's hash tables take their keys from here. */
ssize_t getrandom(void *buffer, size_t length, unsigned flags) {
  (void)flags;
  static uint64_t state;
  for (size_t i = 0; i < length; i++) ((uint8_t *)buffer)[i] = (state = state * 6364136223846793005 + 1442695040888963407) >> 56;
  return length;
}

/* The time of day stands still. The other clocks move when they are read, so that a wait for one ends. */
static uint64_t microseconds;

time_t time(time_t *result) { return result ? *result = NOW : NOW; }
clock_t clock(void) { return ++microseconds; }

int clock_gettime(clockid_t clock, struct timespec *result) {
  if (clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE) {
    *result = (struct timespec){NOW, 0};
  } else {
    microseconds++;
    *result = (struct timespec){microseconds / MILLION, microseconds % MILLION * 1000};
  }
  return 0;
}

/* The header says that `result` is never null, but the C library allows it. */
int fixed_time_of_day(struct timeval *result, void *zone) __asm__("gettimeofday");
int fixed_time_of_day(struct timeval *result, void *zone) {
  (void)zone;
  if (result) *result = (struct timeval){NOW, 0};
  return 0;
}

/* Sleep costs steps and no time. */
static int pass(uint64_t seconds, uint64_t fraction) {
  uint64_t wanted = (seconds < MILLION ? seconds : MILLION) * MILLION + fraction;
  struct shared *shared = oxbench_attach();
  microseconds += wanted;
  shared->steps += wanted * STEPS_PER_MICROSECOND;
  if (shared->steps > shared->step_limit) _exit(1);
  return 0;
}

int usleep(useconds_t wanted) { return pass(0, wanted); }
unsigned sleep(unsigned seconds) { return pass(seconds, 0); }

int nanosleep(const struct timespec *wanted, struct timespec *left) {
  (void)left;
  return pass(wanted->tv_sec, wanted->tv_nsec / 1000);
}

int clock_nanosleep(clockid_t clock, int flags, const struct timespec *wanted, struct timespec *left) {
  (void)clock;
  return flags & TIMER_ABSTIME ? 0 : nanosleep(wanted, left);
}
