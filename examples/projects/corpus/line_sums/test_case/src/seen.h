#include <stdint.h>

/* The line on which this sum first stood, or 0 if this is the first. */
unsigned long first_seen(uint32_t sum, unsigned long line);
