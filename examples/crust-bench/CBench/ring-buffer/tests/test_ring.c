#include "../ring.h"
#include <assert.h>

int main(void) {
    ring r = ring_new(2);
    int item;
    for (int i = 1; i <= 3; i++) ring_push(&r, i);
    assert(ring_pop(&r, &item) && item == 2);
    return 0;
}
