#include <stdint.h>

/* 0, -1, 1, -2, ... become 0, 1, 2, 3, ... */
uint64_t zigzag(int64_t value) { return value < 0 ? ~((uint64_t)value * 2) : (uint64_t)value * 2; }
