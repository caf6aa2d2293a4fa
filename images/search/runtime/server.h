/* What the parts of the server have in common. src/target/server.rs is the other side. */
#include "shared.h"
#include <stddef.h>

enum { REQUESTS = SHARED_DESCRIPTOR + 1, REPLIES, SAVED_STDOUT, SAVED_STDERR, PAGE_MAP };

/* A reply is a status as `wait` gives it, or this: the input needs a process of its own. */
enum { NEEDS_FORK = -1 };

/* Fixed, so that a program which hashes or sorts pointers takes the same path in every run. */
#define STACK ((char *)0xf00000000)
#define HEAP ((char *)0x1000000000)
enum { STACK_SIZE = 8 << 20, HEAP_SIZE = 1 << 30 };

void *oxbench_attach(void);

/* server.c */
HIDDEN int next_request(int reply);
HIDDEN void open_stdin(void);
HIDDEN _Noreturn void run_input(void);
HIDDEN int is_out_of_time(uint64_t millis);

/* surroundings.c: the process that is told a fixed number in place of its own. */
HIDDEN extern int own_process;
