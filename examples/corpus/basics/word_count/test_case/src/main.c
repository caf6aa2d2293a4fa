/* Counts the lines, words and bytes of standard input, and its longest line. */
#include <ctype.h>
#include <stdio.h>

int main(void)
{
    unsigned long lines = 0, words = 0, bytes = 0, width = 0, longest = 0;
    int in_word = 0;
    int c;

    while ((c = getchar()) != EOF) {
        bytes++;
        if (c == '\n') {
            lines++;
            width = 0;
        } else if (++width > longest) {
            longest = width;
        }
        if (isspace(c)) {
            in_word = 0;
        } else if (!in_word) {
            in_word = 1;
            words++;
        }
    }
    printf("lines=%lu words=%lu bytes=%lu longest=%lu\n", lines, words, bytes, longest);
    return 0;
}
