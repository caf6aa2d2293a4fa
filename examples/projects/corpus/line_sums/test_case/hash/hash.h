#include <stddef.h>
#include <stdint.h>

uint32_t hash(const unsigned char *bytes, size_t length);
