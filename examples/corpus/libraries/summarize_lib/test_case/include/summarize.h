#include <stddef.h>

struct summary {
    double mean;
    double variance; /* of a sample: divided by count - 1 */
    float min;
    float max;
};

/* Returns 0, or -1, leaving `out` untouched, when there are no samples. */
int summarize(const float *samples, size_t count, struct summary *out);
