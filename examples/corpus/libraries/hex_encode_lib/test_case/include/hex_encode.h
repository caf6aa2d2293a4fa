#include <stddef.h>
#include <stdint.h>

/* Writes `in` to `out` as lowercase hex and a NUL. Returns the number of digits,
 * or -1, leaving `out` untouched, when it is too small. */
long hex_encode(uint8_t *out, size_t out_size, const uint8_t *in, size_t in_size);
