#include "hex_encode.h"

long hex_encode(uint8_t *out, size_t out_size, const uint8_t *in, size_t in_size)
{
    static const char digits[] = "0123456789abcdef";

    if (out_size == 0 || in_size > (out_size - 1) / 2)
        return -1;
    for (size_t i = 0; i < in_size; i++) {
        out[2 * i] = digits[in[i] >> 4];
        out[2 * i + 1] = digits[in[i] & 15];
    }
    out[2 * in_size] = 0;
    return (long)(2 * in_size);
}
