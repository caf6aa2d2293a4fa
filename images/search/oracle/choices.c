/* Where the standard leaves the C library a choice, these choose otherwise than glibc, in one of two ways. */
#include "oracle.h"
#include <stdint.h>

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


static void sort_otherwise(char *items, size_t count, size_t size, CompareWith *compare, void *context);

WRAPPER(void, qsort_r, void *items, size_t count, size_t size, CompareWith *compare, void *context) {
  if (VARIES(ties)) sort_otherwise(items, count, size, compare, context);
  else REAL(qsort_r)(items, count, size, compare, context);
}

/* glibc keeps ties in their order. One way reverses it, and the other rotates it, which moves even a palindrome. */
static void sort_otherwise(char *items, size_t count, size_t size, CompareWith *compare, void *context) {
  if (!IS_SECOND_WAY) reverse(items, count, size);
  REAL(qsort_r)(items, count, size, compare, context);
  if (!IS_SECOND_WAY) return;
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

WRAPPER(void, qsort, void *items, size_t count, size_t size, Compare *compare) {
  if (VARIES(ties)) sort_otherwise(items, count, size, compare_without_context, (void *)compare);
  else REAL(qsort)(items, count, size, compare);
}


/* Finds the first match or the last. */
WRAPPER(void *, bsearch, const void *key, const void *array, size_t count, size_t size, Compare *compare) {
  char *items = (char *)array, *found = REAL(bsearch)(key, array, count, size, compare);
  if (!VARIES(ties)) return found;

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
  while (IS_SECOND_WAY && found < last && compare(key, found + size) == 0) found += size;
  while (!IS_SECOND_WAY && found > items && compare(key, found - size) == 0) found -= size;
  return found;
}

/* Only the sign is defined. */
static int chosen_difference(int difference) {
  if (difference == 0 || !VARIES(differences)) return difference;
  int size = IS_SECOND_WAY ? 99 : 1;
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

#define WRAP_COMPARISON(name, ignores_case)                                           \
  WRAPPER(int, name, const char *left, const char *right) {                           \
    return REAL(name)(left, right) ? first_difference(left, right, ignores_case) : 0; \
  }
#define WRAP_BOUNDED_COMPARISON(name, ignores_case)                                         \
  WRAPPER(int, name, const char *left, const char *right, size_t most) {                    \
    return REAL(name)(left, right, most) ? first_difference(left, right, ignores_case) : 0; \
  }
WRAP_COMPARISON(strcmp, false)
WRAP_COMPARISON(strcasecmp, true)
WRAP_BOUNDED_COMPARISON(strncmp, false)
WRAP_BOUNDED_COMPARISON(strncasecmp, true)
WRAP_BOUNDED_COMPARISON(memcmp, false)

WRAPPER(int, strcoll, const char *left, const char *right) { return chosen_difference(REAL(strcoll)(left, right)); }

/* One way counts up from zero, which meets a rare event, and the other turns every bit. */
static long chosen_random(long drawn) {
  static int draws;
  if (!VARIES(rand)) return drawn;
  return IS_SECOND_WAY ? RAND_MAX - drawn : draws++;
}

WRAPPER(int, rand, void) { return chosen_random(REAL(rand)()); }
WRAPPER(int, rand_r, unsigned *seed) { return chosen_random(REAL(rand_r)(seed)); }
WRAPPER(long, random, void) { return chosen_random(REAL(random)()); }

/* What follows a block is mostly zero, which hides a stray read. The address sanitizer must see the true size. */
static size_t margin(size_t size) {
  static int is_sanitized = -1;
  if (is_sanitized < 0) is_sanitized = dlsym(RTLD_DEFAULT, "__asan_init") != NULL;
  return !is_sanitized && size < PTRDIFF_MAX && VARIES(strays) ? 16 : 0;
}

static void *with_margin(char *block, size_t size) {
  for (size_t at = block ? margin(size) : 0; at > 0; at--) block[size + at - 1] = IS_SECOND_WAY ? 0x7e : 0xa1;
  return block;
}

WRAPPER(void *, malloc, size_t size) {
  return size == 0 && VARIES(empty) ? NULL : with_margin(REAL(malloc)(size + margin(size)), size);
}
WRAPPER(void *, calloc, size_t count, size_t each) {
  size_t size;
  if (__builtin_mul_overflow(count, each, &size)) return REAL(calloc)(count, each);
  return size == 0 && VARIES(empty) ? NULL : with_margin(REAL(calloc)(1, size + margin(size)), size);
}
WRAPPER(void *, realloc, void *block, size_t size) {
  if (size > 0) return with_margin(REAL(realloc)(block, size + margin(size)), size);
  if (!VARIES(empty)) return REAL(realloc)(block, 0);
  return block ? REAL(realloc)(block, 1) : NULL;
}
