/* Checks that the brackets on standard input are balanced. */
#include <stdio.h>

#define MAX_DEPTH 16

int main(void)
{
    char expected[MAX_DEPTH];
    int depth = 0, deepest = 0;
    unsigned long line = 1;
    int c;

    while ((c = getchar()) != EOF) {
        if (c == '\n') {
            line++;
        } else if (c == '(' || c == '[' || c == '{') {
            if (depth == MAX_DEPTH) {
                fprintf(stderr, "line %lu: nested too deeply\n", line);
                return 3;
            }
            expected[depth++] = c == '(' ? ')' : c == '[' ? ']' : '}';
            if (depth > deepest)
                deepest = depth;
        } else if (c == ')' || c == ']' || c == '}') {
            if (depth == 0 || expected[--depth] != c) {
                fprintf(stderr, "line %lu: unexpected '%c'\n", line, c);
                return 1;
            }
        }
    }
    if (depth > 0) {
        fprintf(stderr, "end of input: missing '%c'\n", expected[depth - 1]);
        return 1;
    }
    printf("balanced, depth %d\n", deepest);
    return 0;
}
