#include "seen.h"

#include <stdlib.h>

static struct entry {
    uint32_t sum;
    unsigned long line;
    struct entry *next;
} *buckets[1024];

unsigned long first_seen(uint32_t sum, unsigned long line) {
    struct entry **bucket = &buckets[sum % 1024];
    for (struct entry *entry = *bucket; entry; entry = entry->next)
        if (entry->sum == sum) return entry->line;
    struct entry *entry = malloc(sizeof *entry);
    if (!entry) abort();
    *entry = (struct entry){sum, line, *bucket};
    *bucket = entry;
    return 0;
}
