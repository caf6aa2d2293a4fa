#include <stddef.h>

/* A queue of fixed capacity that drops its oldest item to make room. */
typedef struct {
    int *items;
    size_t capacity, head, length;
} ring;

/* Aborts if the capacity is 0. */
ring ring_new(size_t capacity);
void ring_push(ring *r, int item);
/* Returns 0 if the ring is empty. */
int ring_pop(ring *r, int *item);
size_t ring_length(const ring *r);
