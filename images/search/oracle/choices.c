/* Where the standard leaves the C library a choice, these choose otherwise than glibc, in one of two ways. */
#include "oracle.h"
#include <string.h>

static struct {
  bool ties, differences, random, empty, wording;
} otherwise;
static bool is_second_way;

/* `OXBENCH_OTHERWISE` names the choices. */
__attribute__((constructor)) static void read_variables(void) {
  const char *names = getenv("OXBENCH_OTHERWISE");
  if (!names) return;
  otherwise.ties = strstr(names, "ties");
  otherwise.differences = strstr(names, "differences");
  otherwise.random = strstr(names, "random");
  otherwise.empty = strstr(names, "empty");
  otherwise.wording = strstr(names, "wording");
  is_second_way = getenv("OXBENCH_SECOND_WAY") != NULL;
}

typedef int Compare(const void *, const void *);
typedef int CompareWith(const void *, const void *, void *);

static void reverse(char *items, size_t count, size_t size) {
  for (size_t i = 0; i < count / 2; i++) {
    char *left = items + i * size, *right = items + (count - 1 - i) * size;
    for (size_t at = 0; at < size; at++) {
      char held = left[at];
      left[at] = right[at];
      right[at] = held;
    }
  }
}

/* Puts first the first item that is no copy of the present one. */
static void rotate(char *items, size_t count, size_t size) {
  size_t copies = 1;
  while (copies < count && memcmp(items, items + copies * size, size) == 0) copies++;
  reverse(items, copies, size);
  reverse(items + copies * size, count - copies, size);
  reverse(items, count, size);
}

REAL void __real_qsort_r(void *, size_t, size_t, CompareWith *, void *);

/* glibc keeps ties in their order. One way reverses it, and the other rotates it, which moves even a palindrome. */
void __wrap_qsort_r(void *array, size_t count, size_t size, CompareWith *compare, void *context) {
  char *items = array;
  if (otherwise.ties && !is_second_way) reverse(items, count, size);
  __real_qsort_r(items, count, size, compare, context);
  if (!otherwise.ties || !is_second_way) return;
  for (size_t first = 0, next = 1; next <= count; next++) {
    char *tied = items + first * size, *item = items + next * size;
    /* Many a comparison never says "equal", or never "less". */
    if (next < count && compare(tied, item, context) == compare(item, tied, context)) continue;
    rotate(tied, next - first, size);
    first = next;
  }
}

static int compare_without_context(const void *left, const void *right, void *compare) {
  return ((Compare *)compare)(left, right);
}

REAL void __real_qsort(void *, size_t, size_t, Compare *);
void __wrap_qsort(void *items, size_t count, size_t size, Compare *compare) {
  if (otherwise.ties) __wrap_qsort_r(items, count, size, compare_without_context, (void *)compare);
  else __real_qsort(items, count, size, compare);
}

REAL void *__real_bsearch(const void *, const void *, size_t, size_t, Compare *);

/* Finds the first match or the last. */
void *__wrap_bsearch(const void *key, const void *array, size_t count, size_t size, Compare *compare) {
  char *items = (char *)array, *found = __real_bsearch(key, array, count, size, compare);
  if (!otherwise.ties) return found;

  /* Bounded, so that a program which searches a great deal stays quick. */
  static size_t checks_left = 1000000;
  if (count <= checks_left) {
    checks_left -= count;
    size_t at = 0;
    while (at < count && compare(key, items + at * size) > 0) at++;
    while (at < count && compare(key, items + at * size) == 0) at++;
    while (at < count && compare(key, items + at * size) < 0) at++;
    if (at < count) GIVE_UP("bsearch is given items that are not in order");
  }

  if (!found) return NULL;
  char *last = items + (count - 1) * size;
  while (is_second_way && found < last && compare(key, found + size) == 0) found += size;
  while (!is_second_way && found > items && compare(key, found - size) == 0) found -= size;
  return found;
}

/* Only the sign is defined. */
static int chosen_difference(int difference) {
  if (!otherwise.differences || difference == 0) return difference;
  int size = is_second_way ? 99 : 1;
  return difference < 0 ? -size : size;
}

/* What glibc answers. The address sanitizer's own functions give the sign alone. */
static int first_difference(const char *left, const char *right, bool ignores_case) {
  for (;; left++, right++) {
    int a = (unsigned char)*left, b = (unsigned char)*right;
    if (ignores_case && a >= 'A' && a <= 'Z') a += 'a' - 'A';
    if (ignores_case && b >= 'A' && b <= 'Z') b += 'a' - 'A';
    if (a != b) return chosen_difference(a - b);
  }
}

#define WRAP_COMPARISON(name, ignores_case)                                              \
  REAL int __real_##name(const char *, const char *);                                    \
  int __wrap_##name(const char *left, const char *right) {                               \
    return __real_##name(left, right) ? first_difference(left, right, ignores_case) : 0; \
  }
#define WRAP_BOUNDED_COMPARISON(name, ignores_case)                                            \
  REAL int __real_##name(const char *, const char *, size_t);                                  \
  int __wrap_##name(const char *left, const char *right, size_t most) {                        \
    return __real_##name(left, right, most) ? first_difference(left, right, ignores_case) : 0; \
  }
WRAP_COMPARISON(strcmp, false)
WRAP_COMPARISON(strcasecmp, true)
WRAP_BOUNDED_COMPARISON(strncmp, false)
WRAP_BOUNDED_COMPARISON(strncasecmp, true)
WRAP_BOUNDED_COMPARISON(memcmp, false)

REAL int __real_strcoll(const char *, const char *);
int __wrap_strcoll(const char *left, const char *right) { return chosen_difference(__real_strcoll(left, right)); }

/* One way counts up from zero, which meets a rare event, and the other turns every bit. */
static long chosen_random(long drawn) {
  static int draws;
  if (!otherwise.random) return drawn;
  return is_second_way ? RAND_MAX - drawn : draws++;
}

REAL int __real_rand(void);
int __wrap_rand(void) { return chosen_random(__real_rand()); }
REAL int __real_rand_r(unsigned *);
int __wrap_rand_r(unsigned *seed) { return chosen_random(__real_rand_r(seed)); }
REAL long __real_random(void);
long __wrap_random(void) { return chosen_random(__real_random()); }

REAL void *__real_malloc(size_t);
void *__wrap_malloc(size_t size) { return otherwise.empty && size == 0 ? NULL : __real_malloc(size); }
REAL void *__real_calloc(size_t, size_t);
void *__wrap_calloc(size_t count, size_t size) {
  return otherwise.empty && (count == 0 || size == 0) ? NULL : __real_calloc(count, size);
}
REAL void *__real_realloc(void *, size_t);
void *__wrap_realloc(void *block, size_t size) {
  if (!otherwise.empty || size > 0) return __real_realloc(block, size);
  return block ? __real_realloc(block, 1) : NULL;
}

REAL char *__real_strerror(int);
char *__wrap_strerror(int number) { return otherwise.wording ? "Other words for an error" : __real_strerror(number); }
