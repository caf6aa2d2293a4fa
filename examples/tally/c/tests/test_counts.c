#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tally.h"

static void expect_top(const tally *t, size_t most, const char *expected) {
    char *top = tally_top(t, most);
    printf("top %zu: %s\n", most, top);
    assert(strcmp(top, expected) == 0);
    free(top);
}

int main(void) {
    printf("tally %s\n", tally_version);
    tally *t = tally_new();
    expect_top(t, 3, "");

    const char *text = "The cat saw the other cat, and THE dog. Incomprehensibilities!";
    int status = tally_add(t, text, strlen(text));
    assert(status == 0);
    assert(tally_count(t, "the") == 3);
    assert(tally_count(t, "bird") == 0);
    assert(tally_count(t, "incomprehensibi") == 1);
    expect_top(t, 3, "the=3 cat=2 and=1");

    tally_stats stats = tally_get_stats(t);
    printf("%zu words, %zu distinct, the longest has %zu bytes\n", stats.words, stats.distinct, stats.longest);
    assert(stats.words == 10 && stats.distinct == 7 && stats.longest == TALLY_MAX_WORD);

    tally_free(t);
    tally_free(NULL);
    return 0;
}
