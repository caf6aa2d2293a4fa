/* Copies standard input, replacing each tab with spaces up to the next stop. */
#include <stdio.h>

#include "stops.h"

int main(void)
{
    unsigned long column = 0;
    int c;

    while ((c = getchar()) != EOF) {
        if (c == '\t') {
            for (unsigned long stop = next_stop(column); column < stop; column++)
                putchar(' ');
        } else {
            putchar(c);
            column = c == '\n' ? 0 : column + 1;
        }
    }
    return 0;
}
