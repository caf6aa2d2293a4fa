/* Evaluates its arguments in reverse Polish notation. Sums and products wrap. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "stack.h"

static int fail(int position, const char *message)
{
    fprintf(stderr, "token %d: %s\n", position, message);
    return 1;
}

int main(int argc, char **argv)
{
    struct stack stack = {{0}, 0};

    if (argc < 2) {
        fprintf(stderr, "usage: %s TOKEN...\n", argv[0]);
        return 2;
    }
    for (int i = 1; i < argc; i++) {
        const char *token = argv[i];
        long long a, b, value;
        char *end;

        if (strlen(token) == 1 && strchr("+-x/", token[0])) {
            if (!stack_pop(&stack, &b) || !stack_pop(&stack, &a))
                return fail(i, "stack underflow");
            if (token[0] == '/' && b == 0)
                return fail(i, "division by zero");
            switch (token[0]) {
            case '+': value = (long long)((unsigned long long)a + b); break;
            case '-': value = (long long)((unsigned long long)a - b); break;
            case 'x': value = (long long)((unsigned long long)a * b); break;
            default: value = a / b;
            }
        } else {
            errno = 0;
            value = strtoll(token, &end, 10);
            if (errno != 0 || end == token || *end != '\0')
                return fail(i, "not a number");
        }
        if (!stack_push(&stack, value))
            return fail(i, "stack overflow");
    }
    printf("%lld\n", stack.items[stack.depth - 1]);
    return 0;
}
