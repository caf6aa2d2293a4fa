#include <stddef.h>
#include <stdint.h>

/* The 64-bit FNV-1a hash. Pass 0 as `seed` to start, or an earlier result to continue. */
uint64_t fnv1a_64(const uint8_t *data, size_t size, uint64_t seed);
