/* Prints each argument in Roman numerals. Bad ones are reported and skipped. */
#include <stdio.h>
#include <stdlib.h>

static const struct {
    int value;
    const char *symbol;
} NUMERALS[] = {
    {1000, "M"}, {900, "CM"}, {500, "D"}, {400, "CD"}, {100, "C"}, {90, "XC"}, {50, "L"},
    {40, "XL"},  {10, "X"},   {9, "IX"},  {5, "V"},    {4, "IV"},  {1, "I"},
};

int main(int argc, char **argv)
{
    int status = 0;

    for (int i = 1; i < argc; i++) {
        char *end;
        long n = strtol(argv[i], &end, 10);

        if (*end != '\0' || n < 1 || n > 3999) {
            fprintf(stderr, "argument %d: expected 1 to 3999\n", i);
            status = 1;
            continue;
        }
        printf("%4ld ", n);
        for (size_t k = 0; n > 0; k++)
            for (; n >= NUMERALS[k].value; n -= NUMERALS[k].value)
                fputs(NUMERALS[k].symbol, stdout);
        putchar('\n');
    }
    return status;
}
