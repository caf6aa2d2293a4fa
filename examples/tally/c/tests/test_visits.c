#include <assert.h>
#include <stdio.h>
#include <string.h>

#include "tally.h"

static int print_until(const char *word, size_t count, void *last) {
    printf("%s %zu\n", word, count);
    return strcmp(word, last) == 0 ? 7 : 0;
}

int main(void) {
    tally *t = tally_new();
    tally_add(t, "pear fig apple", 14);
    tally_add(t, "fig, and no more", 3);

    int whole = tally_each(t, print_until, "plum");
    int stopped = tally_each(t, print_until, "fig");
    assert(whole == 0 && stopped == 7);

    tally_free(t);
    return 0;
}
