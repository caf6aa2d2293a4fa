/* Rotates the letters of standard input by SHIFT places. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv)
{
    char *end;
    long long shift;
    int c;

    if (argc != 2) {
        fputs("expected one argument: the shift\n", stderr);
        return 2;
    }
    errno = 0;
    shift = strtoll(argv[1], &end, 10);
    if (errno != 0 || end == argv[1] || *end != '\0') {
        fputs("the shift must be an integer\n", stderr);
        return 1;
    }
    shift = (shift % 26 + 26) % 26;

    while ((c = getchar()) != EOF) {
        if (c >= 'a' && c <= 'z')
            c = 'a' + (c - 'a' + (int)shift) % 26;
        else if (c >= 'A' && c <= 'Z')
            c = 'A' + (c - 'A' + (int)shift) % 26;
        putchar(c);
    }
    return 0;
}
