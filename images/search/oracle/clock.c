/* Two quick runs would agree on the date and on how long they took, so these make both differ. */
#include "oracle.h"
#include <sys/resource.h>
#include <sys/time.h>
#include <sys/timeb.h>
#include <sys/times.h>
#include <time.h>

#define SECOND 1000000000LL

/* Fifteen ways span the years 2004 to 2033, every month and weekday, and the hours of the day. */
static long long picked_date(void) {
  long long step = ((764 * 24 + 1) * 3600LL + 37 * 60 + 11) * SECOND + 123456789;
  return 1075000000 * SECOND + oxbench_settings()->way * step;
}

/* What is added to a reading, so that each comes seconds after the last. */
static long long leap(void) {
  static long long readings;
  return VARIES(elapsed) ? ++readings % 100000000 * 7654321987 : 0;
}

static struct timespec from_nanoseconds(long long time) { return (struct timespec){time / SECOND, time % SECOND}; }

static int read_clock(clockid_t clock, struct timespec *now, bool leaps);

WRAPPER(int, clock_gettime, clockid_t clock, struct timespec *now) { return read_clock(clock, now, true); }

static int read_clock(clockid_t clock, struct timespec *now, bool leaps) {
  if (REAL(clock_gettime)(clock, now) != 0) return -1;
  long long time = now->tv_sec * SECOND + now->tv_nsec;
  if (clock != CLOCK_REALTIME && clock != CLOCK_REALTIME_COARSE) {
    /* Its low digits seed many a generator. */
    VARIES(chance);
    *now = from_nanoseconds(time + leap());
    return 0;
  }
  static long long first;
  bool is_first = first == 0;
  if (is_first) first = time;
  if (VARIES(date)) time += picked_date() - first;
  *now = from_nanoseconds(is_first || !leaps ? time : time + leap());
  return 0;
}

/* A program that stamps each line with the time may do so at the date that its vector has set. */
WRAPPER(time_t, time, time_t *copy) {
  struct timespec now = {0};
  read_clock(CLOCK_REALTIME, &now, !oxbench_settings()->has_date);
  if (copy) *copy = now.tv_sec;
  return now.tv_sec;
}

WRAPPER(int, gettimeofday, struct timeval *time, void *zone) {
  int result = REAL(gettimeofday)(time, zone);
  struct timespec now;
  if (time && read_clock(CLOCK_REALTIME, &now, true) == 0) TIMESPEC_TO_TIMEVAL(time, &now);
  return result;
}

WRAPPER(int, timespec_get, struct timespec *now, int base) {
  return base == TIME_UTC && read_clock(CLOCK_REALTIME, now, true) == 0 ? base : 0;
}

WRAPPER(int, ftime, struct timeb *time) {
  struct timespec now = {0};
  read_clock(CLOCK_REALTIME, &now, true);
  *time = (struct timeb){.time = now.tv_sec, .millitm = now.tv_nsec / 1000000};
  return 0;
}

WRAPPER(clock_t, clock, void) { return REAL(clock)() + leap() / (SECOND / CLOCKS_PER_SEC); }

WRAPPER(clock_t, times, struct tms *used) {
  clock_t now = REAL(times)(used), more = leap() / (SECOND / 100);
  if (used) *used = (struct tms){used->tms_utime + more, used->tms_stime + more, used->tms_cutime + more, more};
  return now + more;
}

static void add_to(struct timeval *time, long long nanoseconds) {
  struct timespec sum = from_nanoseconds(time->tv_sec * SECOND + time->tv_usec * 1000 + nanoseconds);
  TIMESPEC_TO_TIMEVAL(time, &sum);
}

WRAPPER(int, getrusage, int whose, struct rusage *used) {
  if (REAL(getrusage)(whose, used) != 0) return -1;
  long long more = leap();
  if (more == 0) return 0;
  add_to(&used->ru_utime, more);
  add_to(&used->ru_stime, more);
  used->ru_maxrss += more / 10000;
  for (long *count = &used->ru_minflt; count <= &used->ru_nivcsw; count++) *count += more / SECOND;
  return 0;
}
