#include "blend565.h"

#include "pixel.h"

static unsigned mix(unsigned back, unsigned front, unsigned alpha)
{
    return (back * (255 - alpha) + front * alpha + 127) / 255;
}

uint16_t blend565(uint16_t back, uint16_t front, uint8_t alpha)
{
    struct pixel b = pixel_unpack(back);
    struct pixel f = pixel_unpack(front);

    b.red = mix(b.red, f.red, alpha);
    b.green = mix(b.green, f.green, alpha);
    b.blue = mix(b.blue, f.blue, alpha);
    return pixel_pack(b);
}
