/* Notes what the writable memory holds before the first run, and puts it back after each. */
#include "server.h"
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

/* Below `LARGE`, it is quicker to write memory than to ask the kernel which pages are in use. */
enum { LARGE = 128 << 10, MOST_SPANS = 1024, MOST_COPIED = 8 << 20, PAGES_AT_ONCE = 512 };

/* One without a copy is all zeros. */
struct span {
  char *start, *copy;
  size_t size;
};

/* Read-only once it is made, so that a stray write of the program's cannot outlast its run. */
static struct snapshot {
  size_t span_count, copied;
  struct span spans[MOST_SPANS];
  _Alignas(64) char copies[MOST_COPIED];
} *snapshot;

static size_t page;
/* It lies outside of what is put back. */
static size_t *idle_pages;

static int is_zero(const char *start) { return !*start && !memcmp(start, start + 1, page - 1); }

/* A page that has never been touched is zero already, and a large block is mostly such. */
void wipe(char *start, size_t size) {
  if (!snapshot) return;
  if (size < LARGE) {
    memset(start, 0, size);
    return;
  }
  char *first = start + -(uintptr_t)start % page, *end = start + size - (uintptr_t)(start + size) % page;
  memset(start, 0, first - start);
  memset(end, 0, start + size - end);
  size_t written = 0;
  for (char *at = first; at < end;) {
    uint64_t entries[PAGES_AT_ONCE];
    size_t left = (end - at) / page, count = left < PAGES_AT_ONCE ? left : PAGES_AT_ONCE;
    long length = system_call(SYS_pread64, PAGE_MAP, (long)entries, 8 * count, (uintptr_t)at / page * 8, 0, 0);
    if (length != (long)(8 * count)) end_run(NEEDS_FORK);
    for (size_t i = 0; i < count; i++, at += page) {
      int is_present_or_swapped = entries[i] >> 62;
      if (!is_present_or_swapped) continue;
      if (is_zero(at)) ++*idle_pages;
      else memset(at, 0, page), written++;
    }
  }
  /* Pages that only earlier runs needed are given back, once looking at them has cost more than a fault would. */
  if (*idle_pages > 32 * written + 4096) {
    system_call(SYS_madvise, (long)first, end - first, MADV_DONTNEED, 0, 0, 0);
    *idle_pages = 0;
  }
}

static int add_span(struct snapshot *made, char *start, char *end, int is_copied) {
  size_t size = end - start;
  if (size == 0) return 1;
  if (made->span_count == MOST_SPANS || (is_copied && size > MOST_COPIED - made->copied)) return 0;
  made->spans[made->span_count++] = (struct span){start, is_copied ? made->copies + made->copied : 0, size};
  if (is_copied) made->copied += size;
  return 1;
}

/* Only memory that no file backs reads as zeros where the kernel has no page. */
static int add_region(struct snapshot *made, char *start, char *end, int is_anonymous) {
  for (char *at = start; is_anonymous && at < end; at += page) {
    char *zeros = at;
    while (at < end && is_zero(at)) at += page;
    if (at - zeros < 4 * (long)page) continue;
    if (!add_span(made, start, zeros, 1) || !add_span(made, zeros, at, 0)) return 0;
    if (at - zeros >= LARGE) madvise(zeros, at - zeros, MADV_DONTNEED);
    start = at;
  }
  return add_span(made, start, end, 1);
}

static int add_regions(struct snapshot *made, const char *maps) {
  for (const char *line = maps; *line; line = strchr(line, '\n') + 1) {
    char *start, *end, access[5];
    unsigned long inode;
    if (sscanf(line, "%p-%p %4s %*s %*s %lu", (void **)&start, (void **)&end, access, &inode) != 4) return 0;
    int is_ours = start >= OWN_MEMORY && start < HEAP + HEAP_SIZE;
    int is_first_stack = start <= access && access < end;
    /* What is shared would outlast a forked run too. */
    if (access[1] != 'w' || access[3] != 'p' || is_ours || is_first_stack) continue;
    if (!add_region(made, start, end, inode == 0)) return 0;
  }
  return add_span(made, HEAP, HEAP + heap_used, 1);
}

/* Says whether it could. Nothing that changes after it stays changed. */
int take_snapshot(void) {
  page = getpagesize();
  int page_map = open("/proc/self/pagemap", O_RDONLY);
  if (page_map < 0 || dup2(page_map, PAGE_MAP) < 0 || close(page_map) != 0) return 0;
  /* Some kernels have the file and tell nothing in it. */
  uint64_t entry = 0;
  if (pread(PAGE_MAP, &entry, 8, (uintptr_t)&entry / page * 8) != 8 || !(entry >> 62)) return 0;

  char maps[1 << 16];
  int file = open("/proc/self/maps", O_RDONLY);
  size_t length = 0;
  for (ssize_t more; (more = read(file, maps + length, sizeof maps - 1 - length)) > 0;) length += more;
  close(file);
  if (length == 0 || length == sizeof maps - 1) return 0;
  maps[length] = 0;

  idle_pages = map_at(SNAPSHOT, page + sizeof *snapshot);
  struct snapshot *made = (void *)(SNAPSHOT + page);
  if (!add_regions(made, maps)) return 0;
  snapshot = made;
  for (struct span *span = made->spans; span < made->spans + made->span_count; span++) {
    if (span->copy) memcpy(span->copy, span->start, span->size);
  }
  mprotect(made, sizeof *made, PROT_READ);
  return 1;
}

void restore_snapshot(void) {
  enum { MOST_HEAP_KEPT = 64 << 20 };
  if (heap_used > MOST_HEAP_KEPT) {
    system_call(SYS_madvise, (long)HEAP + MOST_HEAP_KEPT, HEAP_SIZE - MOST_HEAP_KEPT, MADV_DONTNEED, 0, 0, 0);
  }
  const struct snapshot *made = snapshot;
  for (const struct span *span = made->spans; span < made->spans + made->span_count; span++) {
    if (span->copy) memcpy(span->start, span->copy, span->size);
    else wipe(span->start, span->size);
  }
}
