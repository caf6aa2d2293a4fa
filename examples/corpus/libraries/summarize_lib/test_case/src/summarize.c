#include "summarize.h"

int summarize(const float *samples, size_t count, struct summary *out)
{
    double sum = 0.0, squares = 0.0;

    if (count == 0)
        return -1;
    out->min = out->max = samples[0];
    for (size_t i = 0; i < count; i++) {
        sum += samples[i];
        if (samples[i] < out->min)
            out->min = samples[i];
        if (samples[i] > out->max)
            out->max = samples[i];
    }
    out->mean = sum / (double)count;
    for (size_t i = 0; i < count; i++) {
        double deviation = samples[i] - out->mean;
        squares += deviation * deviation;
    }
    out->variance = count > 1 ? squares / (double)(count - 1) : 0.0;
    return 0;
}
