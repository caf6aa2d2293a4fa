#include "tally.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct entry {
    char word[TALLY_MAX_WORD + 1];
    size_t count;
};

/* The entries are sorted by word. */
struct tally {
    struct entry *entries;
    size_t length;
    size_t capacity;
};

const char tally_version[] = "1.0.0";

tally *tally_new(void) {
    return calloc(1, sizeof(tally));
}

void tally_free(tally *t) {
    if (t == NULL) return;
    free(t->entries);
    free(t);
}

/* Where the word is, or would be put. */
static size_t place_of(const tally *t, const char *word) {
    size_t low = 0, high = t->length;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (strcmp(t->entries[middle].word, word) < 0) low = middle + 1;
        else high = middle;
    }
    return low;
}

static int is_at(const tally *t, size_t place, const char *word) {
    return place < t->length && strcmp(t->entries[place].word, word) == 0;
}

static int count_word(tally *t, const char *word) {
    size_t place = place_of(t, word);
    if (!is_at(t, place, word)) {
        if (t->length == t->capacity) {
            size_t capacity = t->capacity ? 2 * t->capacity : 4;
            struct entry *entries = realloc(t->entries, capacity * sizeof *entries);
            if (entries == NULL) return -1;
            t->entries = entries;
            t->capacity = capacity;
        }
        memmove(t->entries + place + 1, t->entries + place, (t->length - place) * sizeof *t->entries);
        strcpy(t->entries[place].word, word);
        t->entries[place].count = 0;
        t->length++;
    }
    t->entries[place].count++;
    return 0;
}

/* In lower case, or 0 for a byte that is no part of a word. */
static char word_byte(char c) {
    if (c >= 'A' && c <= 'Z') return (char)(c - 'A' + 'a');
    return (c >= 'a' && c <= 'z') || (c >= '0' && c <= '9') ? c : 0;
}

int tally_add(tally *t, const char *text, size_t length) {
    char word[TALLY_MAX_WORD + 1];
    size_t used = 0;
    for (size_t i = 0; i <= length; i++) {
        char c = i < length ? word_byte(text[i]) : 0;
        if (c != 0) {
            if (used < TALLY_MAX_WORD) word[used++] = c;
        } else if (used > 0) {
            word[used] = '\0';
            used = 0;
            if (count_word(t, word) != 0) return -1;
        }
    }
    return 0;
}

size_t tally_count(const tally *t, const char *word) {
    size_t place = place_of(t, word);
    return is_at(t, place, word) ? t->entries[place].count : 0;
}

tally_stats tally_get_stats(const tally *t) {
    tally_stats stats = {0, t->length, 0};
    for (size_t i = 0; i < t->length; i++) {
        size_t length = strlen(t->entries[i].word);
        stats.words += t->entries[i].count;
        if (length > stats.longest) stats.longest = length;
    }
    return stats;
}

int tally_each(const tally *t, tally_visitor visit, void *context) {
    for (size_t i = 0; i < t->length; i++) {
        int result = visit(t->entries[i].word, t->entries[i].count, context);
        if (result != 0) return result;
    }
    return 0;
}

static int commonest_first(const void *left, const void *right) {
    const struct entry *a = left, *b = right;
    if (a->count != b->count) return a->count > b->count ? -1 : 1;
    return strcmp(a->word, b->word);
}

char *tally_top(const tally *t, size_t most) {
    if (most > t->length) most = t->length;
    if (most == 0) return calloc(1, 1);
    struct entry *ranked = malloc(t->length * sizeof *ranked);
    if (ranked == NULL) return NULL;
    memcpy(ranked, t->entries, t->length * sizeof *ranked);
    qsort(ranked, t->length, sizeof *ranked, commonest_first);

    /* Each word has a space, an equals sign and at most 20 digits. */
    char *text = malloc(most * (TALLY_MAX_WORD + 22) + 1);
    char *end = text;
    for (size_t i = 0; text != NULL && i < most; i++) {
        end += sprintf(end, "%s%s=%zu", i > 0 ? " " : "", ranked[i].word, ranked[i].count);
    }
    free(ranked);
    return text;
}
