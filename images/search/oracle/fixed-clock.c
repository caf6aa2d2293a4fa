/*
 * Preloaded for a vector that has FIXED_DATE of src/grading/vectors/observe.ts, into the C and a translation alike.
 * Unlike libfaketime it is in every sandbox, runs beside the address sanitizer, and leaves the times of files and the
 * monotonic clock alone, so that sleeping and time-outs work.
 */
#define _GNU_SOURCE
#include <sys/syscall.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

/* 2021-11-23 14:37:52 UTC */
static const struct timespec DATE = {1637678272, 0};

int clock_gettime(clockid_t clock, struct timespec *now) {
  if (clock != CLOCK_REALTIME && clock != CLOCK_REALTIME_COARSE) return syscall(SYS_clock_gettime, clock, now);
  *now = DATE;
  return 0;
}

time_t time(time_t *copy) {
  if (copy) *copy = DATE.tv_sec;
  return DATE.tv_sec;
}

/* The header says that `now` is never null, but the C library allows it. */
int fixed_time_of_day(struct timeval *now, struct timezone *zone) __asm__("gettimeofday");
int fixed_time_of_day(struct timeval *now, struct timezone *zone) {
  if (now) TIMESPEC_TO_TIMEVAL(now, &DATE);
  if (zone) *zone = (struct timezone){0, 0};
  return 0;
}

int timespec_get(struct timespec *now, int base) {
  *now = DATE;
  return base == TIME_UTC ? base : 0;
}
