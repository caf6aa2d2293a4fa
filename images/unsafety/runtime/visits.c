/* Notes which basic blocks of a translation run. rustc's instrumentation calls these; src/share/binary.rs reads the result.
 * The files go in the folder $OXBENCH_VISITS. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <link.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

/* Unoptimised code is slow, so a long run is ended. A count ends it at the same point on every machine. */
#define MOST_VISITS 200000000
#define CUT_SHORT 113

static uint32_t *first_guard;
static unsigned char *visited;
static uint64_t visits;

static int create(const char *name) {
  const char *path = getenv("OXBENCH_VISITS");
  int folder = path ? open(path, O_DIRECTORY | O_CLOEXEC) : -1;
  int file = openat(folder, name, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
  close(folder);
  return file;
}

/* The file is mapped, so that it is up to date however the process ends. */
void __sanitizer_cov_trace_pc_guard_init(uint32_t *start, uint32_t *end) {
  if (first_guard) return;
  first_guard = start;
  int file = create("visits");
  if (ftruncate(file, end - start) == 0) {
    void *mapped = mmap(NULL, end - start, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    if (mapped != MAP_FAILED) visited = mapped;
  }
  close(file);
}

/* The table has an address and a word of flags for each guard. Addresses are written as the binary's own file has them. */
void __sanitizer_cov_pcs_init(const uintptr_t *start, const uintptr_t *end) {
  static int is_written;
  Dl_info info;
  struct link_map *module;
  if (is_written++ || !dladdr1(start, &info, (void **)&module, RTLD_DL_LINKMAP)) return;
  size_t count = (end - start) / 2;
  uint64_t *addresses = malloc(count * sizeof *addresses);
  if (!addresses) return;
  for (size_t at = 0; at < count; at++) addresses[at] = start[2 * at] - module->l_addr;
  int file = create("blocks");
  if (write(file, addresses, count * sizeof *addresses) < 0) visited = NULL;
  close(file);
  free(addresses);
}

void __sanitizer_cov_trace_pc_guard(uint32_t *guard) {
  if (visited) visited[guard - first_guard] = 1;
  if (++visits > MOST_VISITS) _exit(CUT_SHORT);
}
