/* A heap at a fixed address, so that a program which hashes or sorts pointers takes the same path in every run. */
#include "server.h"
#include <errno.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/single_threaded.h>


enum { SMALLEST_ORDER = 5, ORDERS = 30, IN_USE = 0x600db10c };

/* A block is 2^order bytes long, and this comes just before what the program gets. */
struct header {
  uint32_t state, order;
  union {
    struct header *next_free;
    size_t room;
  };
};

static char *heap;
size_t heap_used;
static struct header *free_blocks[ORDERS];
static char locked;

static void lock(void) {
  while (!__libc_single_threaded && __atomic_test_and_set(&locked, __ATOMIC_ACQUIRE)) continue;
}
static void unlock(void) { __atomic_clear(&locked, __ATOMIC_RELEASE); }

/* An input that needs more than there is ends the program: it would make no good vector. */
static void *allocate(size_t size, int zeroed) {
  if (size > HEAP_SIZE / 4) abort();
  uint32_t order = SMALLEST_ORDER;
  while (((size_t)1 << order) < size + sizeof(struct header)) order++;

  lock();
  if (!heap) heap = map_at(HEAP, HEAP_SIZE);
  struct header *block = free_blocks[order];
  if (block) {
    free_blocks[order] = block->next_free;
    if (zeroed) memset(block + 1, 0, size);
  } else {
    block = (struct header *)(heap + heap_used);
    heap_used += (size_t)1 << order;
    if (heap_used > HEAP_SIZE) abort();
    /* An earlier run in this process may have used it. */
    wipe((char *)block, (size_t)1 << order);
  }
  unlock();
  *block = (struct header){IN_USE, order, .room = ((size_t)1 << order) - sizeof *block};
  return block + 1;
}

static struct header *header_of(void *memory) {
  struct header *block = (struct header *)memory - 1;
  if (block->state != IN_USE) abort();
  return block;
}

void *malloc(size_t size) { return allocate(size, 0); }
size_t malloc_usable_size(void *memory) { return memory ? header_of(memory)->room : 0; }

void *calloc(size_t count, size_t size) {
  if (__builtin_mul_overflow(count, size, &size)) abort();
  return allocate(size, 1);
}

void free(void *memory) {
  if (!memory) return;
  struct header *block = header_of(memory);
  block->state = 0;
  lock();
  block->next_free = free_blocks[block->order];
  free_blocks[block->order] = block;
  unlock();
}

void *realloc(void *memory, size_t size) {
  if (!memory) return allocate(size, 0);
  if (size == 0) {
    free(memory);
    return 0;
  }
  size_t room = header_of(memory)->room;
  if (size <= room) return memory;
  void *larger = memcpy(allocate(size, 0), memory, room);
  free(memory);
  return larger;
}

/* Once freed, such a block joins the list of order 0, from which nothing is taken. */
void *memalign(size_t alignment, size_t size) {
  if (alignment <= sizeof(struct header)) return allocate(size, 0);
  if (size > HEAP_SIZE || alignment > HEAP_SIZE) abort();
  uintptr_t start = (uintptr_t)allocate(size + alignment, 0);
  struct header *block = (struct header *)(start + alignment - start % alignment) - 1;
  *block = (struct header){IN_USE, 0, .room = size};
  return block + 1;
}

void *aligned_alloc(size_t alignment, size_t size) { return memalign(alignment, size); }

int posix_memalign(void **result, size_t alignment, size_t size) {
  if (alignment < sizeof(void *) || alignment & (alignment - 1)) return EINVAL;
  *result = memalign(alignment, size);
  return 0;
}
