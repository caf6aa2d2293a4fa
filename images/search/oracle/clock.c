/*
 * Two runs in one second would agree on the time. So `OXBENCH_CLOCK` is a number that picks a date, or else `stop`,
 * which ends the program when it asks for one.
 */
#include "oracle.h"
#include <sys/time.h>
#include <time.h>

static const char *setting;
static unsigned long readings;

__attribute__((constructor)) static void read_variables(void) { setting = getenv("OXBENCH_CLOCK"); }

/* Some moment from 2001 to 2033, and a later one at each reading. */
static time_t picked_date(void) {
  if (setting[0] == 's') GIVE_UP("the C reads the clock");
  unsigned long mixed = strtoul(setting, NULL, 10) * 0x9e3779b97f4a7c15;
  return 1000000000 + (mixed ^ mixed >> 29) % 1000000000 + readings++;
}

REAL time_t __real_time(time_t *);
time_t __wrap_time(time_t *copy) {
  if (!setting) return __real_time(copy);
  time_t now = picked_date();
  if (copy) *copy = now;
  return now;
}

REAL int __real_gettimeofday(struct timeval *, void *);
int __wrap_gettimeofday(struct timeval *now, void *zone) {
  if (!setting || !now) return __real_gettimeofday(now, zone);
  now->tv_sec = picked_date();
  now->tv_usec = now->tv_sec * 7919 % 1000000;
  return 0;
}

/* Many a program times itself and prints nothing of it. These leap, so that a printed time differs between builds. */
REAL clock_t __real_clock(void);
clock_t __wrap_clock(void) { return setting ? (clock_t)++readings * 7654321 : __real_clock(); }

REAL int __real_clock_gettime(clockid_t, struct timespec *);
int __wrap_clock_gettime(clockid_t clock, struct timespec *now) {
  if (!setting) return __real_clock_gettime(clock, now);
  readings++;
  now->tv_sec = 7 * readings;
  now->tv_nsec = readings * 654321987 % 1000000000;
  return 0;
}
