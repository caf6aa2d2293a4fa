#include "pixel.h"

struct pixel pixel_unpack(uint16_t colour)
{
    struct pixel p = {colour & 31, colour >> 5 & 63, colour >> 11};
    return p;
}

uint16_t pixel_pack(struct pixel p)
{
    return (uint16_t)(p.red << 11 | p.green << 5 | p.blue);
}
