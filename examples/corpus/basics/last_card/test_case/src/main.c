/* A deck holds the cards 1 to N. Discards the top card and moves the next to the bottom, until one is left. */
#include <stdio.h>
#include <stdlib.h>

#define MOST_CARDS 30000

static unsigned long deck[MOST_CARDS];

int main(int argc, char **argv)
{
    long n = argc == 2 ? strtol(argv[1], NULL, 10) : 0;

    if (n < 1 || n > MOST_CARDS) {
        fprintf(stderr, "expected a number of cards from 1 to %d\n", MOST_CARDS);
        return 1;
    }
    for (long i = 0; i < n; i++)
        deck[i] = i + 1;

    long top = 0;
    for (long left = n; left > 1; left--) {
        deck[(top + left) % n] = deck[(top + 1) % n];
        top = (top + 2) % n;
    }
    printf("%lu\n", deck[top]);
    return 0;
}
