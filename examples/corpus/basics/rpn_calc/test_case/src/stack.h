struct stack {
    long long items[8];
    int depth;
};

/* Both return 0 when the stack is full or empty. */
int stack_push(struct stack *stack, long long value);
int stack_pop(struct stack *stack, long long *value);
