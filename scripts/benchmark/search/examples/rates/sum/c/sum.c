/* Prints the number of lines on standard input, and a hash of it. */
#include <stdio.h>

int main(void) {
    unsigned lines = 0, hash = 0;
    for (int byte; (byte = getchar()) != EOF;) {
        if (byte == '\n') lines++;
        hash = hash * 31 + byte;
    }
    printf("%u %u\n", lines, hash);
}
