/*
 * Is linked into every runner. With OXBENCH_FIELDS set, the runner's own `main` is passed over: the first argument is
 * a state, and the call is made at once, in this process. src/grading/build/runner-probe.ts has the Rust side.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#define FIELDS "OXBENCH_FIELDS"

int __real_main(int, char **, char **);
void *__real_malloc(size_t), *__real_realloc(void *, size_t);
void __real_free(void *);
int oxbench_call(const char *state, const char *fields);

/*
 * Each of the state's first buffers ends at a page that cannot be touched. So C that overruns one crashes, and the
 * state is no input. It would otherwise be a suspect for every translation that checks its bounds.
 */
enum { SLOTS = 16, ROOM = 192 << 10, GUARD = 64 << 10, SLOT = ROOM + GUARD };
static char *slots;
static int may_guard, is_guarding, used;

/* Among the addresses of runtime/server.h, which the server does not put back after a run. */
#define SLOTS_ADDRESS ((void *)0xe80000000)

/* `getenv` does not work yet. */
static int has_variable(char **variables, const char *start) {
  while (*variables && strncmp(*variables, start, strlen(start)) != 0) variables++;
  return *variables != 0;
}

/* Before the server takes its snapshot. The address sanitizer needs those addresses, and its server takes none. */
static void map_slots(int count, char **arguments, char **variables) {
  (void)count, (void)arguments;
  if (!has_variable(variables, FIELDS "=")) return;
  void *address = has_variable(variables, "ASAN_OPTIONS=") ? 0 : SLOTS_ADDRESS;
  slots = mmap(address, SLOTS * SLOT, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  for (int i = 0; i < SLOTS; i++) {
    if (slots == MAP_FAILED || mprotect(slots + i * SLOT, ROOM, PROT_READ | PROT_WRITE) != 0) abort();
  }
}
__attribute__((used, section(".preinit_array"))) static void (*first)(int, char **, char **) = map_slots;

void oxbench_guard(int is_on) { is_guarding = is_on && may_guard; }

static int is_guarded(char *memory) { return used > 0 && memory >= slots && memory < slots + SLOTS * SLOT; }

/* A size is a multiple of its type's alignment, so a block that ends at a page is aligned. */
void *__wrap_malloc(size_t size) {
  if (!is_guarding || used == SLOTS || size > ROOM) return __real_malloc(size);
  return slots + used++ * SLOT + ROOM - size;
}

void __wrap_free(void *memory) {
  if (!is_guarded(memory)) __real_free(memory);
}

void *__wrap_realloc(void *memory, size_t size) {
  if (!is_guarded(memory)) return __real_realloc(memory, size);
  size_t old = ROOM - ((char *)memory - slots) % SLOT;
  return memcpy(__real_malloc(size), memory, old < size ? old : size);
}

/* After whatever the library has left in the stream's buffer. */
void oxbench_print(const char *bytes, size_t length) { fwrite(bytes, 1, length, stdout); }

int __wrap_main(int count, char **arguments, char **variables) {
  const char *fields = slots ? getenv(FIELDS) : 0;
  if (!fields) return __real_main(count, arguments, variables);
  may_guard = count == 2;
  return count > 1 ? oxbench_call(arguments[1], fields) : 1;
}
