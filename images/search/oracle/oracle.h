/*
 * What the C is linked to when it is asked for its answer to a new input. Each `__wrap_f` takes the place of the C
 * library's `f`, and does as `f` does unless a variable says otherwise. src/grading/differential/builds.ts sets them.
 */
#define _GNU_SOURCE
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

/* Weak, since a name may be missing from this glibc, or left unwrapped because the program has its own. */
#define REAL __attribute__((weak, visibility("default")))

/* Ends the program. src/grading/differential/findings.ts reads the reason. */
#define GIVE_UP(reason)                                   \
  do {                                                    \
    static const char line[] = "\noxbench: " reason "\n"; \
    (void)!write(STDERR_FILENO, line, sizeof line - 1);   \
    __builtin_trap();                                     \
  } while (0)

/* Whether a call to which C gives no meaning ends the program. */
extern bool oxbench_checks_calls;
