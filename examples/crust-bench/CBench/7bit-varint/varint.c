#include <stddef.h>
#include <stdint.h>

/* Seven bits to a byte, lowest first. Returns the number of bytes written, at most 10. */
size_t varint_encode(uint64_t value, uint8_t *out) {
    size_t n = 0;
    for (; value >= 0x80; value >>= 7) out[n++] = (uint8_t)value | 0x80;
    out[n++] = (uint8_t)value;
    return n;
}

/* Returns the number of bytes read, or 0 if the number does not end within 10. */
size_t varint_decode(const uint8_t *in, size_t length, uint64_t *value) {
    *value = 0;
    for (size_t n = 0; n < length && n < 10; n++) {
        *value |= (uint64_t)(in[n] & 0x7f) << (7 * n);
        if (in[n] < 0x80) return n + 1;
    }
    return 0;
}
