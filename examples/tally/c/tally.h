/* Counts the words of a text. A word is a run of ASCII letters and digits, and case plays no part. */
#ifndef TALLY_H
#define TALLY_H

#include <stddef.h>

/* A longer word is cut to this many bytes. */
#define TALLY_MAX_WORD 15

typedef struct tally tally;

typedef struct {
    size_t words;
    size_t distinct;
    size_t longest;
} tally_stats;

/* Returns 0 to go on to the next word. It must not change the tally. */
typedef int (*tally_visitor)(const char *word, size_t count, void *context);

extern const char tally_version[];

/* Returns NULL if there is no memory. */
tally *tally_new(void);

/* Takes NULL too. */
void tally_free(tally *t);

/* Counts the words of `length` bytes. Returns 0, or -1 if there is no memory. */
int tally_add(tally *t, const char *text, size_t length);

/* How often a word, given in lower case, has been counted. */
size_t tally_count(const tally *t, const char *word);

tally_stats tally_get_stats(const tally *t);

/* Visits the words in strcmp's order. Returns the first result that is not 0, or else 0. */
int tally_each(const tally *t, tally_visitor visit, void *context);

/* The `most` commonest words, as in "the=2 cat=1". The caller frees the text. Returns NULL if there is no memory. */
char *tally_top(const tally *t, size_t most);

#endif
