/* The memory that a traced program shares with `search`. src/shared.rs has the same layout. */
#include <stdint.h>

#define HIDDEN __attribute__((visibility("hidden")))

/* Inherited, since a runner may clear the environment of the process that loads a library. */
enum { SHARED_DESCRIPTOR = 198 };

enum { VALUES = 1 << 16, MOST_OPENED = 31 };

/* The edges of a drop-in library's client come last. src/grading/search/covering-set.ts tells them by that. */
enum { OWN_EDGES = 1 << 15, CLIENT_EDGES = 1 << 12, EDGES = OWN_EDGES + CLIENT_EDGES };
enum { SITES = 1 << 13, MOST_COMPARISONS = 1 << 13, LONGEST_OPERAND = 32, LONGEST_INPUT = 1 << 20 };

/* The bits of `outcomes`. The last two are set only where neither side is a constant. */
enum { ONE_BELOW = 1, EQUAL = 2, ONE_ABOVE = 4, VARIABLES_EQUAL = 8, VARIABLES_DIFFER = 16 };

enum kind { CONSTANT, VARIABLES, FLOATS, BYTES };

/* Numbers are little-endian. A constant is on the right. */
struct comparison {
  uint16_t site;
  uint8_t kind, left_length, right_length;
  uint8_t left[LONGEST_OPERAND], right[LONGEST_OPERAND];
};

struct shared {
  uint64_t steps, step_limit;
  uint32_t logging, comparison_count;
  /*
   * `input` holds the working folder, the program's name, the arguments and the variables, each ended by a zero, and
   * then standard input.
   */
  uint32_t argument_count, variable_count, stdin_length, stdin_unread;
  uint32_t cpu_millis;
  int32_t child;
  /* Only a run in one process clears `changed_files`, and lists the inodes that it opened. */
  uint32_t changed_files, opened_count;
  uint64_t opened[MOST_OPENED];
  uint8_t edges[EDGES];
  uint8_t outcomes[SITES];
  uint8_t values[VALUES / 8];
  struct comparison comparisons[MOST_COMPARISONS];
  char input[LONGEST_INPUT];
};

HIDDEN extern struct shared *oxbench_shared;
