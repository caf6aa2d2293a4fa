#include <stdint.h>

/* Mixes two RGB565 colours: alpha 0 gives `back`, 255 gives `front`. */
uint16_t blend565(uint16_t back, uint16_t front, uint8_t alpha);
