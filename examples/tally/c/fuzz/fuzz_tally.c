/* It prints what it gets, so that two builds of the library can be compared and not only crashed. */
#include <assert.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#include "tally.h"

static int print_word(const char *word, size_t count, void *t) {
    printf("%s %zu\n", word, count);
    assert(tally_count(t, word) == count);
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    tally *t = tally_new();
    tally_add(t, (const char *)data, size);
    tally_each(t, print_word, t);

    tally_stats stats = tally_get_stats(t);
    char *top = tally_top(t, 3);
    printf("%zu %zu %zu %s\n", stats.words, stats.distinct, stats.longest, top);
    free(top);
    tally_free(t);
    return 0;
}
