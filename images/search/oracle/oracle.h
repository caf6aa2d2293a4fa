/*
 * What the C is linked to when it is asked for its answer to an input. Each wrapper takes the place of the C library's
 * function, notes what the program has consulted, and does as the library does unless it is told to do otherwise.
 * src/grading/differential/witness.ts sets the variables and reads the notes.
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Weak, so that a program's own function of that name wins, and hidden, so that no other library's calls come here. */
#define WRAPPER(result, name, ...)                                                            \
  __attribute__((weak, visibility("hidden"))) result wrap_##name(__VA_ARGS__) __asm__(#name); \
  result wrap_##name(__VA_ARGS__)

/* The function that a wrapper stands for. */
#define REAL(name)                                \
  ({                                              \
    static __typeof__(wrap_##name) *real;         \
    if (!real) real = dlsym(RTLD_DEFAULT, #name); \
    real;                                         \
  })

/* For a function of at most six integers or pointers, which it passes on whatever their types. */
#define ANY_PARAMETERS long a, long b, long c, long d, long e, long f
#define ANY_ARGUMENTS a, b, c, d, e, f

/* All that C leaves open and an answer may hang on. src/grading/differential/influences.ts describes each. */
#define INFLUENCES(each)                                                                                         \
  each(ties) each(differences) each(rand) each(empty) each(wording) each(strays) each(date) each(elapsed)        \
  each(process) each(chance) each(temporary) each(threads) each(user) each(machine) each(locale) each(variables) \
  each(folder) each(inodes) each(listing) each(outside)
#define AS_CONSTANT(name) ON_##name,
enum influence { INFLUENCES(AS_CONSTANT) };

struct settings {
  /* A bit for each influence that is to be otherwise, and which of the other ways it is to be. */
  unsigned otherwise, way;
  /* Whether a call to which C gives no meaning ends the program. */
  bool checks_calls;
  /* The vector has set the date. */
  bool has_date;
  /* Null unless notes are wanted. */
  const char *notes;
  const char *run_folder;
};
const struct settings *oxbench_settings(void);

/* Notes that the program has consulted it, and says whether it is to be otherwise. */
bool oxbench_varies(enum influence influence);
#define VARIES(name) oxbench_varies(ON_##name)
#define IS_SECOND_WAY (oxbench_settings()->way % 2 == 0)

/* For what differs from run to run by itself. */
#define WRAP_TO_NOTE(name, influence)   \
  WRAPPER(long, name, ANY_PARAMETERS) { \
    VARIES(influence);                  \
    return REAL(name)(ANY_ARGUMENTS);   \
  }

/* Adds a line to the notes. */
void oxbench_note(const char *kind, const char *detail);

#define GIVE_UP(reason)                \
  do {                                 \
    oxbench_note("undefined", reason); \
    __builtin_trap();                  \
  } while (0)

/* Whether a path, from the folder `at`, is to be absent. It then sets `errno`. `looks_inside`: more than a `stat`. */
bool oxbench_hides(int at, const char *path, bool looks_inside);
/* The user or group that the program is told of, in place of this one. */
unsigned oxbench_shown_id(unsigned id);
