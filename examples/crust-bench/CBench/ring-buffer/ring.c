#include "ring.h"
#include <assert.h>
#include <stdlib.h>

ring ring_new(size_t capacity) {
    assert(capacity > 0);
    return (ring){calloc(capacity, sizeof(int)), capacity, 0, 0};
}

void ring_push(ring *r, int item) {
    r->items[(r->head + r->length) % r->capacity] = item;
    if (r->length < r->capacity) r->length++;
    else r->head = (r->head + 1) % r->capacity;
}

int ring_pop(ring *r, int *item) {
    if (r->length == 0) return 0;
    *item = r->items[r->head];
    r->head = (r->head + 1) % r->capacity;
    r->length--;
    return 1;
}

size_t ring_length(const ring *r) { return r->length; }
