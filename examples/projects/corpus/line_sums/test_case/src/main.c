/* Prints a checksum for each line of the input, and marks those that an earlier line had. */
#define _POSIX_C_SOURCE 200809L
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "hash.h"
#include "seen.h"

int main(void) {
    char *text = NULL;
    size_t capacity = 0;
    unsigned long line = 0;
    int repeats = 0;
    for (ssize_t length; (length = getline(&text, &capacity, stdin)) > 0;) {
        if (text[length - 1] == '\n') length--;
        uint32_t sum = hash((unsigned char *)text, length);
        unsigned long first = first_seen(sum, ++line);
        printf("%08" PRIx32, sum);
        if (first) printf(" as line %lu", first);
        putchar('\n');
        repeats |= first != 0;
    }
    free(text);
    return repeats;
}
