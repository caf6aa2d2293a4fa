#include "fnv.h"

#define FNV_OFFSET_BASIS UINT64_C(0xcbf29ce484222325)
#define FNV_PRIME UINT64_C(0x100000001b3)

uint64_t fnv1a_64(const uint8_t *data, size_t size, uint64_t seed)
{
    uint64_t hash = seed != 0 ? seed : FNV_OFFSET_BASIS;

    for (size_t i = 0; i < size; i++) {
        hash ^= data[i];
        hash *= FNV_PRIME;
    }
    return hash;
}
