/* What the parts of the server have in common. src/serving/server.rs is the other side. */
#include "shared.h"
#include <stddef.h>

enum { REQUESTS = SHARED_DESCRIPTOR + 1, REPLIES, SAVED_STDIN, SAVED_STDOUT, SAVED_STDERR, PAGE_MAP };

/* A reply is a status as `wait` gives it, or this: the input needs a process of its own. */
enum { NEEDS_FORK = -1 };

/* Fixed, so that a program which hashes or sorts pointers takes the same path in every run. */
#define OWN_MEMORY ((char *)0xe00000000)
#define SNAPSHOT ((char *)0xe10000000)
#define STACK ((char *)0xf00000000)
#define HEAP ((char *)0x1000000000)
enum { STACK_SIZE = 8 << 20, HEAP_SIZE = 1 << 30 };

void *oxbench_attach(void);

/* server.c */
HIDDEN _Noreturn void leave(void);
HIDDEN void *map_at(char *start, size_t size);
HIDDEN int next_request(int reply);
HIDDEN void open_stdin(void);
HIDDEN _Noreturn void run_input(void);
HIDDEN int is_out_of_time(uint64_t millis);

/* surroundings.c: the process that is told a fixed number in place of its own. */
HIDDEN extern int own_process;

/* heap.c */
HIDDEN extern size_t heap_used;

/* one-process.c */
HIDDEN _Noreturn void serve_in_one_process(void);
HIDDEN _Noreturn void end_run(int reply);

/* memory.c */
HIDDEN int take_snapshot(void);
HIDDEN void restore_snapshot(void);
HIDDEN void wipe(char *start, size_t size);

/* filter.c. A call gives a negative error number if it fails. */
HIDDEN int install_filter(void);
HIDDEN long system_call(long number, long, long, long, long, long, long);

/* calls.c */
HIDDEN long make_call(long number, const long *with);
HIDDEN void note_signal_actions(void);
HIDDEN _Noreturn void end_by_signal(int signal);
HIDDEN void undo_mappings(void);
