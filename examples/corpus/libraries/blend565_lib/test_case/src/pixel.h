#include <stdint.h>

struct pixel {
    unsigned blue : 5;
    unsigned green : 6;
    unsigned red : 5;
};

struct pixel pixel_unpack(uint16_t colour);
uint16_t pixel_pack(struct pixel p);
