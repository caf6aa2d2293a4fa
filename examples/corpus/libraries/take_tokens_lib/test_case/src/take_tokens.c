#include "take_tokens.h"

#include <stdio.h>

enum { CAPACITY = 10, REFILL = 2 };

static unsigned tokens = CAPACITY;

int take_tokens(unsigned wanted)
{
    static unsigned requests;

    requests++;
    tokens += REFILL;
    if (tokens > CAPACITY)
        tokens = CAPACITY;
    if (wanted > tokens) {
        printf("#%03u denied %u, have %u\n", requests, wanted, tokens);
        return -1;
    }
    tokens -= wanted;
    printf("#%03u granted %u\n", requests, wanted);
    return (int)tokens;
}
