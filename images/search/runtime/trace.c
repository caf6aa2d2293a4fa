/* Records the edges that a program takes and the values that it compares. gcc or rustc puts in the calls. */
#include "shared.h"
#include <dlfcn.h>
#include <stddef.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

/* A tool that the build makes and runs has nobody to share with. */
static _Alignas(struct shared) char unshared[offsetof(struct shared, comparisons)];
struct shared *oxbench_shared = (void *)unshared;
#define shared oxbench_shared

__attribute__((constructor(101))) static void attach(void) {
  void *(*of_server)(void) = dlsym(RTLD_DEFAULT, "oxbench_attach");
  if (of_server) {
    shared = of_server();
    return;
  }
  dlerror();
  struct stat file;
  if (fstat(SHARED_DESCRIPTOR, &file) != 0 || file.st_size != sizeof *shared) return;
  void *memory = mmap(0, sizeof *shared, PROT_READ | PROT_WRITE, MAP_SHARED, SHARED_DESCRIPTOR, 0);
  if (memory != MAP_FAILED) shared = memory;
}

static uint32_t mix(uint64_t value) {
  value *= 0x9e3779b97f4a7c15;
  return (value ^ value >> 32) * 0xd6e8feb86659fd93 >> 32;
}

/* A place within its own binary, wherever that was loaded. It is worked out for every block, so it must be cheap. */
#define OFFSET(address) ((uintptr_t)unshared - (uintptr_t)(address))
#define CALLER ((uint32_t)(OFFSET(__builtin_return_address(0)) * 0x9e3779b97f4a7c15 >> 32))

static __attribute__((cold, noinline)) void pass_limit(void) {
  if (shared->step_limit) _exit(1);
}

static inline void take_edge(uint32_t edge) {
  typeof(shared) run = shared;
  uint8_t count = run->edges[edge];
  if (count < 255) run->edges[edge] = count + 1;
  if (++run->steps > run->step_limit) pass_limit();
}

#ifdef RUST
/* LLVM gives each edge a guard, and they lie side by side. */
HIDDEN void __sanitizer_cov_trace_pc_guard(uint32_t *guard) { take_edge(OFFSET(guard) / sizeof *guard % OWN_EDGES); }
HIDDEN void __sanitizer_cov_trace_pc_guard_init(void) {}
#else
static inline void enter(uint32_t block, uint32_t *previous, uint32_t first, uint32_t size) {
  uint32_t edge = first + (block ^ *previous) % size;
  *previous = block >> 1;
  take_edge(edge);
}

HIDDEN void __sanitizer_cov_trace_pc(void) {
  static uint32_t previous;
  enter(CALLER, &previous, 0, OWN_EDGES);
}

/* Code that is compiled with `-include trace-client.h` calls this instead. */
HIDDEN void oxbench_trace_client(void) {
  static uint32_t previous;
  enter(CALLER, &previous, OWN_EDGES, CLIENT_EDGES);
}
#endif

enum { MOST_PER_SITE = 24 };

/* Logs each pair once, and only so many of one site, so that a loop leaves room for what follows it. */
static void log_pair(uint32_t site, uint32_t turn, enum kind kind, const void *left, size_t left_length,
                     const void *right, size_t right_length) {
  static uint8_t logged_at[1 << 14], seen[1 << 15];
  uint8_t *logged = &logged_at[(site + turn) % sizeof logged_at];
  if (*logged >= MOST_PER_SITE) return;

  uint64_t hash = site;
  for (size_t i = 0; i < left_length; i++) hash = hash * 257 + ((const uint8_t *)left)[i];
  for (size_t i = 0; i < right_length; i++) hash = hash * 263 + ((const uint8_t *)right)[i];
  uint32_t bit = mix(hash) % (8 * sizeof seen), index = shared->comparison_count;
  if (seen[bit / 8] & 1 << bit % 8 || index >= MOST_COMPARISONS) return;
  seen[bit / 8] |= 1 << bit % 8;
  *logged += turn ? MOST_PER_SITE / 4 : 1;

  struct comparison *entry = &shared->comparisons[index];
  *entry = (struct comparison){.site = site % SITES, kind, left_length, right_length};
  memcpy(entry->left, left, left_length);
  memcpy(entry->right, right, right_length);
  shared->comparison_count = index + 1;
}

/* The system chooses addresses anew for each run, so they must not steer the search. */
static int is_address(uint64_t value) { return value >> 40 && !(value >> 48); }

static __attribute__((cold, noinline)) void log_numbers(uint32_t site, enum kind kind, size_t width, uint64_t left,
                                                        uint64_t right) {
  log_pair(site, 0, kind, &left, width, &right, width);
}

enum { LARGEST_TABLE = 4096 };

static inline void compare(uint32_t site, enum kind kind, size_t width, uint64_t left, uint64_t right) {
  if (is_address(left) && left != right) return;
  if (kind == VARIABLES && is_address(right)) return;
  typeof(shared) run = shared;
  uint64_t distance = (left - right + 1) & (UINT64_MAX >> (64 - 8 * width));
  uint8_t outcome = kind == VARIABLES ? VARIABLES_DIFFER >> (left == right) : 0;
  if (distance < 3) outcome |= 1 << distance;
  if (outcome) run->outcomes[site % SITES] |= outcome;
  /* An index has the width of an address. A character does not, and would fill the map. */
  if (kind == CONSTANT && width == 8 && right <= LARGEST_TABLE && left <= right) {
    uint32_t value = ((site >> 16) + left) % VALUES;
    run->values[value / 8] |= 1 << value % 8;
  }
  if (run->logging) log_numbers(site, kind, width, left, right);
}

#define INTEGERS(width, type)                                                  \
  HIDDEN void __sanitizer_cov_trace_cmp##width(type left, type right) {        \
    compare(CALLER, VARIABLES, width, left, right);                            \
  }                                                                            \
  HIDDEN void __sanitizer_cov_trace_const_cmp##width(type constant, type value) { \
    compare(CALLER, CONSTANT, width, value, constant);                         \
  }
INTEGERS(1, uint8_t)
INTEGERS(2, uint16_t)
INTEGERS(4, uint32_t)
INTEGERS(8, uint64_t)

static void compare_floats(uint32_t site, double left, double right) {
  if (left == right) shared->outcomes[site % SITES] |= EQUAL;
  if (shared->logging) log_pair(site, 0, FLOATS, &left, 8, &right, 8);
}
HIDDEN void __sanitizer_cov_trace_cmpf(float left, float right) { compare_floats(CALLER, left, right); }
HIDDEN void __sanitizer_cov_trace_cmpd(double left, double right) { compare_floats(CALLER, left, right); }

/* `cases` holds their number, their width in bits, and then the values. */
HIDDEN void __sanitizer_cov_trace_switch(uint64_t value, uint64_t *cases) {
  if (!shared->logging || is_address(value)) return;
  size_t width = cases[1] < 8 ? 1 : cases[1] > 64 ? 8 : cases[1] / 8;
  for (uint64_t i = 0; i < cases[0]; i++) log_pair(CALLER, i + 1, CONSTANT, &value, width, &cases[2 + i], width);
}

static size_t capped(size_t length) { return length < LONGEST_OPERAND ? length : LONGEST_OPERAND; }

#define WRAP(result, name, parameters, arguments, record) \
  result __real_##name parameters;                        \
  HIDDEN result __wrap_##name parameters {                \
    record;                                               \
    return __real_##name arguments;                       \
  }
#define WRAP_BYTES(name)                                             \
  WRAP(int, name, (const void *a, const void *b, size_t n), (a, b, n), \
       if (shared->logging) log_pair(CALLER, 0, BYTES, a, capped(n), b, capped(n)))
WRAP_BYTES(memcmp)

#ifdef RUST
WRAP_BYTES(bcmp)
#else
static void log_texts(uint32_t site, const char *left, const char *right, size_t most) {
  if (!shared->logging) return;
  size_t left_length = strnlen(left, capped(most)), right_length = strnlen(right, capped(most));
  /* A loop over a table of keywords is one site, and each keyword deserves its turn. */
  uint32_t turn = right_length ? mix(right[0] + 256 * right[right_length - 1] + 65536 * right_length) : 0;
  log_pair(site, turn, BYTES, left, left_length, right, right_length);
}

#define WRAP_TEXTS(result, name) \
  WRAP(result, name, (const char *a, const char *b), (a, b), log_texts(CALLER, a, b, SIZE_MAX))
#define WRAP_PREFIXES(name) \
  WRAP(int, name, (const char *a, const char *b, size_t n), (a, b, n), log_texts(CALLER, a, b, n))
WRAP_TEXTS(int, strcmp)
WRAP_TEXTS(int, strcasecmp)
WRAP_TEXTS(char *, strstr)
WRAP_TEXTS(char *, strcasestr)
WRAP_PREFIXES(strncmp)
WRAP_PREFIXES(strncasecmp)
#endif
