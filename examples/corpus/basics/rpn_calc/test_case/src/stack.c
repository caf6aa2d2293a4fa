#include "stack.h"

int stack_push(struct stack *stack, long long value)
{
    if (stack->depth == 8)
        return 0;
    stack->items[stack->depth++] = value;
    return 1;
}

int stack_pop(struct stack *stack, long long *value)
{
    if (stack->depth == 0)
        return 0;
    *value = stack->items[--stack->depth];
    return 1;
}
